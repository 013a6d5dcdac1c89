import type { Contexts } from '../contexts.js';
import { Conversation } from '../conversation.js';
import type { Conversations } from './conversations.js';
import type { StoredContext } from './stored-context.js';
import { StoredState } from './stored-state.js';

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
