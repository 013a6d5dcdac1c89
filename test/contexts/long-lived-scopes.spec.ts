import { describe, expect, it } from '@jest/globals';
import { Controller, Get, Inject, Injectable, Module, Scope } from '@nestjs/common';
import { LazyModuleLoader, REQUEST } from '@nestjs/core';
import {
  Alternative,
  BeanManager,
  BeanStore,
  ContextNotActiveError,
  ContextOf,
  defineScope,
  Dependent,
  PreDestroy,
  Priority,
  ScopeContext,
} from 'nestjs-cdi';
import { boot } from '../support/boot.js';
import { CurrentUser, Lives } from './owners.js';
import { call, gate, PLATFORMS, serve } from './support.js';

const SiteScoped = defineScope('SiteScoped');

describe('a bean of a custom scope that outlives requests', () => {
  @Injectable()
  @ContextOf(SiteScoped)
  class Sites extends ScopeContext {
    private readonly store = new BeanStore();
    current() {
      return this.store;
    }
  }

  it.each(PLATFORMS)("on %s, reads each caller's own REQUEST, and so do its dependent objects", async (platform) => {
    let built = 0;
    @Dependent()
    class Locale {
      constructor(@Inject(REQUEST) readonly request: any) {}
    }
    @SiteScoped()
    class Greeter {
      constructor(
        @Inject(REQUEST) private readonly request: any,
        private readonly locale: Locale,
      ) {
        built++;
      }
      greet() {
        return `${this.request.headers.user} ${this.locale.request.headers.user}`;
      }
    }
    @Controller()
    class Pages {
      constructor(private readonly greeter: Greeter) {}
      @Get() show() {
        return this.greeter.greet();
      }
    }
    const { app, port } = await serve(platform, { controllers: [Pages], providers: [Sites, Greeter, Locale] });
    expect(built).toBe(0);
    const greet = async (user: string) => (await call(port, '/', { headers: { user } })).text;
    expect([await greet('ann'), await greet('bob'), built]).toEqual(['ann ann', 'bob bob', 1]);
    expect(() => app.get(Greeter).greet()).toThrow(ContextNotActiveError);
  });

  it('is destroyed in its own context, whichever is the current one', async () => {
    const closed: string[] = [];
    @Injectable()
    @ContextOf(SiteScoped)
    class Switchable extends ScopeContext {
      store = new BeanStore();
      current() {
        return this.store;
      }
    }
    @SiteScoped()
    class Site {
      name = '';
    }
    @SiteScoped()
    class Cache {
      constructor(private readonly site: Site) {}
      use(name: string) {
        this.site.name = name;
      }
      @PreDestroy() async flush() {
        await Promise.resolve();
        closed.push(this.site.name);
      }
    }
    const app = await boot({ providers: [Switchable, Site, Cache] });
    const [sites, cache] = [app.get(Switchable), app.get(Cache)];
    const first = sites.store;
    cache.use('first');
    sites.store = new BeanStore();
    cache.use('second');
    await first.destroy();
    expect([closed, app.get(Site).name]).toEqual([['first'], 'second']);
  });

  it("has its context left alone while Nest looks through the providers' fields", async () => {
    const asked: string[] = [];
    @Injectable()
    @ContextOf(SiteScoped)
    class ByUser extends ScopeContext {
      constructor(private readonly user: CurrentUser) {
        super();
      }
      current() {
        asked.push(this.user.name);
        return new BeanStore();
      }
    }
    @SiteScoped()
    class Quota {
      used = 0;
    }
    await serve('Express', { providers: [Lives, CurrentUser, ByUser, Quota] });
    expect(asked).toEqual([]);
  });
});

it('a scoped field that is read outside a context throws while a lazy module is loading, too', async () => {
  const [loading, finished] = [gate(), gate()];
  @Module({ providers: [{ provide: 'slow', useFactory: () => (loading.open(), finished.opened) }] })
  class Later {}
  const app = await boot({ providers: [Lives, CurrentUser] });
  const loaded = app.get(LazyModuleLoader).load(() => Later);
  await loading.opened;
  try {
    expect(() => app.get(CurrentUser).name).toThrow(ContextNotActiveError);
    expect(() => ({ ...app.get(CurrentUser) })).toThrow(ContextNotActiveError);
  } finally {
    finished.open();
    await loaded;
  }
});

it('a displaced singleton that a lookup builds after all does not see the request that asked first', async () => {
  @Injectable()
  class Mailer {
    sender: unknown;
    constructor(user: CurrentUser) {
      try {
        this.sender = user.name;
      } catch (error) {
        this.sender = error;
      }
    }
  }
  @Injectable()
  class SmtpMailer extends Mailer {}
  @Alternative()
  @Priority(1)
  class FakeMailer extends Mailer {}
  const providers = [Lives, CurrentUser, { provide: Mailer, useClass: SmtpMailer }, FakeMailer];
  const manager = (await boot({ providers })).get(BeanManager);
  expect(await manager.runInRequest(() => manager.select(SmtpMailer).get().sender)).toBeInstanceOf(
    ContextNotActiveError,
  );
});

it('a handle that is kept between requests gives each its own Scope.REQUEST provider', async () => {
  @Injectable({ scope: Scope.REQUEST })
  class Basket {}
  const manager = (await boot({ providers: [Basket, Lives, CurrentUser] })).get(BeanManager);
  const handle = manager.select(Basket).getHandle();
  const inRequest = () => manager.runInRequest(async () => [await handle.resolve(), handle.get()]);
  const [[first, firstAgain], [second, secondAgain]] = [await inRequest(), await inRequest()];
  expect([first === firstAgain, second === secondAgain, first === second]).toEqual([true, true, false]);
});
