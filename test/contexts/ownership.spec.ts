import { AsyncLocalStorage } from 'node:async_hooks';
import { EventEmitter } from 'node:events';
import { describe, expect, it, jest } from '@jest/globals';
import { Controller, Injectable, Param, Post, Sse } from '@nestjs/common';
import {
  ActivateRequestContext,
  BeanManager,
  Decorator,
  Delegate,
  Event,
  ObserverErrorHandler,
  Observes,
  ObservesAsync,
  PostConstruct,
  Priority,
} from 'nestjs-cdi';
import { defer, filter, finalize, firstValueFrom, map, of, range, Subject, take, tap, toArray } from 'rxjs';
import { Failures } from '../events/support.js';
import { boot } from '../support/boot.js';
import { bootTransactional, RecordingDriver, using } from '../transactions/support.js';
import { bootOwners, CurrentUser, INACTIVE, Lives, Pool, PooledDriver } from './owners.js';
import { call, gate, PLATFORMS, serve, until } from './support.js';

class Notice {
  constructor(readonly to: unknown) {}
}

/** Keeps a current transaction of its own, as some ORMs do. */
class TrackingDriver extends RecordingDriver {
  readonly own = new AsyncLocalStorage<number | undefined>();
  override run<R>(work: (tx: number) => Promise<R>) {
    return super.run((tx) => this.own.run(tx, () => work(tx)));
  }
  override suspend<R>(work: () => Promise<R>) {
    return this.own.run(undefined, work);
  }
}

describe('a subscriber of event.stream()', () => {
  it.each(PLATFORMS)('on %s, filters an @Sse() route by its own user, and not the publisher', async (platform) => {
    let listening = 0;
    @Controller()
    class Notices {
      constructor(
        private readonly user: CurrentUser,
        private readonly event: Event<Notice>,
      ) {}
      @Sse(':name') listen(@Param('name') name: string) {
        this.user.name = name;
        return defer(() => (listening++, this.event.stream(Notice))).pipe(
          filter(({ to }) => to === this.user.name),
          map(({ to }) => ({ data: `for ${to}` })),
          take(1),
        );
      }
      @Post(':to') send(@Param('to') to: string) {
        this.user.name = 'ann';
        return this.event.fire(new Notice(to));
      }
    }
    const { port } = await serve(platform, { controllers: [Notices], providers: [Lives, CurrentUser] });
    const answers = ['ann', 'bob'].map((name) => call(port, `/${name}`));
    await until(() => listening === 2);
    for (const to of ['ann', 'bob']) await call(port, `/${to}`, { method: 'POST' });
    expect((await Promise.all(answers)).map(({ text }) => /for \w+/.exec(text)?.[0])).toEqual(['for ann', 'for bob']);
  });

  it.each(['fire', 'fireSync', 'fireAsync'] as const)('hears %s in its own frame', async (method) => {
    const { manager, as, seen, within } = await bootOwners();
    const subscribed = gate();
    const heard = as('ann', () => (subscribed.open(), firstValueFrom(manager.event().stream(Notice).pipe(map(seen)))));
    await subscribed.opened;
    await as('bob', () => within.required(() => manager.event()[method](new Notice('ann'))));
    expect(await heard).toEqual(['ann', 'ann', undefined]);
  });

  it("is outside the publisher's transaction, and outside the one that a library tracks for it", async () => {
    const driver = new TrackingDriver();
    const { app, within } = await bootTransactional({ providers: [using(driver)] });
    const event = app.get(BeanManager).event();
    const published = gate();
    const work: unknown[] = [];
    event.stream(Notice).subscribe(() =>
      work.push(
        driver.own.getStore(),
        within.required(() => published.opened),
      ),
    );
    await within.required(() => event.fire(new Notice('ann')));
    published.open();
    expect(await Promise.all(work)).toEqual([undefined, undefined]);
    expect(driver.log).toEqual(['begin 1', 'begin 2', 'commit 1', 'commit 2']);
  });

  it('gets an error once its request has ended, however the event is fired', async () => {
    const { manager, as, seen } = await bootOwners();
    const heard: unknown[] = [];
    await as('ann', () =>
      manager
        .event()
        .stream(Notice)
        .subscribe(() => heard.push(seen())),
    );
    await as('bob', () => Promise.all([manager.event().fire(new Notice(1)), manager.event().fireAsync(new Notice(2))]));
    expect(heard).toEqual(Array(2).fill([INACTIVE, INACTIVE, undefined]));
  });

  it('has a new request context for each fireAsync() if it subscribed at start-up', async () => {
    const heard: string[] = [];
    @Injectable()
    class Indexer {
      constructor(
        private readonly user: CurrentUser,
        private readonly event: Event<Notice>,
      ) {}
      @PostConstruct() subscribe() {
        this.event.stream(Notice).subscribe(() => heard.push(this.user.name));
      }
      onModuleInit() {
        this.subscribe();
      }
    }
    const { manager, as } = await bootOwners([Indexer]);
    await as('bob', () => manager.event().fireAsync(new Notice(1)));
    expect(heard).toEqual(['nobody', 'nobody']);
  });
});

it("a driver that calls back from someone else's release still runs the method for its caller", async () => {
  const { as, seen, within } = await bootOwners([], new PooledDriver());
  const all = await Promise.all(['ann', 'bob', 'eve'].map((name) => as(name, () => within.required(seen))));
  expect(all).toEqual([
    ['ann', 'ann', 1],
    ['bob', 'bob', 2],
    ['eve', 'eve', 3],
  ]);
});

describe('an observer of a transaction phase', () => {
  it.each(['beforeCompletion', 'afterSuccess'] as const)("in %s has the sender's contexts", async (during) => {
    const heard: unknown[] = [];
    @Injectable()
    class Mailer {
      send(@Observes({ during }) _notice: Notice) {
        heard.push(seen());
      }
    }
    const { manager, as, seen, within, lives } = await bootOwners([Mailer]);
    await as('admin', () =>
      within.required(async () => {
        for (const name of ['ann', 'bob']) await as(name, () => manager.event().fire(new Notice(name)));
      }),
    );
    const tx = during === 'beforeCompletion' ? 1 : undefined;
    expect(heard).toEqual([
      ['ann', 'ann', tx],
      ['bob', 'bob', tx],
    ]);
    expect(lives.destroyed).toEqual(['ann', 'bob', 'admin']);
  });
});

describe('a payload of fireAsync() that holds a scoped bean', () => {
  const wrappers: [string, (user: unknown) => unknown, (to: any) => any][] = [
    ['in a field', (user) => user, (to) => to],
    ['deep in plain data', (user) => ({ list: [{ user }] }), (to) => to.list[0].user],
    ['in a Map of Sets', (user) => new Map([['users', new Set([user])]]), (to) => [...to.get('users')][0]],
  ];

  it.each(wrappers)("%s gives the sender's values, even after the sender has returned", async (_, wrap, unwrap) => {
    const senderReturned = gate();
    const heard: unknown[] = [];
    @Injectable()
    class Mailer {
      async send(@ObservesAsync() { to }: Notice) {
        await senderReturned.opened;
        heard.push(unwrap(to).name, seen());
      }
    }
    const { manager, as, user, seen, within, lives } = await bootOwners([Mailer]);
    let sent;
    await as('ann', () => within.required(() => void (sent = manager.event().fireAsync(new Notice(wrap(user))))));
    expect(lives.destroyed).toEqual([]);
    senderReturned.open();
    await sent;
    expect(heard).toEqual(['ann', ['ann', 'ann', undefined]]);
    expect([lives.built, lives.destroyed]).toEqual([1, ['ann']]);
  });

  it('is refused where the sender has no such context, rather than shown as a blank bean', async () => {
    @Injectable()
    class Mailer {
      send(@ObservesAsync() _notice: Notice) {}
    }
    const { app, manager, user } = await bootOwners([Mailer, { provide: ObserverErrorHandler, useClass: Failures }]);
    await expect(manager.event().fireAsync(new Notice(user))).rejects.toThrow('CurrentUser is @RequestScoped()');
    expect(app.get<Failures>(ObserverErrorHandler).lines).toHaveLength(1);
  });

  it('is not confused with one that names a service which injects such a bean', async () => {
    const heard: string[] = [];
    @Injectable()
    class Mailer {
      constructor(readonly user: CurrentUser) {}
      send(@ObservesAsync() _notice: Notice) {
        heard.push(this.user.name);
      }
    }
    const { app, manager, as } = await bootOwners([Mailer]);
    const cyclic: any = { source: app.get(Mailer) };
    cyclic.self = cyclic;
    await as('ann', () => manager.event().fireAsync(new Notice(cyclic)));
    expect(heard).toEqual(['nobody']);
  });
});

describe('@ActivateRequestContext({ fresh: true })', () => {
  @Injectable()
  class Jobs {
    constructor(private readonly user: CurrentUser) {}
    @ActivateRequestContext({ fresh: true }) async run(name: string, work: () => unknown) {
      this.user.name = name;
      return work();
    }
    @ActivateRequestContext({ fresh: true }) now(work: () => unknown): unknown {
      return work();
    }
  }

  it("isolates a job that a queue starts from another user's callback", async () => {
    const { app, as, seen, within, lives } = await bootOwners([Jobs]);
    const queue = new Pool();
    const [occupied, queued] = [gate(), gate()];
    const ann = as('ann', () =>
      within.required(async () => {
        await queue.run(() => (occupied.open(), queued.opened));
        await job;
        return seen();
      }),
    );
    await occupied.opened;
    const job = queue.run(() => app.get(Jobs).run('bob', seen));
    queued.open();
    expect([await job, await ann]).toEqual([
      ['bob', INACTIVE, undefined],
      ['ann', 'ann', 1],
    ]);
    expect(lives.destroyed).toEqual(['bob', 'ann']);
  });

  it('keeps a synchronous method synchronous, and leaves the transaction that a library tracks', async () => {
    const driver = new TrackingDriver();
    const { app, as, seen, within } = await bootOwners([Jobs], driver);
    const look = () => [...seen(), driver.own.getStore()];
    const jobs = app.get(Jobs);
    const both = await as('ann', () => within.required(async () => [jobs.now(look), await jobs.run('bob', look)]));
    expect(both).toEqual([
      ['nobody', INACTIVE, undefined, undefined],
      ['bob', INACTIVE, undefined, undefined],
    ]);
  });

  it("emits its Observable to the subscriber in the subscriber's frame", async () => {
    const { app, as, seen, user } = await bootOwners([Jobs]);
    const names = () => app.get(Jobs).now(() => defer(() => of(user.name))) as ReturnType<typeof of>;
    const emitted = await as('ann', () => firstValueFrom(names().pipe(map((inner) => [inner, ...seen()]))));
    expect(emitted).toEqual(['nobody', 'ann', 'ann', undefined]);
  });

  it('leaves the transaction in an application that has no scoped bean', async () => {
    @Injectable()
    class Plain {
      @ActivateRequestContext({ fresh: true }) async run(work: () => unknown) {
        return work();
      }
    }
    const { app, within, transactions } = await bootTransactional({ providers: [Plain, using(new RecordingDriver())] });
    expect(await within.required(() => app.get(Plain).run(() => transactions.current))).toBeUndefined();
  });

  it.each([[{ fresh: 'yes' }], [{ frsh: true }], [true]])('refuses the options %j', (options) => {
    expect(() => ActivateRequestContext(options as never)).toThrow('Write @ActivateRequestContext({ fresh: true })');
  });
});

describe('BeanManager.bind()', () => {
  it('runs a callback in the contexts and transaction of the moment, whoever calls it', async () => {
    const { manager, as, seen, within } = await bootOwners();
    const emitter = new EventEmitter();
    const heard: unknown[] = [];
    await as('ann', () =>
      within.required(async () => {
        emitter.on(
          'tick',
          manager.bind(() => heard.push(seen())),
        );
        await as('bob', () => within.requiresNew(() => (emitter.emit('tick'), heard.push(seen()))));
      }),
    );
    await as('eve', () => within.required(() => emitter.emit('tick')));
    expect(heard).toEqual([
      ['ann', 'ann', 1],
      ['bob', 'bob', 2],
      [INACTIVE, INACTIVE, 'TransactionStateError'],
    ]);
  });

  it('keeps this, the arguments, the length, the result and the error', async () => {
    const { manager } = await bootOwners();
    const bound = manager.bind(function (this: unknown, a: number, b: number) {
      if (a < 0) throw new RangeError('negative');
      return [this, a + b];
    });
    expect([bound.length, bound.call('self', 1, 2)]).toEqual([2, ['self', 3]]);
    expect(() => bound(-1, 0)).toThrow(RangeError);
  });

  it('holds when the callback is called again from a context that it opened', async () => {
    const { manager, as, user } = await bootOwners();
    const names: string[] = [];
    await as('ann', async () => {
      const bound = manager.bind(
        (isFirst: boolean) => (names.push(user.name), isFirst && as('bob', () => bound(false))),
      );
      await bound(true);
    });
    expect(names).toEqual(['ann', 'ann']);
  });

  it('covers the steps of a generator that the callback returns', async () => {
    const { manager, as, user } = await bootOwners();
    const name = await as('ann', () => {
      const names = manager.bind(async function* () {
        yield user.name;
      });
      return as('bob', async () => (await names().next()).value);
    });
    expect(name).toBe('ann');
  });

  it('subscribes to an Observable, emits, completes and unsubscribes in that frame', async () => {
    const { manager, as, user } = await bootOwners();
    const shared = new Subject<void>();
    const steps: string[] = [];
    const note = (step: string) => () => void steps.push(`${step} ${user.name}`);
    await as('ann', async () => {
      const bound = manager.bind(defer(() => (note('subscribe')(), shared)).pipe(finalize(note('unsubscribe'))));
      await as('bob', () => {
        bound.subscribe().unsubscribe();
        bound.subscribe({ next: note('next'), complete: note('complete') });
        shared.next();
        shared.complete();
      });
    });
    expect(steps).toEqual(
      ['subscribe', 'unsubscribe', 'subscribe', 'next', 'complete', 'unsubscribe'].map((step) => `${step} ann`),
    );
  });

  it('lets take() stop a source that emits synchronously', async () => {
    const { manager } = await bootOwners();
    const emitted = jest.fn();
    await firstValueFrom(manager.bind(range(0, 100).pipe(tap(emitted))).pipe(take(2), toArray()));
    expect(emitted).toHaveBeenCalledTimes(2);
  });

  it('still binds when BeanManager has a decorator that extends it', async () => {
    @Decorator()
    @Priority(1)
    class Watching extends (BeanManager as abstract new () => object) {
      constructor(@Delegate(BeanManager) private readonly delegate: BeanManager) {
        super();
      }
      describe() {
        return { watched: this.delegate.describe() };
      }
    }
    const { manager, as, user } = await bootOwners([Watching]);
    expect(manager.describe()).toHaveProperty('watched');
    const name = await as('ann', () => {
      const read = manager.bind(() => user.name);
      return as('bob', read);
    });
    expect(name).toBe('ann');
  });

  it.each([undefined, 'name', Promise.resolve()])('refuses %p', async (given) => {
    const { manager } = await bootOwners();
    expect(() => manager.bind(given as never)).toThrow('bind() takes a function or an Observable');
  });
});

it('an application with no scoped bean and no transaction never enters an AsyncLocalStorage', async () => {
  const heard: string[] = [];
  @Injectable()
  class Plain {
    @ActivateRequestContext({ fresh: true }) async fresh() {
      heard.push('fresh');
    }
    later(@ObservesAsync() _notice: Notice) {
      heard.push('observer');
    }
  }
  const uses = [jest.spyOn(AsyncLocalStorage.prototype, 'run'), jest.spyOn(AsyncLocalStorage.prototype, 'enterWith')];
  try {
    const app = await boot({ providers: [Plain] });
    const manager = app.get(BeanManager);
    manager.bind(manager.event().stream(Notice)).subscribe(manager.bind(() => heard.push('stream')));
    await manager.event().fireAsync(new Notice(1));
    await app.get(Plain).fresh();
    await app.close();
    expect(heard).toEqual(['observer', 'stream', 'fresh']);
    expect(uses.map((use) => use.mock.calls.length)).toEqual([0, 0]);
  } finally {
    jest.restoreAllMocks();
  }
});
