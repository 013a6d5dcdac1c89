import { describe } from '../deployment/description/describe.js';
import { withoutRandomPart } from '../deployment/description/ids.js';
import type { CdiOptions } from '../deployment/options.js';
import { problemsOf } from '../deployment/problems/problem.js';
import { NO_ENVIRONMENT, type Inspection } from '../nest/inspection.js';
import { preview, type RootModule } from '../nest/preview.js';
import { causeOf, Failure } from './failure.js';
import { refusalsLeftToNest } from './left-to-nest.js';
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
