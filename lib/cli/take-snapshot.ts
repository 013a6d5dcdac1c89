import type { Deployment } from '../deployment/deploy.js';
import { describe } from '../deployment/description/describe.js';
import { withoutRandomPart } from '../deployment/description/ids.js';
import { locatePoint, wantedAt } from '../deployment/labels.js';
import type { Point } from '../deployment/model.js';
import type { CdiOptions } from '../deployment/options.js';
import { problemsOf, type Finding } from '../deployment/problems/problem.js';
import { NO_ENVIRONMENT, type Inspection } from '../nest/inspection.js';
import { preview, type RootModule } from '../nest/preview.js';
import { causeOf, Failure } from './failure.js';
import type { Snapshot, SnapshotRequest } from './snapshot.js';

/** Deploys a root module in this process. */
export async function takeSnapshot(root: RootModule, request: SnapshotRequest): Promise<Snapshot> {
  const { file, descriptor, environment, strict } = request;
  const imposed: CdiOptions = {
    ...(descriptor !== undefined && { descriptor }),
    ...(environment === null ? { [NO_ENVIRONMENT]: true } : environment !== undefined && { environment }),
    ...(strict && { strict }),
  };
  let optionsFactory: Snapshot['optionsFactory'] = null;
  const options: Inspection['options'] = async (readOwn, isAsync) => {
    if (isAsync) optionsFactory = descriptor === undefined ? 'ran' : 'skipped';
    if (optionsFactory === 'skipped') return imposed;
    const own: unknown = await readOwn().catch((error: unknown) => {
      const advice = 'Pass --descriptor <file> to do without them.';
      throw new Failure(`The options of CdiModule.forRootAsync() could not be built. ${advice}\n${causeOf(error)}`);
    });
    // What is no object is passed on as it is, to be refused as start-up would refuse it.
    return typeof own === 'object' && own !== null ? { ...own, ...imposed } : (own as CdiOptions);
  };

  const inspected = await preview(root, options).catch((error: unknown) => {
    throw error instanceof Failure
      ? error
      : new Failure(`Nest could not read the modules of ${file}.\n${causeOf(error)}`);
  });
  if (!inspected) {
    throw new Failure(
      `${('module' in root ? root.module : root).name} in ${file} does not import CdiModule.forRoot(), so it has no deployment. ` +
        "Give the file of the application's root module, and name it with --export if the file has several.",
    );
  }
  const { deployment, origin, errors, warnings, environments } = inspected;
  const built = deployment.beans.filter(
    ({ provider, archive, producer }) => provider.alreadyBuilt && !archive.internal && !producer,
  );
  return {
    origin,
    problems: problemsOf([...errors, ...refusalsLeftToNest(deployment)]),
    description: { ...describe(deployment), warnings: problemsOf(warnings) },
    environments,
    built: [...new Set(built.map(({ label }) => withoutRandomPart(label)))],
    optionsFactory,
  };
}

/**
 * Deployment keeps silent about a broken point that uses no CDI feature, so that Nest refuses it in its usual words.
 * An inspection stops before Nest would, and must not say that such an application starts.
 */
function refusalsLeftToNest({ beans }: Deployment): Finding[] {
  return beans
    .filter(({ disabled, dormant, archive }) => disabled === undefined && !dormant && !archive.internal)
    .flatMap(({ points }) => points)
    .filter(({ injection, leftToNest, optional }) => injection.kind === 'unresolved' && leftToNest && !optional)
    .map(refusalOf);
}

function refusalOf(point: Point): Finding {
  const { token, owner } = point;
  const details = { 'Needed by': [locatePoint(point)] };
  if (token === undefined || token === Object) {
    return {
      code: 'missing-type',
      summary:
        'Nest cannot resolve a dependency that has no type at run time, such as an interface or a class in a circular import.',
      details,
      fix: 'Write @Inject(token) on it, or @Inject(forwardRef(() => TheType)) in a circular import.',
    };
  }
  return {
    code: 'unsatisfied-dependency',
    summary: `Nest has no provider of ${wantedAt(point)}.`,
    details,
    fix: `Provide it in ${owner.archive.name}, or import a module that exports it.`,
  };
}
