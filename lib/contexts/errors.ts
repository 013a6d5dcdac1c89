import { GoneException } from '@nestjs/common';

/**
 * A scoped bean was used outside any context of its scope, or after its context had ended. In a job or a script, open
 * one with `@ActivateRequestContext()`. Work that outlives a request must be given the values that it needs.
 */
export class ContextNotActiveError extends Error {
  override readonly name = 'ContextNotActiveError';
}

/** The request names a conversation that has ended, has timed out, or is another session's. Nest answers 410. */
export class ConversationNotFoundError extends GoneException {
  constructor() {
    super('The conversation has ended or timed out, or belongs to another session.');
  }
}
