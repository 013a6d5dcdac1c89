import { AsyncLocalStorage, AsyncResource } from 'node:async_hooks';
import type { Observable } from 'rxjs';
import type { SomeAnnotationType } from '../annotations/annotation.js';
import { inOrder, type Eventually } from '../helpers/promises.js';
import { isLazy, kindOfResult } from '../helpers/result-kinds.js';
import { follow } from '../helpers/results.js';
import type { Context, ScopedCreation } from './store.js';

/** What the frame knows of a transaction. The rest is the transaction manager's business. */
export interface FrameTransaction {
  /** Runs `work` outside it, for a library that keeps a current transaction of its own. */
  suspend<R>(work: () => Promise<R>): Promise<R>;
}

/** Runs `work` in the frame that was current when this function was made. */
export type Resume = <R>(work: () => R) => R;

/** Whose work is running: its contexts and its transactions. A frame never changes, so it can be kept for later. */
export class Frame {
  static readonly EMPTY = new Frame();

  private constructor(
    readonly request?: Context,
    /** The request's destructors are running. They may still use its beans, unlike work that has outlived it. */
    readonly isDestroying = false,
    /** The contexts that `runInScope()` has opened, outermost first. */
    readonly scopes?: ReadonlyMap<SomeAnnotationType, Context>,
    /** By the name of the database. The default database has none. */
    readonly transactions?: ReadonlyMap<string | undefined, FrameTransaction>,
    /** The scoped bean that this work is building. */
    readonly creation?: ScopedCreation,
  ) {}

  /** The context's own work runs in it, as opposed to its destructors. */
  isIn(context: Context): boolean {
    return this.request === context && !this.isDestroying;
  }

  transactionOf(database: string | undefined): FrameTransaction | undefined {
    return this.transactions?.get(database);
  }

  withRequest(request: Context | undefined, isDestroying = false): Frame {
    return new Frame(request, isDestroying, this.scopes, this.transactions, this.creation);
  }

  withScope(scope: SomeAnnotationType, context: Context): Frame {
    const scopes = new Map(this.scopes).set(scope, context);
    return new Frame(this.request, this.isDestroying, scopes, this.transactions, this.creation);
  }

  withTransaction(database: string | undefined, transaction: FrameTransaction | undefined): Frame {
    const transactions = new Map(this.transactions);
    if (transaction) transactions.set(database, transaction);
    else transactions.delete(database);
    return this.withTransactionsOf({ transactions: transactions.size > 0 ? transactions : undefined });
  }

  withTransactionsOf({ transactions }: Pick<Frame, 'transactions'>): Frame {
    return new Frame(this.request, this.isDestroying, this.scopes, transactions, this.creation);
  }

  withCreation(creation: ScopedCreation | undefined): Frame {
    return new Frame(this.request, this.isDestroying, this.scopes, this.transactions, creation);
  }

  /** Keeps those of its contexts that are still open from ending, until the result is called. */
  retain(): () => Eventually<void> {
    const retained = [...(this.scopes?.values() ?? []), this.request].filter((context) => context?.retain());
    return () => inOrder(retained.splice(0).reverse(), (context) => context?.release());
  }
}

/** Carries one application's frames. It stays off until one is entered, since it slows every promise in the process. */
export class Frames {
  private readonly storage = new AsyncLocalStorage<Frame>();
  /** Stands for the time before any request, when no library had anything in its storage. */
  private readonly startUp = new AsyncResource('nestjs-cdi');
  private isClosed = false;
  private keptEnabled = 0;
  /** How often a frame has been entered, less those that are known to be over. */
  private entered = 0;

  get current(): Frame {
    return this.storage.getStore() ?? Frame.EMPTY;
  }

  /** @param current Spares a caller who has it another reading, which before Node 24 can be a call out of JavaScript. */
  run<R>(frame: Frame, work: () => R, current = this.current): R {
    if (frame === current || (this.isDisabled && current === Frame.EMPTY)) return work();
    this.entered++;
    return this.storage.run(frame, work);
  }

  /** For a frame that was entered once, and whose context has ended. If it was the only one, the storage goes off again. */
  noteOver(): void {
    if (--this.entered === 0) this.storage.disable();
  }

  /**
   * Like `run`, for work that may be someone else's than the caller. An ORM can keep its current transaction in a
   * storage of its own, so leaving a transaction means leaving the storages of other libraries too.
   */
  switchTo<R>(frame: Frame, work: () => R, current = this.current): R {
    const { transactions } = current;
    if (!transactions || transactions === frame.transactions) return this.run(frame, work, current);
    // A resource for this call alone, since `enterWith()` would change a shared one for good.
    const resource = this.startUp.runInAsyncScope(() => new AsyncResource('nestjs-cdi'));
    return resource.runInAsyncScope(() => this.run(frame, work));
  }

  /** Runs `work` in no context and no transaction. */
  detached<R>(work: () => R): R {
    return this.switchTo(Frame.EMPTY, work);
  }

  /** Runs `work` in a frame that has no transaction, having told the drivers of the current ones that it leaves them. */
  outside<R>(work: () => Promise<R>, frame = Frame.EMPTY): Promise<R> {
    let leave = () => this.run(frame, work);
    for (const transaction of this.current.transactions?.values() ?? []) {
      const inner = leave;
      leave = () => transaction.suspend(inner);
    }
    return leave();
  }

  /** It restores the storages of other libraries too, since an ORM may keep its current transaction in one. */
  capture(): Resume {
    const { current } = this;
    const resource = new AsyncResource('nestjs-cdi');
    // Before Node 24, entering a frame changes the resource for that while, which a nested call would see.
    return (work) => resource.runInAsyncScope(() => this.run(current, work));
  }

  /** The callback keeps its `this`, its properties and its `length`, by which frameworks tell kinds of callback apart. */
  bind<F extends (...args: never[]) => unknown>(callback: F): F {
    const resume = this.capture();
    return new Proxy(callback, {
      apply: (_, self, args) =>
        resume(() => {
          const result: unknown = Reflect.apply(callback, self, args);
          // The body of a generator has not run yet, nor has a query.
          const kind = result === self ? 'value' : kindOfResult(result);
          return isLazy(kind) ? follow(result, () => ({ around: resume }), kind) : result;
        }),
    });
  }

  /** It subscribes to the source, emits and unsubscribes in the frame of this moment. */
  bindObservable<T>(source: Observable<T>): Observable<T> {
    const resume = this.capture();
    return follow(source, () => ({ around: resume, aroundEmission: resume }), 'observable');
  }

  /** For a transaction, which has to keep its frame through shutdown. Call the result once, when it has ended. */
  keepEnabled(): () => void {
    this.keptEnabled++;
    return () => {
      this.keptEnabled--;
      if (this.isDisabled) this.storage.disable();
    };
  }

  /** Node 20 keeps an enabled `AsyncLocalStorage` for the life of the process. */
  close(): void {
    this.isClosed = true;
    if (this.isDisabled) this.storage.disable();
  }

  private get isDisabled(): boolean {
    return this.isClosed && this.keptEnabled === 0;
  }
}
