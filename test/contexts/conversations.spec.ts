import { afterEach, describe, expect, it, jest } from '@jest/globals';
import { Controller, Get, Param, Req } from '@nestjs/common';
import {
  ContextNotActiveError,
  Conversation,
  ConversationScoped,
  Destroyed,
  Initialized,
  Observes,
  PreDestroy,
  SessionScoped,
  type CdiOptions,
} from 'nestjs-cdi';
import { boot, logged } from '../support/boot.js';
import { browser, PLATFORMS, serve, sessionsOn, TextStore, until, type Platform } from './support.js';

afterEach(() => void jest.restoreAllMocks());

async function checkout(platform: Platform, conversations?: CdiOptions['conversations']) {
  const destroyed: string[] = [];
  const events = { begun: 0, ended: 0 };
  @SessionScoped()
  class Customer {
    name = 'ada';
  }
  @ConversationScoped()
  class Booking {
    seats: string[] = [];
    constructor(private readonly customer: Customer) {}
    @PreDestroy() release() {
      destroyed.push(`${this.customer.name}: ${this.seats.join()}`);
    }
  }
  @Controller()
  class Wizard {
    constructor(
      private readonly conversation: Conversation,
      private readonly booking: Booking,
    ) {}
    @Get('begin/:seat') begin(@Param('seat') seat: string) {
      this.booking.seats.push(seat);
      this.conversation.begin();
      return this.conversation.id;
    }
    @Get('add/:seat') add(@Param('seat') seat: string) {
      this.booking.seats.push(seat);
      return { seats: this.booking.seats, isTransient: this.conversation.isTransient };
    }
    @Get('end') end() {
      this.conversation.end();
    }
    @Get('idle') idle() {}
    @Get('logout') logout(@Req() { session }: any) {
      return new Promise((resolve) => session.destroy(resolve));
    }
    begun(@Observes(Object) @Initialized(ConversationScoped) _request: object) {
      events.begun++;
    }
    ended(@Observes(Object) @Destroyed(ConversationScoped) _request: object) {
      events.ended++;
    }
  }
  const store = new TextStore();
  const setup = { conversations, controllers: [Wizard], providers: [Booking, Customer] };
  const { port } = await serve(platform, setup, sessionsOn(platform, store));
  const visit = browser(port);
  const begin = async (seat: string) => (await visit(`/begin/${seat}`)).text;
  return { port, visit, begin, store, destroyed, events };
}

describe.each(PLATFORMS)('a conversation on %s', (platform) => {
  it('is transient until it begins, and then ends with its request and stores nothing', async () => {
    const { visit, store, destroyed, events } = await checkout(platform);
    await visit('/add/a');
    expect((await visit('/add/b?cid=')).json).toEqual({ seats: ['b'], isTransient: true });
    await until(() => events.ended === 2);
    expect([destroyed, store.writes]).toEqual([['ada: a', 'ada: b'], 0]);
  });

  it('is resumed by cid or by header, apart from the other tabs, until it ends', async () => {
    const { visit, begin, destroyed, events } = await checkout(platform);
    const [first, second] = [await begin('a'), await begin('x')];
    await visit(`/add/b?cid=${first}`);
    const resumed = await visit('/add/y', { headers: { 'x-conversation-id': second } });
    expect(resumed.json).toEqual({ seats: ['x', 'y'], isTransient: false });
    expect(destroyed).toEqual([]);

    await visit(`/end?cid=${first}`);
    await until(() => events.ended === 1);
    expect([destroyed, events.begun]).toEqual([['ada: a,b'], 2]);
    expect((await visit(`/add/c?cid=${first}`)).status).toBe(410);
    expect((await visit(`/add/z?cid=${second}`)).json.seats).toEqual(['x', 'y', 'z']);
  });

  it('is stored as versioned data, under 128 random bits', async () => {
    const { begin, store } = await checkout(platform);
    jest.spyOn(Date, 'now').mockReturnValue(1_800_000_000_000);
    const id = await begin('a');
    expect(id).toMatch(/^[\w-]{22}$/);
    expect(store.only.cdi).toEqual({
      version: 1,
      beans: {},
      conversations: { [id]: { usedAt: 1_800_000_000_000, beans: { Booking: { seats: ['a'] } } } },
    });
  });

  it("cannot be reached from another session, or by a made-up id, which fails only where it's used", async () => {
    const { port, visit, begin } = await checkout(platform);
    const id = await begin('a');
    expect((await browser(port)(`/add/b?cid=${id}`)).status).toBe(410);
    for (const cid of ['__proto__', 'constructor', `${id}&cid=${id}`])
      expect((await visit(`/add/b?cid=${cid}`)).status).toBe(410);
    expect((await visit('/idle?cid=nothing')).status).toBe(200);
  });

  it('times out from its last use, and is destroyed by the next request of its session', async () => {
    const { visit, begin, store, destroyed } = await checkout(platform, { timeoutMs: 1000 });
    const now = jest.spyOn(Date, 'now').mockReturnValue(0);
    const id = await begin('a');
    for (const time of [900, 1800]) {
      now.mockReturnValue(time);
      expect((await visit(`/add/${time}?cid=${id}`)).status).toBe(200);
    }
    now.mockReturnValue(2801);
    await visit('/idle');
    await until(() => destroyed.length > 0);
    expect((await visit(`/add/b?cid=${id}`)).status).toBe(410);
    expect([destroyed, store.only.cdi]).toEqual([['ada: a,900,1800'], undefined]);
  });

  it('pushes out the least recently used when the session has its most', async () => {
    const { visit, begin, store, destroyed } = await checkout(platform, { maxPerSession: 2 });
    const first = await begin('a');
    await begin('b');
    await visit(`/add/c?cid=${first}`);
    const third = await begin('d');
    await until(() => destroyed.length > 0);
    expect(destroyed).toEqual(['ada: b']);
    expect(Object.keys(store.only.cdi.conversations)).toEqual([first, third]);
  });

  it('ends with its session', async () => {
    const { visit, begin, destroyed, events } = await checkout(platform);
    await begin('a');
    await begin('b');
    await visit('/logout');
    await until(() => events.ended === 2);
    expect([destroyed, logged.warn, logged.error]).toEqual([['ada: a', 'ada: b'], [], []]);
  });

  it('refuses to begin twice, or to end when it has not begun', async () => {
    const { visit, begin } = await checkout(platform);
    await visit(`/begin/b?cid=${await begin('a')}`);
    await visit('/end');
    expect(logged.error).toEqual([expect.stringContaining('begun already'), expect.stringContaining('is transient')]);
  });
});

it('Conversation is not active outside an HTTP request', async () => {
  const conversation = (await boot({})).get(Conversation);
  expect(() => conversation.begin()).toThrow(ContextNotActiveError);
});
