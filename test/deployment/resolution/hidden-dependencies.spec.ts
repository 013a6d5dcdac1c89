import { describe, expect, it } from '@jest/globals';
import { forwardRef, Inject, Injectable, Scope } from '@nestjs/common';
import {
  Dependent,
  Disposes,
  EventMetadata,
  InjectAll,
  InjectionPoint,
  Interceptor,
  LifecycleContext,
  Observes,
  PostConstruct,
  Priority,
  Produces,
} from 'nestjs-cdi';
import { Marked } from '../archives/support.js';
import { boot, codesOf } from '../../support/boot.js';

describe('a cycle', () => {
  it('through an interceptor that has to run at creation stops start-up', async () => {
    @Injectable()
    @Marked()
    class Journal {
      write() {}
    }
    @Interceptor()
    @Marked()
    @Priority(1)
    class Announces {
      constructor(readonly journal: Journal) {}
      @PostConstruct() created(context: LifecycleContext) {
        return context.proceed();
      }
    }
    expect(await codesOf({ providers: [Journal, Announces] })).toEqual(['circular-dependency']);
  });

  it('through a collected bean stops start-up', async () => {
    @Injectable()
    class Host {
      constructor(@InjectAll('plugin') readonly plugins: unknown[]) {}
    }
    const plugin = { provide: 'plugin', inject: [Host], useFactory: (host: Host) => ({ host }) };
    expect(await codesOf({ providers: [Host, plugin] })).toEqual(['circular-dependency']);
  });

  it('is closed by a forwardRef() on one side only', async () => {
    @Injectable()
    class Hen {
      constructor(@Inject(forwardRef(() => Egg)) readonly egg) {}
      @PostConstruct() start() {}
      name() {
        return 'hen';
      }
    }
    @Injectable()
    class Egg {
      constructor(readonly hen: Hen) {}
      name() {
        return 'egg';
      }
    }
    const app = await boot({ providers: [Hen, Egg] });
    expect([app.get(Hen).egg.name(), app.get(Egg).hen.name()]).toEqual(['egg', 'hen']);
  });

  it('of dependent beans is not closed by forwardRef()', async () => {
    @Dependent()
    class Hen {
      constructor(@Inject(forwardRef(() => Egg)) readonly egg) {}
    }
    @Dependent()
    class Egg {
      constructor(@Inject(forwardRef(() => Hen)) readonly hen) {}
    }
    expect(await codesOf({ providers: [Hen, Egg] })).toEqual(['circular-dependency']);
  });

  it('does not arise when a class injects the product of its own static producer', async () => {
    const closed: unknown[] = [];
    class Socket {}
    @Injectable()
    class Client {
      constructor(readonly socket: Socket) {}
      @Produces() static open(): Socket {
        return new Socket();
      }
      close(@Disposes() socket: Socket) {
        closed.push(socket === this.socket);
      }
    }
    await (await boot({ providers: [Client] })).close();
    expect(closed).toEqual([true]);
  });
});

it("tells a provider of Nest's Scope.TRANSIENT its injection point", async () => {
  @Injectable({ scope: Scope.TRANSIENT })
  class Log {
    constructor(readonly point: InjectionPoint) {}
  }
  @Injectable()
  class Shop {
    constructor(readonly log: Log) {}
  }
  expect((await boot({ providers: [Log, Shop] })).get(Shop).log.point.declaringClass).toBe(Shop);
});

it('refuses EventMetadata in the constructor of a bean that has an observer', async () => {
  class Ping {}
  @Injectable()
  class Audit {
    constructor(readonly metadata: EventMetadata) {}
    hear(@Observes() _ping: Ping) {}
  }
  expect(await codesOf({ providers: [Audit] })).toEqual(['misplaced-annotation']);
});
