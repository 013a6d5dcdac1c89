// Starts and closes applications, and prints how much of them the heap keeps. It needs --expose-gc.
import { setImmediate as nextTurn } from 'node:timers/promises';
import { Controller, Get, Injectable, Module, Scope } from '@nestjs/common';
import { LazyModuleLoader, NestFactory } from '@nestjs/core';
import {
  AroundInvoke,
  BeanManager,
  CdiModule,
  Decorator,
  defineInterceptorBinding,
  Delegate,
  Event,
  Interceptor,
  InvocationContext,
  Observes,
  ObservesAsync,
  Produces,
  RequestScoped,
  Transactional,
  TransactionDriver,
  TransactionInterceptor,
} from 'nestjs-cdi';

const Counted = defineInterceptorBinding('Counted');
class Order {}
class Connection {}

@Interceptor()
@Counted()
class Counter {
  calls = 0;
  @AroundInvoke() count(call: InvocationContext) {
    this.calls++;
    return call.proceed();
  }
}
@Injectable()
class Driver extends TransactionDriver {
  run(work) {
    return work({});
  }
  @Produces() connection(): Connection {
    return new Connection();
  }
}
@RequestScoped()
class Basket {
  items = 1;
}
@Injectable({ scope: Scope.TRANSIENT })
class Ledger {
  @Counted() note() {}
}
@Injectable()
class Checkout {
  constructor(
    private readonly basket: Basket,
    private readonly ledger: Ledger,
    private readonly placed: Event<Order>,
  ) {}
  @Transactional() async place() {
    await this.placed.fire(new Order());
    await this.placed.fireAsync(new Order());
    return this.basket.items;
  }
  committed(@Observes({ during: 'afterSuccess' }) _order: Order, _connection: Connection) {
    this.ledger.note();
  }
  @Counted() later(@ObservesAsync() _order: Order) {}
}
@Decorator()
class Doubling {
  constructor(@Delegate() private readonly checkout: Checkout) {}
  async place() {
    return 2 * (await this.checkout.place());
  }
}
@Controller()
class Shop {
  @Get() @Counted() home() {}
}
@Module({ providers: [Ledger] })
class Lazy {}
@Module({
  imports: [
    CdiModule.forRoot({ descriptor: { interceptors: [Counter, TransactionInterceptor], decorators: [Doubling] } }),
  ],
  controllers: [Shop],
  providers: [Counter, TransactionInterceptor, Driver, Basket, Ledger, Checkout, Doubling],
})
class Root {}

const counters: WeakRef<Counter>[] = [];
let work = 0;

async function live(): Promise<void> {
  const app = await (await NestFactory.create(Root, { logger: false, abortOnError: false })).init();
  await app.get(LazyModuleLoader).load(() => Lazy);
  work += await app.get(BeanManager).runInRequest(() => app.get(Checkout).place());
  work += app.get(Counter).calls;
  counters.push(new WeakRef(app.get(Counter)));
  await app.close();
}

async function heapAfter(applications: number): Promise<number> {
  for (let started = 0; started < applications; started++) await live();
  // A WeakRef keeps its target until the end of the turn, and ephemerons can take a second collection.
  for (let round = 0; round < 3; round++) await nextTurn().then(() => gc!());
  return process.memoryUsage().heapUsed;
}

const warm = await heapAfter(100);
const growth = (await heapAfter(400)) - warm;
const kept = counters.filter((counter) => counter.deref()).length;
console.log(JSON.stringify({ started: counters.length, work, kept, bytesEach: Math.round(growth / 400) }));
