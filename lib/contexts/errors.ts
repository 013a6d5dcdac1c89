/** A scoped bean was used outside any context of its scope, or after its context had ended. */
export class ContextNotActiveError extends Error {
  override readonly name = 'ContextNotActiveError';
}
