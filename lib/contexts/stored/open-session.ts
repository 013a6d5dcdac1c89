import { logFailure } from '../../helpers/log.js';
import { Conversations } from './conversations.js';
import { readSaved, writeSaved } from './format.js';
import { StoredContext } from './stored-context.js';
import type { StoredScopes } from './stored-scopes.js';

/** The beans and conversations of one session, as one request has them. A login can move them to another session. */
export class OpenSession {
  readonly beans: StoredContext;
  readonly conversations: Conversations;
  /** The session was destroyed or regenerated, and its data was not carried on. */
  hasEnded = false;
  private lastStorable: unknown;
  private hasFailed = false;

  /** @throws UnreadableValueError */
  constructor(
    private readonly loaded: unknown,
    request: object,
    scopes: StoredScopes,
  ) {
    const { beans, conversations } = readSaved(loaded);
    this.beans = new StoredContext(scopes.session, request, beans.size > 0 ? beans : undefined);
    this.conversations = new Conversations(conversations, request, scopes);
    this.lastStorable = loaded;
  }

  /** What is to be stored. An error thrown into the middleware would leave the response hanging, so it never throws. */
  get data(): unknown {
    try {
      this.lastStorable = this.snapshot();
    } catch (error) {
      if (!this.hasFailed) logFailure('The changes to the session were not saved', error);
      this.hasFailed = true;
    }
    return this.lastStorable;
  }

  matches(data: unknown): boolean {
    const own = this.data;
    return own === data || JSON.stringify(own) === JSON.stringify(data ?? undefined);
  }

  /** Throws if a bean holds something unstorable, while the request can still fail for it. Saving can only log it. */
  verify(): void {
    try {
      this.snapshot();
    } catch (error) {
      this.hasFailed = true;
      throw error;
    }
  }

  /** The very data that was loaded unless something has changed, so that the middleware finds nothing to save. */
  private snapshot(): unknown {
    const { beans, conversations } = this;
    if (!beans.isChanged && !conversations.isChanged) return this.loaded;
    return writeSaved({ beans: beans.snapshot(), conversations: conversations.snapshot() });
  }
}
