import { expect, it } from '@jest/globals';
import { Injectable } from '@nestjs/common';
import {
  Dependent,
  Destroyed,
  Disposes,
  EventMetadata,
  ObserverErrorHandler,
  Observes,
  ObservesAsync,
  Produces,
  RequestScoped,
  SessionScoped,
  Startup,
} from 'nestjs-cdi';
import { boot, logged, problemsOf } from '../support/boot.js';
import { Failures } from './support.js';

class Order {}
const messagesOf = async (...providers) => (await problemsOf({ providers })).map(({ message }) => message);

it('an observed type that TypeScript erased is an error', async () => {
  @Injectable()
  class Vague {
    hear(@Observes() _: { id: number }) {}
  }

  expect(await messagesOf(Vague)).toEqual([expect.stringMatching(/Vague.hear.*@Observes\(TheType\)/s)]);
});

it('EVT-16 a dependent bean cannot have an ifExists observer', async () => {
  @Dependent()
  class Fleeting {
    hear(@Observes({ ifExists: true }) _: Order) {}
  }

  expect(await messagesOf(Fleeting)).toEqual([expect.stringMatching(/Fleeting.hear.*ifExists/)]);
});

@Injectable()
class TwoEvents {
  hear(@Observes() _a: Order, @Observes() _b: Order) {}
}
@Injectable()
class BothKinds {
  hear(@Observes() @ObservesAsync() _: Order) {}
}
@Injectable()
class AlsoProducer {
  @Produces() hear(@Observes() _: Order): Date {
    return new Date();
  }
}
@Injectable()
class AlsoDisposer {
  @Produces() make(): Date {
    return new Date();
  }
  hear(@Observes() _a: Order, @Disposes() _b: Date) {}
}

it.each([TwoEvents, BothKinds, AlsoProducer, AlsoDisposer])(
  'EVT-18 the method of %p is no valid observer',
  async (type) => {
    expect(await messagesOf(type)).toEqual([expect.stringContaining(`${type.name}.hear`)]);
  },
);

it('EVT-18 only an observer method can have EventMetadata', async () => {
  @Injectable()
  class Curious {
    constructor(readonly metadata: EventMetadata) {}
  }

  expect(await messagesOf(Curious)).toEqual([expect.stringMatching(/only into an observer/)]);
});

it('two ObserverErrorHandlers stop start-up', async () => {
  @Injectable()
  class Pager extends ObserverErrorHandler {
    handle() {}
  }

  expect(await messagesOf(Failures, Pager)).toEqual([expect.stringMatching(/ObserverErrorHandler.*Failures.*Pager/s)]);
});

it('an id on an observer that is not durable is an error', async () => {
  @Injectable()
  class Mailer {
    send(@ObservesAsync({ id: 'mail' }) _: Order) {}
  }

  expect(await messagesOf(Mailer)).toEqual([expect.stringMatching(/Mailer.send has an id.*durable: true/s)]);
});

it('an asynchronous observer that nothing can ever call gets a warning', async () => {
  @Injectable()
  class Idle {
    start(@ObservesAsync() _: Startup) {}
    end(@ObservesAsync(Object) @Destroyed(RequestScoped) _: object) {}
    fine(@ObservesAsync() _: Order) {}
  }
  @SessionScoped()
  class Cart {
    hear(@ObservesAsync() _: Order) {}
  }

  await boot({ providers: [Idle, Cart] });

  const warned = logged.warn.flatMap((line) => /observer (\S+) will never be called/.exec(line)?.[1] ?? []);
  expect(warned.sort()).toEqual(['Cart.hear', 'Idle.end', 'Idle.start']);
});
