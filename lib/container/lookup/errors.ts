/** A lookup found no bean. */
export class UnsatisfiedResolutionError extends Error {
  override readonly name = 'UnsatisfiedResolutionError';
}

/** A lookup found several beans, and no tie-break chose among them. */
export class AmbiguousResolutionError extends Error {
  override readonly name = 'AmbiguousResolutionError';
}
