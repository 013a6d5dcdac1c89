import type { Contexts } from './contexts.js';
import type { Conversations } from './stored/conversations.js';
import type { StoredContext } from './stored/stored-context.js';
import { StoredState } from './stored/stored-state.js';

/**
 * The conversation of the current HTTP request, to which `@ConversationScoped()` beans belong.
 * A later request resumes it by sending its id as the query parameter `cid` or the header `x-conversation-id`.
 */
export abstract class Conversation {
  /** Undefined while it is transient. */
  abstract readonly id: string | undefined;
  /** A transient conversation ends with its request. */
  abstract readonly isTransient: boolean;
  /** Gives a transient conversation an id, and keeps its beans in the session. */
  abstract begin(): void;
  /** Makes it transient again, so that its beans are destroyed when this request ends. */
  abstract end(): void;
}

/** A singleton that stands for the conversation of whichever request uses it. */
export class CurrentConversation extends Conversation {
  readonly #contexts: Contexts;

  constructor(contexts: Contexts) {
    super();
    this.#contexts = contexts;
  }

  get id(): string | undefined {
    return this.#find().all.id;
  }

  get isTransient(): boolean {
    return this.id === undefined;
  }

  begin(): void {
    const { all, own } = this.#find();
    all.begin(own);
  }

  end(): void {
    const { all, own } = this.#find();
    all.end(own);
  }

  #find(): { all: Conversations; own: StoredContext } {
    const state = this.#contexts.storedState;
    const all = state?.session?.conversations;
    const own = all?.resume();
    if (all && own) return { all, own };
    throw StoredState.whyAbsent(state, 'Conversation was used');
  }
}
