import { inspect } from 'node:util';
import { beforeEach, describe, expect, it } from '@jest/globals';
import { Controller, Get, Injectable, Module, Scope, type ModuleMetadata } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import {
  AutoClose,
  BeanManager,
  BeanStore,
  CdiModule,
  ContextOf,
  defineScope,
  InjectAll,
  ObservesAsync,
  PostConstruct,
  Produces,
  RequestScoped,
  ScopeContext,
} from 'nestjs-cdi';
import { Quote, Quoted } from '../interception/tracing.js';
import { closeAfterTest, logged, logger } from '../support/boot.js';

let seen: string[];
beforeEach(() => void (seen = []));

/** As tracing tools do: a proxy around every object. They differ in the `this` that they give to its methods. */
const tracing = (receiverOf: (instance, proxy) => object) => (instance) => {
  if (typeof instance !== 'object' || instance === null) return instance;
  // Of the objects that need to be their own `this`, it knows those of Nest and of the library.
  const isDirect = instance instanceof Map || instance instanceof BeanManager;
  const proxy = new Proxy(instance, {
    get(target, key) {
      const value = target[key];
      if (typeof value !== 'function' || key === 'constructor') return value;
      const traced = (...args) => (
        seen.push(String(key)),
        value.apply(isDirect ? target : receiverOf(target, proxy), args)
      );
      return Object.setPrototypeOf(traced, value);
    },
  });
  return proxy;
};

describe.each([
  ['on the instance', { instanceDecorator: tracing((instance) => instance) }],
  ['on its proxy', { instanceDecorator: tracing((_, proxy) => proxy) }],
  ['on its proxy, and is frozen', Object.freeze({ instanceDecorator: tracing((_, proxy) => proxy) })],
])("Nest's instrument option, with a tool that runs methods %s", (_, instrument) => {
  async function create({ providers = [], controllers }: ModuleMetadata) {
    @Module({
      imports: [CdiModule.forRoot({ descriptor: { interceptors: [Quote] } })],
      providers: [Quote, ...providers],
      controllers,
    })
    class App {}
    return closeAfterTest(await NestFactory.create(App, { logger, abortOnError: false, instrument } as object));
  }
  const start = async (...providers) => (await create({ providers })).init();

  it('leaves beans intercepted, and each request with a context of its own', async () => {
    @RequestScoped()
    class Counter {
      count = 0;
      @Quoted() next() {
        return ++this.count;
      }
    }
    @Controller()
    @Quoted()
    class Counts {
      constructor(private readonly counter: Counter) {}
      @Get() get() {
        return `${this.counter.next()}${this.counter.next()}`;
      }
    }
    const app = await create({ providers: [Counter], controllers: [Counts] });
    await app.listen(0, '127.0.0.1');
    const get = async () => (await fetch(await app.getUrl())).text();
    expect([await get(), await get()]).toEqual(['<<1><2>>', '<<1><2>>']);
  });

  it.each([
    ['a singleton', Injectable()],
    ['a transient bean', Injectable({ scope: Scope.TRANSIENT })],
    ['a scoped bean', RequestScoped()],
  ])('runs the methods of %s on the instance, and lets the tool see the call', async (_, scope) => {
    @scope
    class Vault {
      #gold = 7;
      @Quoted() count() {
        return this.#gold;
      }
    }
    const app = await start(Vault);
    const vault = await app.resolve(Vault);
    expect(await app.get(BeanManager).runInRequest(() => vault.count())).toBe('<7>');
    expect(seen).toContain('count');
  });

  it('gives a value its bindings and its callbacks', async () => {
    let starts = 0;
    @Injectable()
    class Clock {
      #hour = 12;
      @PostConstruct() start() {
        starts++;
      }
      @Quoted() now() {
        return this.#hour;
      }
    }
    const app = await start({ provide: Clock, useValue: new Clock() });
    expect([app.get(Clock).now(), starts, logged.warn]).toEqual(['<12>', 1, []]);
  });

  it('knows an object that a factory hands on', async () => {
    abstract class Payment {}
    @Injectable()
    class Card extends Payment {}
    @Injectable()
    class Till {
      constructor(@InjectAll(Payment) readonly all: Payment[]) {}
    }
    const app = await start(Card, Till, { provide: Payment, useFactory: (card) => card, inject: [Card] });
    expect(app.get(Till).all).toHaveLength(1);
    expect([...app.get(BeanManager).select(Payment)]).toHaveLength(1);
  });

  it('leaves a singleton open when a product that is the same object ends', async () => {
    let closed = 0;
    @AutoClose()
    @Injectable()
    class Pool {
      close() {
        closed++;
      }
    }
    abstract class Connection {
      abstract close(): void;
    }
    @Injectable()
    class Connections {
      @Produces() @RequestScoped() @AutoClose() connection(pool: Pool): Connection {
        return pool;
      }
    }
    const app = await start(Pool, Connections);
    await app.get(BeanManager).runInRequest(() => Object.keys(app.get(Connection)));
    expect(closed).toBe(0);
    await app.close();
    expect(closed).toBe(1);
  });

  it("gives an asynchronous observer the sender's scoped bean that a payload holds", async () => {
    @RequestScoped()
    class CurrentUser {
      name = 'nobody';
    }
    class Placed {
      constructor(readonly user: CurrentUser) {}
    }
    const heard: string[] = [];
    @Injectable()
    class Mailer {
      send(@ObservesAsync() { user }: Placed) {
        heard.push(user.name);
      }
    }
    const app = await start(CurrentUser, Mailer);
    const [beans, user] = [app.get(BeanManager), app.get(CurrentUser)];
    await beans.runInRequest(() => ((user.name = 'ann'), beans.event().fireAsync(new Placed(user))));
    expect(heard).toEqual(['ann']);
  });

  it('builds no scoped bean for Nest, or for a log line outside a context', async () => {
    const SiteScoped = defineScope('SiteScoped');
    let built = 0;
    @ContextOf(SiteScoped)
    @Injectable()
    class Sites extends ScopeContext {
      store = new BeanStore();
      current() {
        return this.store;
      }
    }
    @SiteScoped()
    class Theme {
      number = ++built;
    }
    @RequestScoped()
    class Basket {}
    const app = await start(Sites, Theme, Basket);
    expect([built, inspect(app.get(Basket))]).toEqual([0, expect.stringContaining('no instance in this context')]);
  });

  it('reports the bindings of a global guard that was made with new, and not those of a bean', async () => {
    @Injectable()
    class Guard {
      @Quoted() canActivate() {
        return true;
      }
    }
    const warningsWith = async (guardIn) => {
      const app = await create({ providers: [Guard] });
      await app.useGlobalGuards(guardIn(app)).init();
      return logged.warn.splice(0);
    };
    expect(await warningsWith((app) => app.get(Guard))).toEqual([]);
    expect(await warningsWith(() => new Guard())).toEqual([expect.stringContaining('useGlobalGuards() is given')]);
  });
});
