// How the command line sees an application. A bundle may hold a copy of the library that is not the command's, so the
// two meet through registered symbols, and only plain data is handed back.
import type { DynamicModule, Type } from '@nestjs/common';
import type { Deployment } from '../deployment/deploy.js';
import { describe } from '../deployment/description/describe.js';
import type { Inspected } from '../deployment/description/description.js';
import { withoutRandomPart } from '../deployment/description/ids.js';
import { locatePoint, wantedAt } from '../deployment/labels.js';
import type { Point } from '../deployment/model.js';
import type { CdiOptions } from '../deployment/options.js';
import type { Verdict } from '../deployment/problems/policy.js';
import { problemsOf, type Finding } from '../deployment/problems/problem.js';

/**
 * The token under which a module provides an `Inspection`, and the key of the global `InspectingProcess`.
 * Its number rises when the types in this file change.
 */
export const INSPECTION = Symbol.for('nestjs-cdi:inspection:2');

/** Among an inspection's options, this deploys the base file even if the application has set `NODE_ENV` for itself. */
export const NO_ENVIRONMENT = Symbol.for('nestjs-cdi:no-environment');

export type RootModule = Type | DynamicModule;

/** Called once Nest has read an application's modules. Nest builds them only if the promise resolves. */
export type Inspection = (application: ScannedApplication) => Promise<void>;

/** Has Nest read a root module, for an inspection. */
export type Preview = (root: RootModule, inspection: Inspection) => Promise<unknown>;

export interface InspectingProcess {
  /** For every application that the process's own code creates. */
  readonly inspection: Inspection;
  /** Each copy of the library that loads puts its own here, which uses that copy's Nest. */
  preview: Preview;
}

export interface ScannedApplication {
  readonly rootName: string;
  /** Undefined when it does not import `CdiModule.forRoot()`. */
  readonly cdi: DeployableApplication | undefined;
}

export interface DeployableApplication {
  readonly hasOptionsFactory: boolean;
  /** This builds what `forRootAsync` injects. */
  readOptions(): Promise<CdiOptions>;
  deploy(own: CdiOptions, imposed: CdiOptions): Inspected;
}

/** Holds the `Inspection` of a preview, and imports the root module. */
export class InspectionModule {}

export const inspectingProcess = () => (globalThis as { [INSPECTION]?: InspectingProcess })[INSPECTION];

export function inspectedOf(
  whole: Deployment,
  { errors, warnings }: Verdict,
  origin: string,
  environments: readonly string[],
): Inspected {
  const archives = whole.archives.filter(({ type }) => type !== InspectionModule);
  const beans = whole.beans.filter(({ archive }) => archive.type !== InspectionModule);
  const deployment = { ...whole, archives, beans };
  const built = beans.filter(
    ({ provider, archive, producer }) => provider.alreadyBuilt && !archive.internal && !producer,
  );
  return {
    origin,
    problems: problemsOf([...errors, ...refusalsLeftToNest(deployment)]),
    description: { ...describe(deployment), warnings: problemsOf(warnings) },
    environments,
    built: [...new Set(built.map(({ label }) => withoutRandomPart(label)))],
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
