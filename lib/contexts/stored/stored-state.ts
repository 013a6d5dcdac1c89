import type { SomeAnnotationType } from '../../annotations/annotation.js';
import { SessionScoped } from '../../annotations/scopes.js';
import { UnreadableValueError } from '../../codec/format.js';
import { logger } from '../../helpers/log.js';
import { ContextNotActiveError, ConversationNotFoundError } from '../errors.js';
import { SESSION_FIELD } from './format.js';
import { OpenSession } from './open-session.js';
import { idOf, SessionField, type HttpSession, type SessionRequest } from './session-field.js';
import type { StoredContext } from './stored-context.js';
import type { StoredScopes } from './stored-scopes.js';

const CHANGED_AFTER_SAVE =
  'A session- or conversation-scoped bean changed after the session was saved, so the change is lost. Change it before the response starts, or call session.save() afterwards.';
const CHANGED_AFTER_REPLACEMENT =
  'A session- or conversation-scoped bean changed after its session was regenerated or reloaded, so the change is lost. To keep the bean over a login, pass keepSessionInfo to Passport, or copy session.cdi to the new session. Otherwise make the change from outside the bean.';

/** The session and conversation contexts of one HTTP request, whose session object may change at a login or logout. */
export class StoredState {
  /** The request's session object when it was last looked at. */
  private seen: HttpSession | undefined;
  /** Our field of that object, once there is a reason to take it over. */
  private field: SessionField | undefined;
  /** What the session before it had, which a login may yet copy. */
  private previous: OpenSession | undefined;
  private readonly fields: SessionField[] = [];
  /** All that were opened, each with its data at the time when it stopped being the request's. */
  private readonly opened = new Map<OpenSession, unknown>();
  /** While contexts are being left, destructors see their own, whatever the request has by then. */
  private leaving: { session: OpenSession | undefined; conversation: StoredContext | undefined } | undefined;

  constructor(
    private readonly request: SessionRequest,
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
    this.syncWithRequest();
    return this.open();
  }

  storeOf(scope: SomeAnnotationType): StoredContext | undefined {
    if (scope === SessionScoped) return this.session?.beans;
    return this.leaving ? this.leaving.conversation : this.session?.conversations.resume();
  }

  /** From the request's start, so that a login or logout is seen at once, whether a middleware, a guard or a bean does it. */
  watch(): void {
    let { session } = this.request;
    Object.defineProperty(this.request, 'session', {
      enumerable: true,
      configurable: true,
      get: () => session,
      set: (next: unknown) => {
        session = next;
        if (!this.leaving) this.syncWithRequest();
      },
    });
    this.syncWithRequest();
  }

  /** Before a handler runs, so that conversations time out even if it uses no bean. */
  notice(): void {
    if (this.leaving) return;
    this.syncWithRequest();
    this.openIfStored()?.conversations.dropTimedOut();
  }

  verify(): void {
    this.syncWithRequest();
    this.field?.opened?.verify();
  }

  /** Never fails. */
  end(): Promise<void> | undefined {
    this.syncWithRequest();
    const { field, seen } = this;
    for (const [session, leftAs] of this.opened) {
      if (session === field?.opened) {
        if (!session.matches(field.value)) logger.warn(CHANGED_AFTER_SAVE);
      } else if (seen && !session.matches(leftAs)) logger.warn(CHANGED_AFTER_REPLACEMENT);
    }
    for (const each of this.fields) each.close();
    this.leaving = { session: undefined, conversation: undefined };
    return this.opened.size > 0 ? this.leave() : undefined;
  }

  private async leave(): Promise<void> {
    for (const session of this.opened.keys()) {
      if (session.hasEnded) {
        session.beans.endsWithRequest = true;
        session.conversations.dropAll();
      }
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

  private syncWithRequest(): void {
    const found = this.request.session as (HttpSession & { save?: unknown }) | null | undefined;
    // Outside its cookie's path, @fastify/session gives an empty object that it never saves.
    const session = typeof found?.save === 'function' ? found : undefined;
    if (session === this.seen) return;
    const isReloaded = session !== undefined && this.seen !== undefined && idOf(session) === idOf(this.seen);
    const left = this.openIfStored();
    if (left) this.setAside((this.previous = left), !isReloaded);
    this.seen = session;
    this.field = undefined;
    if (!session || !this.previous) return;
    const hasData = isReloaded || Object.hasOwn(session, SESSION_FIELD);
    const field = this.takeOver(session);
    if (hasData) this.receive(field, field.value);
  }

  /**
   * The session was given data, as by Passport's `keepSessionInfo`. If it is a copy of the earlier session's, the same
   * objects go on, since one of their methods may be waiting for that login.
   */
  private receive(field: SessionField, data: unknown): void {
    const { previous } = this;
    const isBlank = data === undefined || data === null;
    const source = [previous, field.opened].find((session) => session?.matches(data));
    if (field.opened && field.opened !== source) this.setAside(field.opened, isBlank);
    field.opened = source;
    if (previous && (previous === source || !isBlank)) {
      previous.hasEnded = false;
      this.previous = undefined;
    }
  }

  private setAside(session: OpenSession, hasEnded: boolean): void {
    session.hasEnded = hasEnded;
    this.opened.set(session, session.data);
  }

  private open(): OpenSession | undefined {
    if (!this.seen) return undefined;
    const field = this.field ?? this.takeOver(this.seen);
    if (!field.opened) {
      field.opened = new OpenSession(field.value, this.request, this.scopes);
      this.opened.set(field.opened, field.value);
    }
    return field.opened;
  }

  private openIfStored(): OpenSession | undefined {
    try {
      return this.field?.opened ?? (this.seen?.[SESSION_FIELD] === undefined ? undefined : this.open());
    } catch (error) {
      // Only the routes that need the state fail for it, so that the user can still log out.
      if (error instanceof UnreadableValueError) return undefined;
      throw error;
    }
  }

  private takeOver(session: HttpSession): SessionField {
    const field: SessionField = new SessionField(session, this.request, (data) => {
      if (field === this.field) this.receive(field, data);
      else field.opened = undefined;
    });
    this.fields.push(field);
    return (this.field = field);
  }
}
