import { describe, expect, it } from '@jest/globals';
import { Catch, Controller, Get, Injectable, SetMetadata, UseFilters } from '@nestjs/common';
import { DiscoveryModule, DiscoveryService, MetadataScanner, Reflector } from '@nestjs/core';
import {
  CommandBus,
  CommandHandler,
  CqrsModule,
  EventBus,
  EventsHandler,
  ofType,
  QueryBus,
  QueryHandler,
  Saga,
} from '@nestjs/cqrs';
import { EventEmitter2, EventEmitterModule, OnEvent } from '@nestjs/event-emitter';
import { Cron, ScheduleModule, SchedulerRegistry, Timeout } from '@nestjs/schedule';
import { ActivateRequestContext, Alternative, RequestScoped } from 'nestjs-cdi';
import { map } from 'rxjs';
import { boot, logged } from '../support/boot.js';
import { handlerKinds, inRequest, kinds, serve, signal, singletonKinds, trace, traced, Traced } from './support.js';

const YEARLY = '0 0 1 1 *';

describe.each(singletonKinds)('a bean that is $kind', ({ OfKind, providing }) => {
  it('runs as a cron job of @nestjs/schedule', async () => {
    const [ran, run] = signal<string>();
    @OfKind()
    class Reports {
      #name = 'yearly';
      @Cron(YEARLY, { name: 'reports' }) send() {
        run(this.#name);
      }
    }
    const app = await boot(providing(Reports, 'send', { imports: [ScheduleModule.forRoot()] }));
    await app.get(SchedulerRegistry).getCronJob('reports').fireOnTick();
    expect(logged.error).toEqual([]);
    expect([await ran, trace]).toEqual(['yearly', ['Reports.send']]);
  });
});

describe.each(handlerKinds)('a bean that is $kind', ({ OfKind, providing }) => {
  it('listens through @nestjs/event-emitter, once', async () => {
    @OfKind()
    class Mailer {
      @OnEvent('order.placed') mail(id: number) {
        return `mailed ${id}`;
      }
    }
    const app = await boot(providing(Mailer, 'mail', { imports: [EventEmitterModule.forRoot()] }));
    expect(await inRequest(app, () => app.get(EventEmitter2).emitAsync('order.placed', 7))).toEqual(['mailed 7']);
    expect(trace).toEqual(['Mailer.mail']);
  });

  it('handles a command of @nestjs/cqrs', async () => {
    class Place {}
    @OfKind()
    @CommandHandler(Place)
    class Placing {
      async execute() {
        return 'placed';
      }
    }
    const app = await boot(providing(Placing, 'execute', { imports: [CqrsModule.forRoot()] }));
    expect([await inRequest(app, () => app.get(CommandBus).execute(new Place())), trace]).toEqual([
      'placed',
      ['Placing.execute'],
    ]);
  });

  it('handles a query of @nestjs/cqrs', async () => {
    class Count {}
    @QueryHandler(Count)
    @OfKind()
    class Counting {
      async execute() {
        return 3;
      }
    }
    const app = await boot(providing(Counting, 'execute', { imports: [CqrsModule.forRoot()] }));
    expect([await inRequest(app, () => app.get(QueryBus).execute(new Count())), trace]).toEqual([
      3,
      ['Counting.execute'],
    ]);
  });

  it('handles an event of @nestjs/cqrs', async () => {
    class Placed {}
    const [handled, handle] = signal<object>();
    @EventsHandler(Placed)
    @OfKind()
    class Shipping {
      handle(event: Placed) {
        handle(event);
      }
    }
    const app = await boot(providing(Shipping, 'handle', { imports: [CqrsModule.forRoot()] }));
    await inRequest(app, () => app.get(EventBus).publish(new Placed()));
    expect([await handled, trace]).toEqual([new Placed(), ['Shipping.handle']]);
  });
});

describe('a class with only the decorator of its package', () => {
  it('XML-03 is intercepted as a command, query or event handler of @nestjs/cqrs', async () => {
    class Place {}
    class Count {}
    class Placed {}
    const [handled, handle] = signal();
    @CommandHandler(Place)
    @Traced()
    class Placing {
      constructor(private readonly events: EventBus) {}
      async execute() {
        this.events.publish(new Placed());
      }
    }
    @EventsHandler(Placed)
    class Shipping {
      @Traced() handle() {
        handle();
      }
    }
    @Traced()
    @QueryHandler(Count)
    class Counting {
      async execute() {
        return 3;
      }
    }
    const app = await boot(
      traced({ imports: [CqrsModule.forRoot()], providers: [Placing, Shipping, Counting], strict: true }),
    );
    await app.get(CommandBus).execute(new Place());
    await handled;
    expect(await app.get(QueryBus).execute(new Count())).toBe(3);
    expect(trace).toEqual(['Placing.execute', 'Shipping.handle', 'Counting.execute']);
  });

  it('XML-03 is intercepted as an exception filter', async () => {
    @Catch()
    @Traced()
    class Apology {
      catch(_error, host) {
        host.switchToHttp().getResponse().send('sorry');
      }
    }
    @Controller()
    @UseFilters(Apology)
    class Broken {
      @Get() fail() {
        throw new Error('broken');
      }
    }
    const { get } = await serve(traced({ controllers: [Broken], strict: true }));
    expect([await get('/'), trace]).toEqual(['sorry', ['Apology.catch']]);
  });
});

describe.each(kinds)('a bean that is $kind', ({ OfKind, providing }) => {
  it('is found by DiscoveryService, with its class and its metadata', async () => {
    const Plugin = DiscoveryService.createDecorator<string>();
    @Plugin('csv')
    @OfKind()
    class Exporter {
      @SetMetadata('action', 'export') run() {
        return 'ran';
      }
    }
    const app = await boot(providing(Exporter, 'run', { imports: [DiscoveryModule] }));
    const discovery = app.get(DiscoveryService);
    const found = discovery.getProviders({ metadataKey: Plugin.KEY });
    expect(found.map(({ metatype }) => metatype)).toEqual([Exporter]);
    expect(discovery.getMetadataByDecorator(Plugin, found[0])).toBe('csv');

    const { instance } = found[0];
    const methods = new MetadataScanner().getAllMethodNames(Object.getPrototypeOf(instance));
    expect(methods.map((name) => [name, new Reflector().get('action', instance[name])])).toEqual([['run', 'export']]);
    expect([instance.constructor, await inRequest(app, () => instance.run()), trace]).toEqual([
      Exporter,
      'ran',
      ['Exporter.run'],
    ]);
  });
});

describe('explorers', () => {
  it('still schedule a singleton that depends on a request-scoped bean', async () => {
    const [ran, run] = signal<number>();
    @RequestScoped()
    class Batch {
      size = 5;
    }
    @Injectable()
    class Job {
      constructor(private readonly batch: Batch) {}
      @Timeout(0) @ActivateRequestContext() run() {
        run(this.batch.size);
      }
    }
    await boot({ imports: [ScheduleModule.forRoot()], providers: [Batch, Job] });
    expect([await ran, logged.warn]).toEqual([5, []]);
  });

  it('do not find an alternative that is not enabled', async () => {
    const Plugin = DiscoveryService.createDecorator();
    @Plugin()
    @Alternative()
    @Injectable()
    class Spare {
      @Cron(YEARLY) tick() {}
      @OnEvent('tick') listen() {}
    }
    const countsWith = async (alternatives) => {
      const imports = [DiscoveryModule, ScheduleModule.forRoot(), EventEmitterModule.forRoot()];
      const app = await boot({ imports, providers: [Spare], descriptor: { alternatives } });
      return [
        app.get(DiscoveryService).getProviders({ metadataKey: Plugin.KEY }).length,
        app.get(SchedulerRegistry).getCronJobs().size,
        app.get(EventEmitter2).listenerCount('tick'),
      ];
    };
    expect(await countsWith([])).toEqual([0, 0, 0]);
    expect(await countsWith([Spare])).toEqual([1, 1, 1]);
  });

  it('run the saga of an intercepted bean', async () => {
    class Placed {}
    class Ship {}
    const [shipped, ship] = signal();
    @Injectable()
    @Traced()
    class Sagas {
      @Saga() placed = (events) => events.pipe(ofType(Placed), map(this.next.bind(this)));
      next() {
        return new Ship();
      }
    }
    @CommandHandler(Ship)
    @Injectable()
    @Traced()
    class Shipping {
      async execute() {
        ship();
      }
    }
    const app = await boot(traced({ imports: [CqrsModule.forRoot()], providers: [Sagas, Shipping] }));
    app.get(EventBus).publish(new Placed());
    await shipped;
    expect(trace).toEqual(['Shipping.execute']);
  });
});
