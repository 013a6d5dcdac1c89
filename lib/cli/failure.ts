/** The command could not do its job. The message is all that its user needs to see. */
export class Failure extends Error {}

/** The application's file gave no deployment. */
export class LoadFailure extends Failure {}

export const EXIT = { ok: 0, problems: 1, failure: 2 } as const;

/** An error from the application's own code, with the stack frames that are the application's. */
export function causeOf(error: unknown): string {
  const { stack, message } = Object(error) as Partial<Error>;
  const text = typeof stack === 'string' && stack.includes(message ?? '') ? stack : String(error);
  return text
    .split('\n')
    .filter((line) => !/^\s+at .*(?:node:|node_modules|<anonymous>\)|[/\\]dist[/\\]esm[/\\])/.test(line))
    .join('\n');
}
