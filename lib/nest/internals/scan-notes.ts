import type { Class, Token } from '../../annotations/bean-type.js';
import type { ProviderSpec } from '../../deployment/input.js';
import { memoized, remember } from '../../helpers/collections.js';

/** What follows `overrideProvider()`, `overrideGuard()` and their like. */
export interface Override {
  readonly isProvider: boolean;
}

/** A guard, pipe, filter or Nest interceptor that was given as an object, as in `@UseGuards(new Guard())`. */
export interface EnhancerObject {
  readonly object: unknown;
  readonly host: Class;
}

/** What was seen while Nest scanned one application, and what its module graph would not tell afterwards. */
export class ScanNotes {
  readonly providerOverrides = new Map<Token, Override>();
  readonly enhancerOverrides = new Map<Token, Override>();
  /** Those that no deployment has checked yet. */
  readonly enhancerObjects: EnhancerObject[] = [];
  private readonly overridden = new WeakMap<object, Map<Token, ProviderSpec['override']>>();

  addOverride(token: Token, override: Override): void {
    (override.isProvider ? this.providerOverrides : this.enhancerOverrides).set(token, override);
  }

  /** The first note counts, since a second override replaces only the first. */
  markOverridden(providers: object, token: Token, override: ProviderSpec['override']): void {
    const marks = remember(this.overridden, providers, () => new Map());
    if (!marks.has(token)) marks.set(token, override);
  }

  overrideOf(providers: object, token: Token): ProviderSpec['override'] {
    return this.overridden.get(providers)?.get(token);
  }
}

export const notesOf = memoized((_container: object) => new ScanNotes());
