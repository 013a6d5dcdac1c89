import type { Class, Key, Token } from '../annotations/bean-type.js';
import type { Descriptor, DiscoveryMode } from '../descriptor/descriptor.js';
import type { CdiExtension } from './extensions/api.js';
import type { Problem } from './problems/problem.js';

/** A parameter or property as Nest sees it. */
export interface DependencySpec {
  /** A parameter's index, or a property's key. */
  readonly position: number | Key;
  readonly token: Token | undefined;
  readonly optional: boolean;
  readonly forward: boolean;
}

/**
 * Why the container holds a provider. An enhancer is a guard, pipe, filter, Nest interceptor or middleware;
 * `created` is a class passed to `ModuleRef.create()`; `request` and `inquirer` are Nest's tokens of those names.
 */
export type ProviderRole =
  'provider' | 'controller' | 'enhancer' | 'module' | 'created' | 'framework' | 'request' | 'inquirer';

export const belongsToNest = (role: ProviderRole): boolean =>
  role === 'framework' || role === 'request' || role === 'inquirer';

export interface ProviderSpec {
  readonly token: Token;
  readonly role: ProviderRole;
  readonly form: 'class' | 'factory' | 'value' | 'alias';
  /** The class, the factory function or the value, by `form`. */
  readonly recipe: unknown;
  readonly lifetime: 'singleton' | 'transient' | 'request';
  readonly dependencies: readonly DependencySpec[];
  /** Set when a test overrode the token. It is `synthetic` when no provider had that token. */
  readonly override: { readonly replaced: Class | undefined; readonly synthetic: boolean } | undefined;
  /** `forRootAsync` needed it, so it was built before deployment. */
  readonly alreadyBuilt: boolean;
}

/** For a class that no module has registered. */
export function classProvider(
  type: Class,
  facts: Pick<ProviderSpec, 'role' | 'lifetime' | 'dependencies'>,
): ProviderSpec {
  return { token: type, form: 'class', recipe: type, override: undefined, alreadyBuilt: false, ...facts };
}

export interface ArchiveSettings {
  readonly mode: DiscoveryMode;
  readonly descriptor: Descriptor | undefined;
  readonly package: string | undefined;
  /** The names that a barrel gave to classes. */
  readonly names: ReadonlyMap<Class, readonly string[]>;
  /** Classes in `forFeature({ beans })` that the mode did not discover, with the reason. */
  readonly passedOver: ReadonlyMap<Class, string>;
  /** Those of its `forFeature()`. They see the whole application. */
  readonly extensions?: readonly CdiExtension[];
}

/** A Nest module. */
export interface Archive extends ArchiveSettings {
  readonly type: Class;
  readonly name: string;
  /** Nest's own modules and ours, which no descriptor governs. */
  readonly internal: boolean;
  readonly providers: readonly ProviderSpec[];
  /** With every global module. */
  readonly imports: readonly Archive[];
  /** The imports that the module lists itself. */
  readonly declaredImports: readonly Archive[];
  /** The beans of a `forFeature()` that another module imports too and holds. They count as this module's own. */
  readonly shared: ReadonlyMap<Token, Archive>;
  /** Tokens, and the classes of re-exported modules. */
  readonly exports: ReadonlySet<unknown>;
}

/** What holds for the whole application, and so for every module loaded later too. */
export interface ApplicationSettings {
  readonly environment: string | undefined;
  readonly root: Descriptor | undefined;
  /** The paths tried, when a root descriptor was looked for and not found. */
  readonly searchedInVain: readonly string[] | undefined;
  readonly variables: Readonly<Record<string, string | undefined>>;
  /** Whether Nest calls this method as a handler, and so awaits its result. */
  readonly isHandler: (method: object) => boolean;
  /** Those of `forRoot()`. */
  readonly extensions?: readonly CdiExtension[];
  /** The warnings logged so far, by start-up and by what was deployed later. */
  readonly warnings: readonly Problem[];
}

export interface DeploymentInput {
  readonly settings: ApplicationSettings;
  readonly archives: readonly Archive[];
  /** A test's `useMocker`. Undefined from it means that it has no mock for the token. */
  readonly mock?: ((token: Token) => unknown) | undefined;
}
