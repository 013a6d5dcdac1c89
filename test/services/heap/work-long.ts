// Does one kind of work a million times, and prints how much the heap grew meanwhile. It needs --expose-gc.
import { setImmediate as nextTurn } from 'node:timers/promises';
import { Injectable, Module } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { BeanManager, CdiModule, defineQualifier, Dependent, Observes, PreDestroy, RequestScoped } from 'nestjs-cdi';

const Tenant = defineQualifier<unknown>('Tenant');
class Order {}
let done = 0;

@RequestScoped()
class Basket {
  open() {}
  @PreDestroy() close() {
    done++;
  }
}
@Injectable()
class Ledger {
  note(@Observes() _order: Order) {
    done++;
  }
}
@Dependent()
class Receipt {
  print() {
    done++;
  }
}
@Module({ imports: [CdiModule.forRoot({ descriptor: {} })], providers: [Basket, Ledger, Receipt] })
class Root {}

const app = await NestFactory.createApplicationContext(Root, { logger: false, abortOnError: false });
const [beans, basket] = [app.get(BeanManager), app.get(Basket)];

/** No two are alike, as when they come from user input. */
const tenant = (index: number) => Tenant([`tenant ${index}`, Symbol(), new Order(), { index }][index % 4]);

const work = {
  'request contexts': () => beans.runInRequest(() => basket.open()),
  events: (index: number) => beans.event(tenant(index)).fire(new Order()),
  lookups: (index: number) =>
    beans.select(Receipt, tenant(index)).isUnsatisfied() && beans.select(Receipt).get().print(),
}[process.argv[2]]!;

let next = 0;
async function heapAfter(times: number): Promise<number> {
  for (const end = next + times; next < end; next++) {
    await work(next);
    // A WeakMap's table never shrinks, so its size would otherwise depend on how long V8 put off collecting.
    if (next % 20_000 === 0) gc!();
  }
  // Ephemerons can take a second collection.
  for (let round = 0; round < 3; round++) await nextTurn().then(() => gc!());
  return process.memoryUsage().heapUsed;
}

const warm = await heapAfter(100_000);
const growth = (await heapAfter(1_000_000)) - warm;
console.log(JSON.stringify({ done, growth }));
await app.close();
