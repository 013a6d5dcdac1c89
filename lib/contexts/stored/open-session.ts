import { logFailure, logger } from '../../helpers/log.js';
import { Conversations } from './conversations.js';
import { readSaved, SESSION_FIELD, writeSaved } from './format.js';
import { StoredContext } from './stored-context.js';
import type { StoredScopes } from './stored-scopes.js';

/** What express-session and @fastify/session have in common. */
export interface HttpSession {
  readonly id?: unknown;
  readonly sessionId?: unknown;
  readonly [SESSION_FIELD]?: unknown;
}

const idOf = (session: HttpSession): unknown => session.sessionId ?? session.id;

/**
 * The library's part of one session object. For the length of the request that part is an accessor, so that the
 * middleware finds the beans' present state whenever it saves, without the library knowing when that is.
 */
export class OpenSession {
  readonly beans: StoredContext;
  readonly conversations: Conversations;
  isAttached = true;
  /** What the session middleware last read from our field. */
  private lastRead: unknown;
  private hasFailed = false;

  constructor(
    readonly session: HttpSession,
    request: object,
    scopes: StoredScopes,
  ) {
    this.lastRead = session[SESSION_FIELD];
    const { beans, conversations } = readSaved(this.lastRead);
    this.beans = new StoredContext(scopes.session, request, beans.size > 0 ? beans : undefined);
    this.conversations = new Conversations(conversations, request, scopes);
    Object.defineProperty(session, SESSION_FIELD, {
      enumerable: true,
      configurable: true,
      get: () => (this.lastRead = this.snapshotOrLastRead()),
      set: (data: unknown) => this.detach(data),
    });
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

  /** The request has another session object, or none. Unless that carries the state on, the session has ended. */
  replaceWith(next: HttpSession | undefined): void {
    if (this.isAttached) this.detach(this.lastRead);
    const data = next?.[SESSION_FIELD];
    const isReloaded = next !== undefined && next !== this.session && idOf(next) === idOf(this.session);
    if (isReloaded || (data !== undefined && data !== null)) return;
    this.beans.endsWithRequest = true;
    this.conversations.dropAll();
  }

  /** Leaves plain data behind, since a store in memory keeps the session object itself. */
  close(): void {
    if (JSON.stringify(this.snapshotOrLastRead()) !== JSON.stringify(this.lastRead)) {
      logger.warn(
        'A session- or conversation-scoped bean changed after the session was saved, so the change is lost. Change it before the response starts, or call session.save() afterwards.',
      );
    }
    this.detach(this.lastRead);
  }

  private snapshot(): unknown {
    return writeSaved({ beans: this.beans.snapshot(), conversations: this.conversations.snapshot() });
  }

  /** An error thrown into the middleware would leave the response hanging, so the earlier state stays. */
  private snapshotOrLastRead(): unknown {
    try {
      return this.snapshot();
    } catch (error) {
      if (!this.hasFailed) logFailure('The changes to the session were not saved', error);
      this.hasFailed = true;
      return this.lastRead;
    }
  }

  private detach(value: unknown): void {
    this.isAttached = false;
    Object.defineProperty(this.session, SESSION_FIELD, { value, enumerable: true, configurable: true, writable: true });
  }
}
