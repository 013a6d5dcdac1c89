import { Inject } from '@nestjs/common';
import { AroundInvoke, InjectAll, Interceptor } from '../annotations/markers.js';
import { InvocationContext } from '../interception/invocation-context.js';
import { Transactional, TransactionDriver, Transactions } from './api.js';
import type { Database } from './database.js';

/** Implements `@Transactional()`. A database module provides it, and beans.xml enables it like any interceptor. */
@Interceptor()
@Transactional()
export class TransactionInterceptor {
  @Inject(Transactions) private readonly transactions!: Database;
  /** Never read. It has the drivers built before every transactional bean, and so destroyed after it. */
  @InjectAll(TransactionDriver) protected readonly drivers!: readonly unknown[];

  @AroundInvoke()
  protected async runInTransaction(call: InvocationContext): Promise<unknown> {
    const label = `${call.targetClass.name}.${String(call.methodName)}`;
    const options = call.binding(Transactional) ?? {};
    const database = options.database === undefined ? this.transactions : this.transactions.sibling(options.database);
    return await database.execute({ label, options, work: () => call.proceed() });
  }
}
