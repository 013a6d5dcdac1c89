import type { SomeAnnotationType } from '../../annotations/annotation.js';
import { SessionScoped } from '../../annotations/scopes.js';
import { UnreadableValueError } from '../../codec/format.js';
import { ContextNotActiveError, ConversationNotFoundError } from '../errors.js';
import { SESSION_FIELD } from './format.js';
import { OpenSession, type HttpSession } from './open-session.js';
import type { StoredContext } from './stored-context.js';
import type { StoredScopes } from './stored-scopes.js';

/** The session and conversation contexts of one HTTP request, whose session object may change at a login or logout. */
export class StoredState {
  private current: OpenSession | undefined;
  private readonly opened: OpenSession[] = [];
  /** While contexts are being left, destructors see their own, whatever the request has by then. */
  private leaving: { session: OpenSession | undefined; conversation: StoredContext | undefined } | undefined;

  constructor(
    private readonly request: { readonly session?: unknown },
    private readonly scopes: StoredScopes,
  ) {}

  static whyAbsent(state: StoredState | undefined, subject: string): Error {
    if (!state || state.leaving) {
      return new ContextNotActiveError(
        `${subject}, and no HTTP request is being handled here. Pass on the values that this work needs.`,
      );
    }
    if (state.session) return new ConversationNotFoundError();
    return new ContextNotActiveError(
      `${subject}, and this request has no session. Add app.use(session({ ... })) from express-session, or register @fastify/cookie and @fastify/session, ahead of whatever uses it. If you have, the session was destroyed, its store is disconnected, or the cookie's path leaves this route out.`,
    );
  }

  get session(): OpenSession | undefined {
    if (this.leaving) return this.leaving.session;
    const session = this.syncWithRequest();
    if (session && !this.current) {
      this.current = new OpenSession(session, this.request, this.scopes);
      this.opened.push(this.current);
    }
    return this.current;
  }

  storeOf(scope: SomeAnnotationType): StoredContext | undefined {
    if (scope === SessionScoped) return this.session?.beans;
    return this.leaving ? this.leaving.conversation : this.session?.conversations.resume();
  }

  /** Opens what is stored before a handler runs, so that a logout or a timeout is seen even if it uses no bean. */
  notice(): OpenSession | undefined {
    try {
      return this.syncWithRequest()?.[SESSION_FIELD] === undefined ? undefined : this.session;
    } catch (error) {
      // Only the routes that need the state fail for it, so that the user can still log out.
      if (error instanceof UnreadableValueError) return undefined;
      throw error;
    }
  }

  verify(): void {
    this.syncWithRequest();
    this.current?.verify();
  }

  /** Never fails. */
  end(): Promise<void> | undefined {
    this.syncWithRequest();
    this.current?.close();
    this.leaving = { session: undefined, conversation: undefined };
    return this.opened.length > 0 ? this.leave() : undefined;
  }

  private async leave(): Promise<void> {
    for (const session of this.opened) {
      const { own, dropped } = session.conversations;
      for (const conversation of own ? [own, ...dropped] : dropped) {
        this.leaving = { session, conversation };
        await conversation.leave();
      }
      this.leaving = { session, conversation: undefined };
      await session.beans.leave();
    }
    this.leaving = { session: undefined, conversation: undefined };
  }

  /** Lets go of a session object that the request no longer has, and returns the one that it has. */
  private syncWithRequest(): HttpSession | undefined {
    const found = this.request.session as (HttpSession & { save?: unknown }) | null | undefined;
    // Outside its cookie's path, @fastify/session gives an empty object that it never saves.
    const session = typeof found?.save === 'function' ? found : undefined;
    if (this.current && (this.current.session !== session || !this.current.isAttached)) {
      this.current.replaceWith(session);
      this.current = undefined;
    }
    return session;
  }
}
