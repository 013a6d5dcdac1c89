import { inspect } from 'node:util';
import { Logger } from '@nestjs/common';

export const logger = new Logger('CDI');

/** For a failure that no caller can receive. */
export function logFailure(what: string, error: unknown): void {
  const { message, stack } = (error ?? {}) as Partial<Error>;
  logger.error(`${what}: ${message ?? inspect(error)}`, stack);
}
