import { Inject } from '@nestjs/common';
import { AroundInvoke, Interceptor } from '../annotations/markers.js';
import { InvocationContext } from '../interception/invocation-context.js';
import { Transactional, TransactionDriver, Transactions } from './api.js';
import type { TransactionManager } from './transaction-manager.js';

/** Implements `@Transactional()`. List it in `providers` and enable it in beans.xml, like any interceptor. */
@Interceptor()
@Transactional()
export class TransactionInterceptor {
  @Inject(Transactions) private readonly transactions!: TransactionManager;
  @Inject(TransactionDriver) private readonly driver!: TransactionDriver;

  @AroundInvoke()
  protected runInTransaction(call: InvocationContext): Promise<unknown> {
    const label = `${call.targetClass.name}.${String(call.methodName)}`;
    const options = call.binding(Transactional) ?? {};
    return this.transactions.execute(this.driver, { label, options, work: () => call.proceed() });
  }
}
