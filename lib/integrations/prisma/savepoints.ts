// Recent versions of Prisma prepare every raw statement, and MySQL cannot prepare those of savepoints. There they are
// sent as Prisma's nested transactions, which its driver adapters make in plain text.
import { TransactionStateError } from '../../transactions/api.js';
import { hasCode } from '../database/dialects.js';

export interface Engine {
  transaction(action: 'start' | 'commit' | 'rollback', headers: object, argument: object): Promise<unknown>;
}

const STATEMENT = /^(SAVEPOINT|RELEASE SAVEPOINT|ROLLBACK TO SAVEPOINT) (\w+)$/;
const CANNOT_BE_PREPARED = new Set(['1295']);
/** Prisma demands them, but has no use for them in a nested transaction. */
const LIMITS = { timeout: 5000, maxWait: 2000 };

const refusing = new WeakSet<Engine>();

/** The savepoints of one interactive transaction. */
export class Savepoints {
  /**
   * Those that are nested transactions, innermost last. Prisma ends the innermost level, whichever that is, and drops it
   * even if that fails. So a name goes before its level does, or a later step could end the transaction itself.
   */
  private readonly nested: string[] = [];

  constructor(
    private readonly engine: Engine,
    private readonly id: unknown,
  ) {}

  /** Sends any statement by `sendRaw`, unless it is about a savepoint and the server refuses those. */
  async send(text: string, sendRaw: () => Promise<unknown>): Promise<unknown> {
    const [, action, name] = STATEMENT.exec(text) ?? [];
    if (name === undefined) return sendRaw();
    try {
      if (!refusing.has(this.engine)) return await sendRaw();
    } catch (error) {
      if (!hasCode(error, CANNOT_BE_PREPARED)) throw error;
      refusing.add(this.engine);
    }
    if (action !== 'SAVEPOINT') {
      if (!this.nested.includes(name)) throw new TransactionStateError(`The savepoint ${name} has ended.`);
      while (this.nested.includes(name)) await this.endInnermost(action === 'RELEASE SAVEPOINT');
    }
    // In SQL, a savepoint outlasts a rollback to it.
    return action === 'RELEASE SAVEPOINT' ? undefined : this.begin(name);
  }

  /** Ends the transaction by `end`, which would otherwise end only a savepoint that is still open. */
  async endWith(end: (commit: boolean) => Promise<void>, commit: boolean): Promise<void> {
    try {
      while (commit && this.nested.length > 0) await this.endInnermost(true);
    } catch (error) {
      await this.endWith(end, false);
      throw error;
    }
    // The rollback of the whole makes up for one that fails.
    while (this.nested.length > 0) await this.endInnermost(false).catch(() => undefined);
    await end(commit);
  }

  private async begin(name: string): Promise<void> {
    const begun = (await this.engine.transaction('start', {}, { ...LIMITS, newTxId: this.id })) as { id: unknown };
    if (begun.id === this.id) return void this.nested.push(name);
    await this.engine.transaction('rollback', {}, begun);
    throw new TransactionStateError(
      'This version of Prisma cannot make a savepoint on MySQL. Upgrade to one that has nested transactions.',
    );
  }

  private endInnermost(keep: boolean): Promise<unknown> {
    this.nested.pop();
    return this.engine.transaction(keep ? 'commit' : 'rollback', {}, { id: this.id });
  }
}
