/** A transaction was needed and missing, forbidden and present, or had ended under the work that used it. */
export class TransactionStateError extends Error {
  override readonly name = 'TransactionStateError';
}

/** The work succeeded, but something inside had doomed the transaction. `cause` is the failure that did. */
export class TransactionRolledBackError extends Error {
  override readonly name = 'TransactionRolledBackError';
}
