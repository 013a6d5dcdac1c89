import { TransactionStateError } from '../../transactions/api.js';
import type { Transaction } from '../../transactions/transaction.js';
import type { Ending, Session } from './session.js';
import { readControl, type Control } from './transaction-control.js';

const READS = /^\s*select\b/i;

/**
 * The transaction's connection, lent to code that asked its pool for one. That code may run a transaction of its own
 * on it, so BEGIN, COMMIT and ROLLBACK are never sent as they are: they become a savepoint.
 */
export class Lease<Raw = unknown> {
  /** The borrower's own transactions, outermost first. */
  private readonly begun: Ending[] = [];
  private named: Map<string, () => void> | undefined;
  private writes = 0;

  constructor(readonly session: Session<Raw>) {}

  /** @param unsent Stands for the result of a statement that is not sent. */
  run<T>(text: unknown, send: (raw: Raw) => PromiseLike<T>, unsent: () => T): Promise<T> {
    const control = typeof text === 'string' ? readControl(text) : undefined;
    if (control) return this.control(control, send, unsent);
    if (typeof text === 'string' && READS.test(text)) return this.session.run(send);
    return this.session.run((raw) => {
      this.writes++;
      this.session.writes++;
      return send(raw);
    });
  }

  /** For a library that begins and ends its transactions around a callback, and not with statements that it shows. */
  async transaction<R>(work: () => PromiseLike<R>): Promise<R> {
    await this.begin();
    const depth = this.begun.length;
    // The work may have rolled it back itself.
    const end = async (how: keyof Ending) => (this.begun.length === depth ? this.end(how) : undefined);
    try {
      const result = await work();
      await end('commit');
      return result;
    } catch (error) {
      await end('rollback').catch(() => undefined);
      throw error;
    }
  }

  private async control<T>(control: Control, send: (raw: Raw) => PromiseLike<T>, unsent: () => T): Promise<T> {
    switch (control.kind) {
      case 'begin':
        this.session.requireIsolation(control.isolation);
        await this.begin();
        return unsent();
      case 'set':
        // MySQL takes it before BEGIN, and never within a transaction.
        if (this.begun.length === 0 && this.session.dialect.name === 'postgres') return this.session.run(send);
        this.session.requireIsolation(control.isolation);
        return unsent();
      case 'commit':
      case 'rollback':
        await this.end(control.kind);
        return unsent();
      case 'savepoint':
      case 'rollback to': {
        const transaction = this.session.admit();
        const result = await this.session.run(send);
        if (control.kind === 'rollback to') this.named?.get(control.name)?.();
        else if (transaction) (this.named ??= new Map()).set(control.name, transaction.mark());
        return result;
      }
      case 'script':
        throw new TransactionStateError(
          'A script that begins or ends a transaction cannot run inside one. Send BEGIN and COMMIT as statements of their own, or leave them out.',
        );
    }
  }

  private async begin(): Promise<void> {
    const { session } = this;
    const transaction = session.admit();
    const expected = session.expected.get(transaction);
    session.expected.delete(transaction);
    this.begun.push(expected ?? (await this.savepoint(transaction)));
  }

  private async end(how: keyof Ending): Promise<void> {
    const ending = this.begun.at(-1);
    if (!ending) {
      this.session.admit();
      if (how === 'commit') throw endsTheTransaction();
      this.session.fail('code in it sent a ROLLBACK of its own');
      return;
    }
    // One that fails stays, for the ROLLBACK that follows.
    await ending[how]();
    this.begun.pop();
  }

  private async savepoint(transaction: Transaction | undefined): Promise<Ending> {
    const { session } = this;
    const writesOfOthers = () => session.writes - this.writes;
    const depth = transaction?.depth ?? session.depth;
    const savepoint = { name: '', depth };
    let before = 0;
    await session.exclusively(depth, async () => {
      savepoint.name = await session.createSavepoint();
      session.borrowed.push(savepoint);
      before = writesOfOthers();
    });
    const undoEvents = transaction?.mark();
    const inTurn = (steps: () => Promise<unknown>) => {
      session.admit();
      return session.exclusively(depth, steps);
    };
    return {
      commit: () =>
        inTurn(async () => {
          const problem = await session.whyAborted('savepoint');
          if (problem) throw problem;
          const index = session.borrowed.indexOf(savepoint);
          if (index < 0) throw session.fail('two transactions that code in it had begun overlapped');
          session.borrowed.splice(index, 1);
          // Releasing it would release every later one too.
          if (index === session.borrowed.length) await session.connection.query(`RELEASE SAVEPOINT ${savepoint.name}`);
        }),
      rollback: () =>
        inTurn(async () => {
          await session.rollBackTo(savepoint.name);
          undoEvents?.();
          if (writesOfOthers() === before) return;
          session.fail(
            'code in it rolled back a transaction of its own, which also undid what other code had written meanwhile. Use propagation "nested" there',
          );
        }),
    };
  }
}

export function endsTheTransaction(): TransactionStateError {
  return new TransactionStateError(
    'COMMIT was refused: the transaction ends when its transactional method does. Use propagation "requiresNew" for work that must be committed earlier.',
  );
}
