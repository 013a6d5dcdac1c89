import { Inject } from '@nestjs/common';
import { AroundInvoke, Interceptor } from '../annotations/markers.js';
import { InvocationContext } from '../interception/invocation-context.js';
import { Transactional, Transactions } from './api.js';
import type { Database } from './database.js';

/** Implements `@Transactional()`. A database module provides it, and beans.xml enables it like any interceptor. */
@Interceptor()
@Transactional()
export class TransactionInterceptor {
  @Inject(Transactions) private readonly transactions!: Database;

  @AroundInvoke()
  protected async runInTransaction(call: InvocationContext): Promise<unknown> {
    const label = `${call.targetClass.name}.${String(call.methodName)}`;
    const options = call.binding(Transactional) ?? {};
    const database = options.database === undefined ? this.transactions : this.transactions.of(options.database);
    return await (database as Database).execute({ label, options, work: () => call.proceed() });
  }
}
