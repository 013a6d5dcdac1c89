import type { SomeAnnotationType } from '../../annotations/annotation.js';
import { ConversationScoped, SessionScoped } from '../../annotations/scopes.js';
import type { Bean } from '../../deployment/model.js';
import { storedNameOf } from '../../deployment/stored-beans.js';
import { Announcer, type Announce } from '../announcer.js';
import { InitialStates } from './initial-states.js';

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

  constructor(announce: Announce) {
    const initialStates = new InitialStates();
    this.session = { announcer: new Announcer(SessionScoped, announce), destructible: new Map(), initialStates };
    this.conversation = {
      announcer: new Announcer(ConversationScoped, announce),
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
