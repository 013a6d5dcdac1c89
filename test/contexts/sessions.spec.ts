import { promisify } from 'node:util';
import { describe, expect, it } from '@jest/globals';
import { Controller, Get, Inject, Injectable, Param, Req, Res } from '@nestjs/common';
import { HttpAdapterHost, REQUEST } from '@nestjs/core';
import {
  AroundInvoke,
  BeanManager,
  defineInterceptorBinding,
  Destroyed,
  Initialized,
  Interceptor,
  InvocationContext,
  Named,
  Observes,
  PostConstruct,
  PreDestroy,
  Priority,
  Produces,
  SessionScoped,
} from 'nestjs-cdi';
import { boot, codesOf, logged } from '../support/boot.js';
import { browser, PLATFORMS, serve, sessionsOn, TextStore, until, type Platform } from './support.js';

const Doubled = defineInterceptorBinding('Doubled');

@Interceptor()
@Doubled()
@Priority(1)
class Doubler {
  @AroundInvoke() double(call: InvocationContext) {
    return (call.proceed() as number) * 2;
  }
}

@Injectable()
class Prices {
  readonly of = () => 5;
}

class Preferences {
  theme = 'light';
}

async function shop(platform: Platform, store: TextStore | 'default' | 'none' = new TextStore()) {
  const heard: string[] = [];
  @SessionScoped()
  class Cart {
    items = new Map<string, { at: Date }>();
    tags = new Set<string>();
    extra?: unknown;
    @Inject(BeanManager) manager!: BeanManager;
    constructor(
      public prices: Prices,
      @Inject('CURRENCY') readonly currency: string,
      @Inject(REQUEST) readonly request: { url: string },
    ) {}
    @PostConstruct() begin() {
      heard.push('constructed');
      this.tags = new Set(['new']);
    }
    @PreDestroy() abandon() {
      heard.push(`destroyed ${[...this.items.keys()].join()}`);
    }
    @Doubled() total() {
      return this.items.size * this.prices.of();
    }
  }
  @Controller()
  class Shop {
    constructor(
      private readonly cart: Cart,
      private readonly manager: BeanManager,
      private readonly host: HttpAdapterHost,
    ) {}
    @Get('add/:item') add(@Param('item') item: string) {
      this.cart.items.set(item, { at: new Date(0) });
      this.cart.tags.add(item);
      return this.show();
    }
    @Get('cart') show() {
      const { items, tags, request } = this.cart;
      const years = [...items.values()].map(({ at }) => at.getUTCFullYear());
      return { items: [...items.keys()], years, tags: [...tags], total: this.cart.total(), url: request.url };
    }
    @Get('idle') idle() {}
    @Get('theme/:name') theme(@Param('name') name: string) {
      const preferences = this.manager.select(Preferences).get();
      return [preferences.theme, (preferences.theme = name)];
    }
    @Get('spoil') spoil() {
      this.add('spoiled');
      this.cart.extra = { onDone: () => undefined };
    }
    @Get('swap') swap() {
      this.cart.prices = new Prices();
    }
    @Get('later') later(@Res() response: unknown) {
      setImmediate(() => (this.add('later'), this.host.httpAdapter.reply(response, 'ok')));
    }
    @Get('spoil-later') spoilLater(@Res() response: unknown) {
      setImmediate(() => (this.spoil(), this.host.httpAdapter.reply(response, 'ok')));
    }
    @Get('too-late') tooLate(@Res() response: unknown) {
      this.host.httpAdapter.reply(response, 'ok');
      this.add('too-late');
    }
    @Get('reset') async reset() {
      const carts = this.manager.select(Cart);
      await carts.destroy(carts.get());
    }
    @Get('session/:action') async change(@Req() { session }: any, @Param('action') action: string) {
      await promisify(session[action]).call(session);
    }
    @Get('login') async login(@Req() request: any) {
      this.add('kept');
      const { cdi } = request.session;
      await this.change(request, 'regenerate');
      request.session.cdi = cdi;
      return this.show();
    }
    begun(@Observes(Object) @Initialized(SessionScoped) _request: object) {
      heard.push('session begun');
    }
    ended(@Observes(Object) @Destroyed(SessionScoped) _request: object) {
      heard.push('session ended');
    }
  }
  @Injectable()
  class Defaults {
    @Produces() @SessionScoped() @Named('preferences') preferences(): Preferences {
      return new Preferences();
    }
  }
  const { port } = await serve(
    platform,
    { controllers: [Shop], providers: [Cart, Prices, Doubler, Defaults, { provide: 'CURRENCY', useValue: 'EUR' }] },
    store === 'none' ? undefined : sessionsOn(platform, store === 'default' ? undefined : store),
  );
  return { port, heard, visit: browser(port), store: store as TextStore };
}

describe.each(PLATFORMS)('a session-scoped bean on %s', (platform) => {
  it.each(['text', 'default'])('follows its own user in a %s store, with its dates, maps and sets', async (kind) => {
    const { port, visit } = await shop(platform, kind === 'text' ? new TextStore() : 'default');
    const other = browser(port);
    await visit('/add/tea');
    await other('/add/jam');
    await visit('/add/egg');
    expect((await visit('/cart')).json).toEqual({
      items: ['tea', 'egg'],
      years: [1970, 1970],
      tags: ['new', 'tea', 'egg'],
      total: 20,
      url: '/cart',
    });
    expect((await other('/cart')).json.items).toEqual(['jam']);
    expect([...logged.warn, ...logged.error]).toEqual([]);
  });

  it('is stored as versioned data, without what was injected', async () => {
    const { visit, store } = await shop(platform);
    await visit('/add/tea');
    // Whether a field without an initializer exists depends on the compiler's target.
    const cart = { ...store.only.cdi.beans.Cart, extra: undefined };
    expect({ ...store.only.cdi, beans: { Cart: cart } }).toEqual({
      version: 1,
      beans: {
        Cart: {
          items: { '@cdi': 'map', value: [['tea', { at: { '@cdi': 'date', value: '1970-01-01T00:00:00.000Z' } }]] },
          tags: { '@cdi': 'set', value: ['new', 'tea'] },
        },
      },
      conversations: {},
    });
  });

  it('starts no session until it is used, and writes nothing when it is only read', async () => {
    const { visit, store } = await shop(platform);
    expect((await visit('/idle')).headers['set-cookie']).toBeUndefined();
    await visit('/add/tea');
    await visit('/cart');
    await visit('/idle');
    expect(store.writes).toBe(1);
  });

  it('can be produced', async () => {
    const { visit, store } = await shop(platform);
    expect((await visit('/theme/dark')).json).toEqual(['light', 'dark']);
    expect((await visit('/theme/blue')).json).toEqual(['dark', 'blue']);
    expect(store.only.cdi.beans).toEqual({ preferences: { theme: 'blue' } });
  });

  it.each(['destroy', 'regenerate'])('is constructed once, and destroyed once by session.%s()', async (action) => {
    const { visit, heard } = await shop(platform);
    for (const path of ['/add/tea', '/session/reload', '/add/egg', `/session/${action}`]) await visit(path);
    await until(() => heard.includes('session ended'));
    expect(heard).toEqual(['session begun', 'constructed', 'destroyed tea,egg', 'session ended']);
    expect((await visit('/cart')).json.items).toEqual([]);
  });

  it('lives on when a login copies its data into the new session', async () => {
    const { visit, heard } = await shop(platform);
    await visit('/add/tea');
    await visit('/login');
    expect((await visit('/cart')).json.items).toEqual(['tea', 'kept']);
    expect(heard).toEqual(['session begun', 'constructed']);
  });

  it('starts afresh after Instance.destroy()', async () => {
    const { visit, heard } = await shop(platform);
    await visit('/add/tea');
    await visit('/reset');
    expect(heard).toContain('destroyed tea');
    expect((await visit('/cart')).json.items).toEqual([]);
  });

  it.each([
    ['/spoil', 500, 'Cart.extra.onDone cannot be stored: it is a function'],
    ['/swap', 500, 'Cart.prices cannot be stored: it was injected'],
    ['/spoil-later', 200, 'Cart.extra.onDone cannot be stored'],
  ])('names the field that %s makes unstorable, and keeps the earlier state', async (path, status, message) => {
    const { visit } = await shop(platform);
    await visit('/add/tea');
    expect((await visit(path)).status).toBe(status);
    expect(logged.error).toEqual([expect.stringContaining(message)]);
    expect((await visit('/cart')).json.items).toEqual(['tea']);
  });

  it('saves a change made after the handler has returned, and warns of one made after the response', async () => {
    const { visit } = await shop(platform);
    await visit('/later');
    await visit('/too-late');
    await until(() => logged.warn.length > 0);
    expect(logged.warn).toEqual([expect.stringContaining('changed after the session was saved')]);
    expect((await visit('/cart')).json.items).toEqual(['later']);
  });

  it('does not let stored names replace a dependency, a method or the prototype', async () => {
    const { visit, store } = await shop(platform);
    await visit('/add/tea');
    const session = store.only;
    const pairs = [...Object.entries(session.cdi.beans.Cart), ['prices', 1], ['total', 2], ['__proto__', {}]];
    session.cdi.beans = { Cart: { '@cdi': 'object', value: pairs }, Wishlist: { from: 'another build' } };
    store.only = session;
    expect((await visit('/add/egg')).json.total).toBe(20);
    expect(store.only.cdi.beans.Wishlist).toEqual({ from: 'another build' });
  });

  it.each([
    [{ version: 2 }, 'session.cdi cannot be read: its version is not 1'],
    [{ version: 1, beans: { Cart: { items: { '@cdi': 'rope' } } } }, 'The stored Cart cannot be read'],
  ])('leaves the unreadable %j alone, and fails only the routes that need it', async (cdi, message) => {
    const { visit, store } = await shop(platform);
    await visit('/add/tea');
    store.only = { ...store.only, cdi };
    expect((await visit('/idle')).status).toBe(200);
    expect((await visit('/cart')).status).toBe(500);
    expect(logged.error.join()).toContain(message);
    expect(store.only.cdi).toMatchObject(cdi);
  });

  it('says what to add when there is no session middleware', async () => {
    const { visit } = await shop(platform, 'none');
    expect((await visit('/cart')).status).toBe(500);
    expect(logged.error.join()).toMatch(/Cart is @SessionScoped\(\).*express-session.*@fastify\/session/);
  });
});

describe('a session-scoped class', () => {
  @SessionScoped()
  class Cart {
    count = 0;
  }

  it('needs an HTTP request, or runInScope() in a test', async () => {
    const app = await boot({ providers: [Cart] });
    const [manager, cart] = [app.get(BeanManager), app.get(Cart)];
    await expect(manager.runInRequest(() => cart.count)).rejects.toThrow('no HTTP request is being handled');
    expect(await manager.runInScope(SessionScoped, () => ++cart.count + cart.count)).toBe(2);
  });

  it('gets a warning for #private fields, also inherited ones, and none for #private methods', async () => {
    class Counter {
      #count = 0;
      next() {
        return ++this.#count;
      }
    }
    @SessionScoped()
    class Hidden extends Counter {
      #helper() {}
      help() {
        this.#helper();
      }
    }
    await boot({ providers: [Hidden, Cart] });
    expect(logged.warn).toEqual([expect.stringMatching(/unstored-field.*Hidden.* its #count cannot/)]);
  });

  it('cannot share its stored name with another', async () => {
    @SessionScoped()
    @Named('Cart')
    class Basket {}
    expect(await codesOf({ providers: [Cart, Basket] })).toEqual(['stored-name-clash']);
  });
});
