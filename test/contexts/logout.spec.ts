import { randomUUID } from 'node:crypto';
import { promisify } from 'node:util';
import { describe, expect, it, jest } from '@jest/globals';
import { Controller, Get, Inject, Injectable, Param, Req, Res, UseGuards, type ExecutionContext } from '@nestjs/common';
import { HttpAdapterHost, REQUEST } from '@nestjs/core';
import {
  BeanManager,
  Conversation,
  ConversationScoped,
  PostConstruct,
  PreDestroy,
  Produces,
  SessionScoped,
} from 'nestjs-cdi';
import { logged } from '../support/boot.js';
import { browser, gate, PLATFORMS, serve, sessionsOn, TextStore, until, type Platform } from './support.js';

/** Gives keys back in another order than it got them, as `jsonb` does. */
class ReorderingStore extends TextStore {
  override set(id: string, session: unknown, done?: () => void) {
    const reorder = (_: string, value: unknown) =>
      typeof value === 'object' && value !== null && !Array.isArray(value)
        ? Object.fromEntries(Object.entries(value).sort(([a], [b]) => b.length - a.length || b.localeCompare(a)))
        : value;
    super.set(id, JSON.parse(JSON.stringify(session), reorder), done);
  }
}

const change = (request: any, action: string) => promisify(request.session[action]).call(request.session);

class Theme {
  name = 'light';
}
class Ticket {
  value = randomUUID();
}

async function shop(platform: Platform) {
  const destroyed: string[] = [];
  const slow = { began: gate(), mayGoOn: gate() };
  @SessionScoped()
  class Cart {
    items: string[] = [];
    owner = 'guest';
    at = { x: 1, yy: 2 };
    @Inject(REQUEST) request: any;
    async logIn(how: string) {
      const before = this.request.session;
      if (how === 'keep' && platform === 'Fastify') await before.regenerate(['cdi']);
      else await change(this.request, how === 'reload' ? 'reload' : 'regenerate');
      if (how === 'keep' && platform === 'Express') this.request.session.cdi = before.cdi;
      this.owner = 'ada';
    }
    @PreDestroy() abandon() {
      destroyed.push(this.items.join());
    }
  }
  @SessionScoped()
  class Random {
    value = randomUUID();
  }
  @SessionScoped()
  class Clock {
    value = Date.now();
  }
  @SessionScoped()
  class Prepared {
    value = '';
    @PostConstruct() prepare() {
      this.value = randomUUID();
    }
  }
  @ConversationScoped()
  class Booking {
    seats = ['1a'];
  }
  @Injectable()
  class Products {
    @Produces() @SessionScoped() theme(): Theme {
      return new Theme();
    }
    @Produces() @SessionScoped() ticket(): Ticket {
      return new Ticket();
    }
  }
  const guard = {
    async canActivate(context: ExecutionContext) {
      const request = context.switchToHttp().getRequest();
      await change(request, request.params.action);
      return request.params.verdict === 'allow';
    },
  };
  @Controller()
  class Shop {
    constructor(
      private readonly cart: Cart,
      private readonly booking: Booking,
      private readonly conversation: Conversation,
      private readonly manager: BeanManager,
      private readonly host: HttpAdapterHost,
    ) {}
    @Get('login') login(@Req() request: any) {
      request.session.user = 'ada';
    }
    @Get('me') me(@Req() request: any) {
      return { user: request.session.user };
    }
    @Get('logout') logout(@Req() request: any) {
      return change(request, 'destroy');
    }
    @Get('cart') show() {
      return { items: this.cart.items, owner: this.cart.owner, theme: this.manager.select(Theme).get().name };
    }
    @Get('add/:item') add(@Param('item') item: string) {
      this.cart.items.push(item);
    }
    @Get('slowly/:what') async slowly(@Param('what') what: string) {
      if (what === 'read') this.show();
      else this.add('late');
      slow.began.open();
      await slow.mayGoOn.opened;
    }
    @Get('value/:of') value(@Param('of') name: string) {
      return [this.manager.select<any>({ Random, Clock, Prepared, Ticket }[name]!).get().value];
    }
    @Get('bean-login/:how') async beanLogin(@Param('how') how: string, @Res() response: unknown) {
      await this.cart.logIn(how);
      this.host.httpAdapter.reply(response, 'ok');
    }
    @Get('guarded/:action/:verdict') @UseGuards(guard) guarded() {}
    @Get('booking') book() {
      if (this.conversation.isTransient) this.conversation.begin();
      return { cid: this.conversation.id, seats: this.booking.seats };
    }
  }
  const store = new ReorderingStore();
  const setup = { controllers: [Shop], providers: [Cart, Random, Clock, Prepared, Booking, Products] };
  const { port } = await serve(platform, setup, sessionsOn(platform, store));
  return { port, visit: browser(port), store, destroyed, slow };
}

describe.each(PLATFORMS)('on %s', (platform) => {
  it('reading beans that are not stored yet writes nothing, and sets no cookie', async () => {
    const { visit, store } = await shop(platform);
    for (let times = 0; times < 2; times++) {
      const { json, headers } = await visit('/cart');
      expect([json, headers['set-cookie']]).toEqual([{ items: [], owner: 'guest', theme: 'light' }, undefined]);
    }
    expect(store.writes).toBe(0);
  });

  it.each(['Random', 'Clock', 'Prepared', 'Ticket'])(
    'reading %s stores the value that would not recur',
    async (name) => {
      const { port, store } = await shop(platform);
      const now = jest.spyOn(Date, 'now').mockReturnValue(Date.now());
      try {
        for (const visit of [browser(port), browser(port)]) {
          const first = (await visit(`/value/${name}`)).json;
          now.mockReturnValue(Date.now() + 1000);
          expect((await visit(`/value/${name}`)).json).toEqual(first);
        }
      } finally {
        now.mockRestore();
      }
      expect(store.writes).toBe(2);
    },
  );

  it('reading writes nothing to a store that reorders keys, nor when the class has gained a field', async () => {
    const { visit, store } = await shop(platform);
    await visit('/add/tea');
    await visit('/cart');
    const session = store.only;
    delete session.cdi.beans.Cart.owner;
    store.only = session;
    expect((await visit('/cart')).json).toMatchObject({ items: ['tea'], owner: 'guest' });
    expect(store.writes).toBe(1);
  });

  it('reading a conversation writes only when its timeout is due for renewal', async () => {
    const { visit, store } = await shop(platform);
    const start = Date.now();
    const now = jest.spyOn(Date, 'now').mockReturnValue(start);
    try {
      const { cid } = (await visit('/booking')).json;
      for (const [minutes, writes] of [
        [0.5, 1],
        [29, 2],
        [58, 3],
      ]) {
        now.mockReturnValue(start + minutes * 60_000);
        expect([(await visit(`/booking?cid=${cid}`)).status, store.writes]).toEqual([200, writes]);
      }
    } finally {
      now.mockRestore();
    }
  });

  it.each(['read', 'change'])('a slow request that has %s a bean does not undo a logout', async (what) => {
    const { visit, store, slow } = await shop(platform);
    await visit('/login');
    const request = visit(`/slowly/${what}`);
    await slow.began.opened;
    await visit('/logout');
    slow.mayGoOn.open();
    expect((await request).status).toBe(200);
    expect([(await visit('/me')).json, store.texts.size]).toEqual([{}, 0]);
  });

  it.each([[[]], [['tea']]])('a bean with %j goes on when its own method logs in and keeps the data', async (items) => {
    const { visit, destroyed } = await shop(platform);
    for (const item of items) await visit(`/add/${item}`);
    await visit('/bean-login/keep');
    expect((await visit('/cart')).json).toMatchObject({ items, owner: 'ada' });
    expect([destroyed, logged.warn]).toEqual([[], []]);
  });

  it('a bean goes on when its own method reloads an unchanged session', async () => {
    const { visit } = await shop(platform);
    await visit('/add/tea');
    await visit('/bean-login/reload');
    expect((await visit('/cart')).json).toMatchObject({ items: ['tea'], owner: 'ada' });
  });

  it('a bean that changes after a login has ended it is warned of', async () => {
    const { visit, destroyed } = await shop(platform);
    await visit('/add/tea');
    await visit('/bean-login/drop');
    await until(() => destroyed.length > 0);
    expect(logged.warn).toEqual([expect.stringContaining('after its session was regenerated')]);
    expect((await visit('/cart')).json).toMatchObject({ items: [], owner: 'guest' });
  });

  it.each(['regenerate/allow', 'regenerate/deny', 'destroy/allow', 'destroy/deny'])(
    'a guard ends the beans with %s',
    async (path) => {
      const { visit, destroyed } = await shop(platform);
      await visit('/add/tea');
      await visit(`/guarded/${path}`);
      await until(() => destroyed.length > 0);
      expect([(await visit('/cart')).json.items, destroyed, logged.warn]).toEqual([[], ['tea'], []]);
    },
  );
});
