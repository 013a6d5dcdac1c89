import { Injectable, type Provider } from '@nestjs/common';
import { Transactional, TransactionDriver, TransactionInterceptor, Transactions } from 'nestjs-cdi';
import { boot, type Setup } from '../support/boot.js';

type Work = () => unknown;

/** Runs whatever it is given, under each kind of `@Transactional()`. */
@Injectable()
export class Within {
  @Transactional() async required(work: Work) {
    return work();
  }
  @Transactional({ propagation: 'requiresNew' }) async requiresNew(work: Work) {
    return work();
  }
  @Transactional({ propagation: 'mandatory' }) async mandatory(work: Work) {
    return work();
  }
  @Transactional({ propagation: 'supports' }) async supports(work: Work) {
    return work();
  }
  @Transactional({ propagation: 'notSupported' }) async notSupported(work: Work) {
    return work();
  }
  @Transactional({ propagation: 'never' }) async never(work: Work) {
    return work();
  }
  @Transactional({ isolation: 'serializable' }) async serializable(work: Work) {
    return work();
  }
  @Transactional({ isolation: 'read committed' }) async readCommitted(work: Work) {
    return work();
  }
  @Transactional({ dontRollbackOn: [RangeError] }) async lenient(work: Work) {
    return work();
  }
}

/** Its transactions are the numbers from 1 up. */
export class RecordingDriver extends TransactionDriver<number> {
  protected count = 0;

  constructor(readonly log: string[] = []) {
    super();
  }

  async run<R>(work: (tx: number) => Promise<R>): Promise<R> {
    const tx = ++this.count;
    this.log.push(`begin ${tx}`);
    try {
      const result = await work(tx);
      this.log.push(`commit ${tx}`);
      return result;
    } catch (error) {
      this.log.push(`rollback ${tx}`);
      throw error;
    }
  }
}

export const conflict = new Error('could not serialize');

/** Honours every option. Its savepoints are numbered along with its transactions. */
export class CapableDriver extends RecordingDriver {
  readonly asked: unknown[] = [];

  run<R>(work: (tx: number) => Promise<R>, options?: object): Promise<R> {
    this.asked.push(options);
    return super.run(work);
  }

  async savepoint<R>(_: number, work: (tx: number) => Promise<R>): Promise<R> {
    const savepoint = ++this.count;
    this.log.push(`savepoint ${savepoint}`);
    const result = await work(savepoint).catch((error) => (this.log.push(`undo ${savepoint}`), Promise.reject(error)));
    this.log.push(`release ${savepoint}`);
    return result;
  }

  isRetryable(error: unknown) {
    return error === conflict;
  }

  supportsReadOnly() {
    return true;
  }
}

export const using = (driver: object): Provider => ({ provide: TransactionDriver, useValue: driver });

export async function bootTransactional<Tx = number>({ providers = [], ...setup }: Setup) {
  const app = await boot({
    descriptor: { interceptors: [TransactionInterceptor] },
    providers: [TransactionInterceptor, Within, ...providers],
    ...setup,
  });
  return { app, within: app.get(Within), transactions: app.get<Transactions<Tx>>(Transactions) };
}

export const failWith = (error: unknown) => () => Promise.reject(error);
export const ignore = () => undefined;
