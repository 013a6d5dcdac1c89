import { SESSION_FIELD } from './format.js';
import type { OpenSession } from './open-session.js';

/** What express-session and @fastify/session have in common. */
export interface HttpSession {
  readonly id?: unknown;
  readonly sessionId?: unknown;
  readonly [SESSION_FIELD]?: unknown;
}

export interface SessionRequest {
  readonly session?: unknown;
  readonly sessionStore?: { get?(id: string, done: (error: unknown, found?: unknown) => void): void };
  readonly headers?: { readonly cookie?: unknown };
}

type SessionMethod = (this: unknown, ...args: unknown[]) => unknown;

export const idOf = (session: HttpSession): unknown => session.sessionId ?? session.id;

/**
 * The library's field of one session object. For the length of the request it is an accessor, so that the middleware
 * finds the beans' present state whenever it saves, without the library knowing when that is.
 */
export class SessionField {
  /** Undefined until something needs the beans. */
  opened: OpenSession | undefined;
  /** What the field last gave or was given. */
  value: unknown;

  constructor(
    readonly session: HttpSession,
    request: SessionRequest,
    onAssigned: (data: unknown) => void,
  ) {
    const loaded = (this.value = session[SESSION_FIELD]);
    Object.defineProperty(session, SESSION_FIELD, {
      enumerable: true,
      configurable: true,
      get: () => (this.opened ? (this.value = this.opened.data) : this.value),
      set: (data: unknown) => onAssigned((this.value = data)),
    });
    respectLogout(session, request, () => session[SESSION_FIELD] !== loaded);
  }

  /** Leaves plain data behind, since a store in memory keeps the session object itself. */
  close(): void {
    const { session, value } = this;
    Object.defineProperty(session, SESSION_FIELD, { value, enumerable: true, configurable: true, writable: true });
  }
}

/**
 * The middleware saves the whole session, with whoever was logged in when the request began. So before a bean's change
 * is saved, the store is asked whether another request has destroyed the session since.
 */
function respectLogout(session: HttpSession, request: SessionRequest, isChanged: () => boolean): void {
  const { sessionStore: store, headers } = request;
  const id = idOf(session);
  // A session that the client did not name is new, and is not in the store yet.
  if (typeof id !== 'string' || !isNamedIn(headers?.cookie, id) || !store?.get) return;
  const endings = { count: 0 };
  for (const name of ['destroy', 'regenerate']) {
    wrap(session, name, (call) => {
      endings.count++;
      return call();
    });
  }
  wrap(session, 'save', (save, [done]) => {
    if (typeof done !== 'function' || !isChanged()) return save();
    const before = endings.count;
    const finish = done as (error?: unknown) => void;
    store.get?.(id, (error, found) => {
      const isGone = error ? (error as { code?: unknown }).code === 'ENOENT' : !found;
      // This request can end the session too, while the store is being asked.
      if (isGone || endings.count > before) return finish();
      try {
        save();
      } catch (failure) {
        finish(failure);
      }
    });
    return session;
  });
}

function isNamedIn(cookies: unknown, id: string): boolean {
  return typeof cookies === 'string' && [id, encodeURIComponent(id)].some((text) => cookies.includes(`${text}.`));
}

function wrap(session: object, name: string, around: (call: () => unknown, args: unknown[]) => unknown): void {
  const method = (session as Record<string, SessionMethod | undefined>)[name];
  if (typeof method !== 'function') return;
  const value: SessionMethod = function (...args) {
    return around(() => method.apply(this, args), args);
  };
  Object.defineProperty(session, name, { value, configurable: true, writable: true });
}
