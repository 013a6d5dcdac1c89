/** A fault after which the rest of a file cannot be trusted. It never leaves the reader. */
export class XmlSyntaxError extends Error {
  /** @param offset Where in the decoded text, or undefined when the file could not be decoded. */
  constructor(
    readonly offset: number | undefined,
    summary: string,
    readonly fix: string,
  ) {
    super(summary);
  }
}
