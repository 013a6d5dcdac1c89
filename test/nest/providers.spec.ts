import { describe, expect, it, jest } from '@jest/globals';
import { Controller, forwardRef, Get, Inject, Injectable, Module, Scope } from '@nestjs/common';
import { ContextIdFactory, INQUIRER, ModuleRef, REQUEST } from '@nestjs/core';
import { Alternative } from 'nestjs-cdi';
import { inRequest, kinds, serve, singletonKinds, trace, traced, Traced } from '../ecosystem/support.js';
import { boot } from '../support/boot.js';

describe.each(kinds)('a bean that is $kind', ({ OfKind, providing }) => {
  it('is part of a forwardRef cycle with a plain provider', async () => {
    @OfKind()
    class Hen {
      constructor(@Inject(forwardRef(() => Egg)) private readonly egg) {}
      lay() {
        return this.egg;
      }
    }
    @Injectable()
    class Egg {
      constructor(@Inject(forwardRef(() => Hen)) readonly hen) {}
    }
    const app = await boot(providing(Hen, 'lay', { providers: [Egg] }));
    expect(await inRequest(app, () => app.get(Egg).hen.lay())).toBe(app.get(Egg));
    expect(trace).toEqual(['Hen.lay']);
  });

  @OfKind()
  class Clock {
    now() {
      return 12;
    }
  }
  @Injectable()
  class Alarm {
    constructor(
      readonly clock: Clock,
      readonly ref: ModuleRef,
    ) {}
  }
  const bootClock = () =>
    boot(providing(Clock, 'now', { providers: [Alarm, { provide: 'clock', useExisting: Clock }] }));

  it('is the same through injection, an alias, ModuleRef.get, resolve and create', async () => {
    const app = await bootClock();
    const { clock, ref } = app.get(Alarm);
    const found = [
      app.get(Clock),
      app.get('clock'),
      ref.get(Clock),
      ...app.get(Clock, { each: true }),
      ref.get(Clock, { strict: false }),
      await ref.resolve(Clock),
      (await ref.create(Alarm)).clock,
    ];
    expect(found.map((other) => other === clock)).toEqual(Array(7).fill(true));
    expect([await inRequest(app, () => clock.now()), trace]).toEqual([12, ['Clock.now']]);
  });

  it('can be watched, stubbed and restored with jest.spyOn', async () => {
    const app = await bootClock();
    await inRequest(app, () => {
      const { clock } = app.get(Alarm);
      const spy = jest.spyOn(app.get(Clock), 'now');
      expect([clock.now(), trace.splice(0)]).toEqual([12, ['Clock.now']]);
      spy.mockReturnValue(7);
      expect([clock.now(), spy.mock.calls.length]).toEqual([7, 2]);
      spy.mockRestore();
      trace.length = 0;
      expect([clock.now(), trace]).toEqual([12, ['Clock.now']]);
    });
  });
});

describe.each(singletonKinds)('a bean that is $kind', ({ OfKind, providing }) => {
  it('is the inquirer of a transient provider', async () => {
    @Injectable({ scope: Scope.TRANSIENT })
    class Log {
      constructor(@Inject(INQUIRER) readonly owner: object) {}
    }
    @OfKind()
    class Shop {
      constructor(private readonly log: Log) {}
      owner() {
        return this.log.owner.constructor;
      }
    }
    const app = await boot(providing(Shop, 'owner', { providers: [Log] }));
    expect(app.get(Shop).owner()).toBe(Shop);
  });
});

describe("Nest's own provider features", () => {
  it('forwardRef joins intercepted beans across modules that import each other', async () => {
    @Injectable()
    @Traced()
    class Ping {
      constructor(@Inject(forwardRef(() => Pong)) private readonly pong) {}
      hit(left: number) {
        return left === 0 ? 'ping' : this.pong.hit(left - 1);
      }
    }
    @Injectable()
    class Pong {
      @Inject(forwardRef(() => Ping)) private readonly ping;
      @Traced() hit(left: number) {
        return this.ping.hit(left - 1);
      }
    }
    @Module({ imports: [forwardRef(() => Right)], providers: [Ping], exports: [Ping] })
    class Left {}
    @Module({ imports: [forwardRef(() => Left)], providers: [Pong], exports: [Pong] })
    class Right {}
    const app = await boot(traced({ imports: [Left] }));
    expect([app.get(Ping).hit(2), trace]).toEqual(['ping', ['Ping.hit', 'Pong.hit', 'Ping.hit']]);
  });

  it('Scope.TRANSIENT gives each consumer, and each resolve(), its own intercepted instance', async () => {
    @Injectable({ scope: Scope.TRANSIENT })
    @Traced()
    class Counter {
      count = 0;
      constructor(@Inject(INQUIRER) readonly owner?: object) {}
      next() {
        return ++this.count;
      }
    }
    @Injectable()
    class First {
      constructor(readonly counter: Counter) {}
    }
    @Injectable()
    @Traced()
    class Second extends First {}
    const app = await boot(traced({ providers: [Counter, First, Second] }));
    const injected = [app.get(First).counter, app.get(Second).counter];
    const counters = [...injected, await app.resolve(Counter), await app.resolve(Counter)];
    expect([counters.map((counter) => counter.next()), trace.length]).toEqual([[1, 1, 1, 1], 4]);
    expect(injected.map(({ owner }) => owner?.constructor)).toEqual([First, Second]);
    expect(() => app.get(Counter)).toThrow(/scoped provider/);
  });

  it('Scope.REQUEST gives each context id its own intercepted instance', async () => {
    @Injectable({ scope: Scope.REQUEST })
    class Caller {
      constructor(@Inject(REQUEST) private readonly request) {}
      @Traced() name() {
        return this.request.name;
      }
    }
    const app = await boot(traced({ providers: [Caller] }));
    const [ann, bob] = ['ann', 'bob'].map((name) => {
      const id = ContextIdFactory.create();
      app.registerRequestByContextId({ name }, id);
      return id;
    });
    const callers = await Promise.all([ann, bob, ann].map((id) => app.resolve(Caller, id)));
    expect([callers.map((caller) => caller.name()), trace.length]).toEqual([['ann', 'bob', 'ann'], 3]);
    expect(callers[0]).toBe(callers[2]);
  });

  it('ModuleRef.create() intercepts a class that no module lists, and resolves its points by type', async () => {
    abstract class Mail {}
    @Injectable()
    class Smtp extends Mail {
      @Inject(ModuleRef) readonly ref: ModuleRef;
    }
    class Job {
      @Inject(Mail) readonly property: Mail;
      constructor(@Inject(Mail) readonly parameter: Mail) {}
      @Traced() run() {}
    }
    const app = await boot(traced({ providers: [Smtp] }));
    const { ref } = app.get(Smtp);
    const [job, other] = [await ref.create(Job), await ref.create(Job)];
    job.run();
    expect([job instanceof Job, job === other, trace]).toEqual([true, false, ['Job.run']]);
    expect([job.parameter, job.property].map((mail) => mail === app.get(Smtp))).toEqual([true, true]);
  });

  it('overrideModule() deploys the replacement, and nothing of the original', async () => {
    abstract class Mail {
      abstract send(): string;
    }
    @Injectable()
    @Alternative()
    class Broken extends Mail {
      @Traced() send: never;
    }
    @Injectable()
    class Outbox extends Mail {
      @Traced() send() {
        return 'kept';
      }
    }
    @Module({ providers: [Broken], exports: [Broken] })
    class RealMail {}
    @Module({ providers: [Outbox], exports: [Outbox] })
    class FakeMail {}
    const user = { provide: 'user', useFactory: (mail: Mail) => mail.send(), inject: [Mail] };
    const customize = (builder) => builder.overrideModule(RealMail).useModule(FakeMail);
    const app = await boot(traced({ imports: [RealMail], providers: [user], customize }));
    expect([app.get('user'), trace]).toEqual(['kept', ['Outbox.send']]);
  });

  it('a durable provider is kept for its tenant, and intercepted', async () => {
    const tenants = { a: ContextIdFactory.create(), b: ContextIdFactory.create() };
    ContextIdFactory.apply({
      attach: (contextId, { headers: { tenant } }: any) =>
        tenant && {
          resolve: ({ isTreeDurable }) => (isTreeDurable ? tenants[tenant] : contextId),
          payload: { tenant },
        },
    });
    @Injectable({ scope: Scope.REQUEST, durable: true })
    class Usage {
      private calls = 0;
      constructor(@Inject(REQUEST) private readonly payload) {}
      @Traced() count() {
        return `${this.payload.tenant}${++this.calls}`;
      }
    }
    @Controller()
    @Traced()
    class Meter {
      constructor(private readonly usage: Usage) {}
      @Get() read() {
        return this.usage.count();
      }
    }
    const { get } = await serve(traced({ providers: [Usage], controllers: [Meter] }));
    const answers: string[] = [];
    for (const tenant of 'aba') answers.push(await get('/', { tenant }));
    expect([answers, trace.slice(-2)]).toEqual([
      ['a1', 'b1', 'a2'],
      ['Meter.read', 'Usage.count'],
    ]);
  });
});
