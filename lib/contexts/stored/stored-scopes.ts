import type { SomeAnnotationType } from '../../annotations/annotation.js';
import { ConversationScoped, SessionScoped } from '../../annotations/scopes.js';
import { TAG } from '../../codec/format.js';
import type { Bean } from '../../deployment/model.js';
import { storedNameOf } from '../../deployment/stored-beans.js';
import { Announcer, type EventWith } from '../announcer.js';

/** The session scope or the conversation scope of one application. */
export interface StoredScope {
  readonly announcer: Announcer;
  /** By stored name: builds a bean in the current context, so that its `@PreDestroy()` can run. */
  readonly destructible: Map<string, () => unknown>;
  readonly initialStates: InitialStates;
}

/** What all of an application's requests share of the scopes that live in the HTTP session. */
export class StoredScopes {
  readonly session: StoredScope;
  readonly conversation: StoredScope;
  timeoutMs = 30 * 60_000;
  maxPerSession = 10;
  hasBeans = false;

  constructor(eventWith: EventWith) {
    const initialStates = new InitialStates();
    this.session = { announcer: new Announcer(SessionScoped, eventWith), destructible: new Map(), initialStates };
    this.conversation = {
      announcer: new Announcer(ConversationScoped, eventWith),
      destructible: new Map(),
      initialStates,
    };
  }

  add(scope: SomeAnnotationType, bean: Bean, build: () => unknown): void {
    this.hasBeans = true;
    if (bean.producer || bean.model.callbacks.preDestroy.length + (bean.interception?.preDestroy.length ?? 0) === 0)
      return;
    (scope === SessionScoped ? this.session : this.conversation).destructible.set(storedNameOf(bean), build);
  }
}

const CLOCK_TOLERANCE_MS = 60_000;

/** Learns which beans get the same field values from their constructor or producer every time. */
export class InitialStates {
  /** As JSON. Undefined for a bean whose values have been seen to vary. */
  private readonly known = new Map<Bean, string | undefined>();

  has(bean: Bean): boolean {
    return this.known.has(bean);
  }

  set(bean: Bean, initial: string | undefined): void {
    this.known.set(bean, initial !== undefined && readsClock(initial) ? undefined : initial);
  }

  repeats(bean: Bean, initial: string | undefined): boolean {
    if (this.known.get(bean) === initial) return true;
    this.known.set(bean, undefined);
    return false;
  }
}

/** Two objects that are built in the same millisecond agree on the time, but the next request's would not. */
function readsClock(json: string): boolean {
  let found = false;
  JSON.parse(json, function (this: Record<string, unknown>, _key, value: unknown) {
    const time = typeof value === 'string' && this[TAG] === 'date' ? Date.parse(value) : value;
    if (typeof time === 'number' && Math.abs(time - Date.now()) < CLOCK_TOLERANCE_MS) found = true;
    return value;
  });
  return found;
}
