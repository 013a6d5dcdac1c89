/** Its message completes the sentence "The client ...". */
export class UnsupportedClientError extends Error {}

export function hasMembers(value: unknown, members: readonly string[]): boolean {
  return Object(value) === value && members.every((member) => member in (value as object));
}
