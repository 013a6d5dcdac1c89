import { randomBytes } from 'node:crypto';
import type { SavedConversation } from './format.js';
import { StoredContext } from './stored-context.js';
import type { StoredScopes } from './stored-scopes.js';

interface ConversationRequest {
  readonly query?: { readonly cid?: unknown };
  readonly headers?: Readonly<Record<string, unknown>>;
}

/** Reading renews a conversation only once this share of its time has passed, so that most reads write nothing. */
const RENEWAL_SHARE = 1 / 30;

/** The conversations of one session, as one request sees them. */
export class Conversations {
  /** That of the request's own conversation, unless it is transient. */
  id: string | undefined;
  /** The request's own conversation, once it has been asked for. */
  own: StoredContext | undefined;
  /** Timed out or pushed out, and yet to be destroyed. */
  readonly dropped: StoredContext[] = [];
  private readonly kept: Map<string, SavedConversation>;
  /** One has begun, ended or been renewed. */
  private isListChanged = false;

  constructor(
    saved: ReadonlyMap<string, SavedConversation>,
    private readonly request: ConversationRequest,
    private readonly scopes: StoredScopes,
  ) {
    this.kept = new Map(saved);
  }

  /** Throws if a bean holds something that cannot be stored. */
  get isChanged(): boolean {
    return this.isListChanged || (this.id !== undefined && this.own?.isChanged === true);
  }

  dropTimedOut(): void {
    const oldest = Date.now() - this.scopes.timeoutMs;
    for (const [id, { usedAt }] of this.kept) if (usedAt < oldest && id !== this.id) this.drop(id);
  }

  /** Undefined when the request names one that the session lacks. */
  resume(): StoredContext | undefined {
    if (this.own) return this.own;
    this.dropTimedOut();
    const { query, headers } = this.request;
    const id = [query?.cid, headers?.['x-conversation-id']].find((given) => given !== undefined && given !== '');
    const saved = typeof id === 'string' ? this.kept.get(id) : undefined;
    if (id !== undefined && !saved) return undefined;
    this.own = new StoredContext(this.scopes.conversation, this.request, saved?.beans);
    if (saved && this.needsRenewal(saved)) this.isListChanged = true;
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
    this.isListChanged = true;
    own.endsWithRequest = false;
  }

  end(own: StoredContext): void {
    if (this.id === undefined)
      throw new Error('The conversation is transient, so it cannot end. Check conversation.isTransient before end().');
    this.kept.delete(this.id);
    this.id = undefined;
    this.isListChanged = true;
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

  /** Also when another was used after it, since the least recently used is the one that is pushed out. */
  private needsRenewal({ usedAt }: SavedConversation): boolean {
    const isAging = Date.now() - usedAt > this.scopes.timeoutMs * RENEWAL_SHARE;
    return isAging || [...this.kept.values()].some((other) => other.usedAt > usedAt);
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
    this.isListChanged = true;
    this.kept.delete(id);
  }
}
