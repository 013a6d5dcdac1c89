import { UnreadableValueError } from '../../codec/format.js';

/** The one field of the session that the library owns. */
export const SESSION_FIELD = 'cdi';
const VERSION = 1;

/** The encoded fields of each bean, by its stored name. */
export type BeanStates = ReadonlyMap<string, unknown>;

export interface SavedConversation {
  /** Milliseconds since the epoch. */
  readonly usedAt: number;
  readonly beans: BeanStates;
}

export interface Saved {
  readonly beans: BeanStates;
  readonly conversations: ReadonlyMap<string, SavedConversation>;
}

/** Undefined when there is nothing to keep, so that a session which is only looked at stays uninitialized. */
export function writeSaved({ beans, conversations }: Saved): object | undefined {
  if (beans.size + conversations.size === 0) return undefined;
  return {
    version: VERSION,
    beans: Object.fromEntries(beans),
    conversations: Object.fromEntries(
      [...conversations].map(([id, saved]) => [id, { usedAt: saved.usedAt, beans: Object.fromEntries(saved.beans) }]),
    ),
  };
}

export function readSaved(data: unknown): Saved {
  if (data === undefined || data === null) return { beans: new Map(), conversations: new Map() };
  const path = `session.${SESSION_FIELD}`;
  const fields = fieldsOf(data, path);
  if (fields.get('version') !== VERSION) {
    throw new UnreadableValueError(path, `its version is not ${VERSION}; a later release may have written it`);
  }
  const conversations = new Map<string, SavedConversation>();
  // Some stores drop empty objects.
  for (const [id, saved] of fieldsOf(fields.get('conversations') ?? {}, `${path}.conversations`)) {
    const parts = fieldsOf(saved, `${path}.conversations`);
    const usedAt = parts.get('usedAt');
    if (typeof usedAt !== 'number') throw new UnreadableValueError(`${path}.conversations`, 'one has no time of use');
    conversations.set(id, { usedAt, beans: fieldsOf(parts.get('beans') ?? {}, `${path}.conversations`) });
  }
  return { beans: fieldsOf(fields.get('beans') ?? {}, `${path}.beans`), conversations };
}

export function fieldsOf(value: unknown, path: string): Map<string, unknown> {
  if (typeof value === 'object' && value !== null && !Array.isArray(value)) return new Map(Object.entries(value));
  throw new UnreadableValueError(path, 'it is not an object');
}
