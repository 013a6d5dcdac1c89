/** A value that would not come back from storage as it went in. */
export class UnstorableValueError extends Error {
  override readonly name = 'UnstorableValueError';

  constructor(
    /** The field concerned, such as `Cart.items[2].price`. */
    readonly path: string,
    reason: string,
    fix: string,
  ) {
    super(`${path} cannot be stored: ${reason}. ${fix}`);
  }
}

/** Stored data that is damaged, or that names a class or a kind of value that this application lacks. */
export class UnreadableValueError extends Error {
  override readonly name = 'UnreadableValueError';

  constructor(
    /** The field concerned, such as `Cart.items[2].price`. */
    readonly path: string,
    reason: string,
  ) {
    super(`The stored ${path} cannot be read: ${reason}.`);
  }
}
