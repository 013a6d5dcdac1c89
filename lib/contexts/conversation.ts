/** The conversation of the current request, to which `@ConversationScoped()` beans belong. */
export abstract class Conversation {
  /** Undefined while it is transient. */
  abstract readonly id: string | undefined;
  /** A transient conversation ends with its request. */
  abstract readonly isTransient: boolean;
  abstract begin(): void;
  abstract end(): void;
}
