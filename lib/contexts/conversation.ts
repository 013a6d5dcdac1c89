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
