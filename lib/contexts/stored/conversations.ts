import { randomBytes } from 'node:crypto';
import type { SavedConversation } from './format.js';
import { StoredContext } from './stored-context.js';
import type { StoredScopes } from './stored-scopes.js';

interface ConversationRequest {
  readonly query?: { readonly cid?: unknown };
  readonly headers?: Readonly<Record<string, unknown>>;
}

/** The conversations of one session, as one request sees them. */
export class Conversations {
  /** That of the request's own conversation, unless it is transient. */
  id: string | undefined;
  /** The request's own conversation, once it has been asked for. */
  own: StoredContext | undefined;
  /** Timed out or pushed out, and yet to be destroyed. */
  readonly dropped: StoredContext[] = [];
  private readonly kept: Map<string, SavedConversation>;

  constructor(
    saved: ReadonlyMap<string, SavedConversation>,
    private readonly request: ConversationRequest,
    private readonly scopes: StoredScopes,
  ) {
    this.kept = new Map(saved);
    const oldest = Date.now() - scopes.timeoutMs;
    for (const [id, { usedAt }] of saved) if (usedAt < oldest) this.drop(id);
  }

  /** Undefined when the request names one that the session lacks. */
  resume(): StoredContext | undefined {
    if (this.own) return this.own;
    const { query, headers } = this.request;
    const id = [query?.cid, headers?.['x-conversation-id']].find((given) => given !== undefined && given !== '');
    const saved = typeof id === 'string' ? this.kept.get(id) : undefined;
    if (id !== undefined && !saved) return undefined;
    this.own = new StoredContext(this.scopes.conversation, this.request, saved?.beans);
    if (saved) this.keep(id as string);
    else this.own.endsWithRequest = true;
    return this.own;
  }

  begin(own: StoredContext): void {
    if (this.id !== undefined)
      throw new Error('The conversation has begun already. Check conversation.isTransient before begin().');
    own.begin();
    const byAge = [...this.kept].sort(([, a], [, b]) => a.usedAt - b.usedAt);
    for (const [id] of byAge) if (this.kept.size >= this.scopes.maxPerSession) this.drop(id);
    this.keep(randomBytes(16).toString('base64url'));
    own.endsWithRequest = false;
  }

  end(own: StoredContext): void {
    if (this.id === undefined)
      throw new Error('The conversation is transient, so it cannot end. Check conversation.isTransient before end().');
    this.kept.delete(this.id);
    this.id = undefined;
    own.endsWithRequest = true;
  }

  /** For a session that has ended. */
  dropAll(): void {
    if (this.own && this.id !== undefined) this.end(this.own);
    for (const id of [...this.kept.keys()]) this.drop(id);
  }

  snapshot(): ReadonlyMap<string, SavedConversation> {
    const { id, own } = this;
    if (id === undefined || !own) return this.kept;
    return new Map(this.kept).set(id, { usedAt: this.kept.get(id)?.usedAt ?? Date.now(), beans: own.snapshot() });
  }

  /** Puts it last, which breaks ties between conversations that were used in the same millisecond. */
  private keep(id: string): void {
    this.id = id;
    this.kept.delete(id);
    this.kept.set(id, { usedAt: Date.now(), beans: new Map() });
  }

  private drop(id: string): void {
    const context = new StoredContext(this.scopes.conversation, this.request, this.kept.get(id)?.beans);
    context.endsWithRequest = true;
    this.dropped.push(context);
    this.kept.delete(id);
  }
}
