import { promisify } from 'node:util';
import fastifyCookie from '@fastify/cookie';
import fastifySession from '@fastify/session';
import { afterAll, beforeAll, describe, expect, it } from '@jest/globals';
import { Controller, Get, Inject, Injectable, Param, Req, Res, UseGuards, type ExecutionContext } from '@nestjs/common';
import { REQUEST } from '@nestjs/core';
import { AuthGuard, PassportStrategy } from '@nestjs/passport';
import connectPg from 'connect-pg-simple';
import { RedisStore } from 'connect-redis';
import expressSession from 'express-session';
import { PreDestroy, SessionScoped } from 'nestjs-cdi';
import passport from 'passport';
import { Strategy } from 'passport-local';
import pg from 'pg';
import { createClient } from 'redis';
import { browser, gate, PLATFORMS, serve, until, type Platform } from '../../contexts/support.js';
import { startPostgres, type PostgresServer } from '../../services/support/postgres.js';
import { startRedis, type RedisServer } from '../../services/support/redis.js';
import { logged } from '../../support/boot.js';

const STORES = ['Redis', 'PostgreSQL jsonb'] as const;
let postgres: PostgresServer;
let redis: RedisServer;
let pool: pg.Pool;
let client: ReturnType<typeof createClient>;

beforeAll(async () => {
  postgres = await startPostgres();
  redis = await startRedis();
  pool = new pg.Pool({ connectionString: postgres.url });
  await pool.query('CREATE TABLE session (sid text PRIMARY KEY, sess jsonb NOT NULL, expire timestamp NOT NULL)');
  client = createClient({ url: redis.url });
  await client.connect();
  passport.serializeUser((user, done) => done(null, user));
  passport.deserializeUser((user, done) => done(null, user));
});
afterAll(async () => {
  await Promise.all([pool?.end(), client?.close()]);
  await Promise.all([postgres?.stop(), redis?.stop()]);
});

const on = (target: any, method: string, ...args: unknown[]) => promisify(target[method]).call(target, ...args);

/** What can be done to a session, by whoever has the request. */
const ACTIONS = {
  regenerate: (request) => on(request.session, 'regenerate'),
  destroy: (request) => on(request.session, 'destroy'),
  logIn: (request) => on(request, 'logIn', 'ada', {}),
  logOut: (request) => on(request, 'logOut', {}),
  logInAndKeep: (request) => on(request, 'logIn', 'ada', { keepSessionInfo: true }),
  logOutAndKeep: (request) => on(request, 'logOut', { keepSessionInfo: true }),
};

async function shop(platform: Platform, storeName: (typeof STORES)[number]) {
  const destroyed: string[] = [];
  const slow = { began: gate(), mayGoOn: gate() };
  @SessionScoped()
  class Cart {
    // jsonb sorts keys by their length.
    items: string[] = [];
    by = 'nobody';
    @Inject(REQUEST) request: unknown;
    async perform(action: string, thenSign: boolean) {
      await ACTIONS[action](this.request);
      if (thenSign) this.by = action;
    }
    @PreDestroy() abandon() {
      destroyed.push(this.items.join());
    }
  }
  @Injectable()
  class Passwords extends PassportStrategy(Strategy) {
    validate(name: string) {
      return name;
    }
  }
  @Injectable()
  class LoginGuard extends AuthGuard('local') {
    override async canActivate(context: ExecutionContext) {
      await super.canActivate(context);
      await super.logIn(context.switchToHttp().getRequest());
      return true;
    }
  }
  const guard = {
    async canActivate(context: ExecutionContext) {
      const request = context.switchToHttp().getRequest();
      await ACTIONS[request.params.action](request);
      return true;
    },
  };
  @Controller()
  class Shop {
    constructor(private readonly cart: Cart) {}
    @Get('add/:item') add(@Param('item') item: string) {
      this.cart.items.push(item);
    }
    @Get('cart') show(@Req() { user }: any) {
      return { items: this.cart.items, by: this.cart.by, user };
    }
    @Get('slowly') async slowly(@Req() request: unknown) {
      this.show(request);
      slow.began.open();
      await slow.mayGoOn.opened;
    }
    @Get('login') @UseGuards(LoginGuard) login() {}
    @Get('guard/:action') @UseGuards(guard) guarded() {}
    @Get('bean/:action') async bean(@Param('action') action: string, @Res() response: any) {
      await this.cart.perform(action, action.endsWith('Keep'));
      response.send('ok');
    }
  }

  const store =
    storeName === 'Redis'
      ? new RedisStore({ client })
      : new (connectPg(expressSession))({ pool, pruneSessionInterval: false });
  const writes = { count: 0 };
  const set = store.set.bind(store);
  store.set = (...args) => (writes.count++, set(...args));
  const options = { secret: 'a secret for tests that is long enough', saveUninitialized: false, store };
  const { port } = await serve(platform, { controllers: [Shop], providers: [Cart, Passwords] }, async (app: any) => {
    const actionOf = ({ url }) => ACTIONS[/^\/middleware\/(\w+)/.exec(url)?.[1] ?? ''];
    if (platform === 'Express') {
      app.use(expressSession({ ...options, resave: false }), passport.initialize(), passport.session());
      app.use((request, response, next) =>
        actionOf(request) ? actionOf(request)(request).then(() => response.send('ok'), next) : next(),
      );
      return;
    }
    await app.register(fastifyCookie);
    await app.register(fastifySession, { ...options, rolling: false, cookie: { secure: false } });
    app
      .getHttpAdapter()
      .getInstance()
      .get('/middleware/:action', (request) => actionOf(request)(request).then(() => 'ok'));
  });
  return { visit: browser(port), destroyed, slow, writes };
}

describe.each(PLATFORMS.flatMap((platform) => STORES.map((store) => [platform, store] as const)))(
  '%s with a %s store',
  (platform, store) => {
    // Passport runs on Express only.
    const hasPassport = platform === 'Express';
    const endings = ['regenerate', 'destroy', ...(hasPassport ? ['logIn', 'logOut'] : [])];

    it('writes nothing and sets no cookie for a request that changes nothing', async () => {
      const { visit, writes } = await shop(platform, store);
      expect([(await visit('/cart')).headers['set-cookie'], writes.count]).toEqual([undefined, 0]);
      await visit('/add/tea');
      const { json, headers } = await visit('/cart');
      expect([json.items, headers['set-cookie'], writes.count]).toEqual([['tea'], undefined, 1]);
    });

    describe.each(['middleware', 'guard', 'bean'])('in a %s', (place) => {
      it.each(endings)('%s() destroys the bean once', async (action) => {
        const { visit, destroyed } = await shop(platform, store);
        await visit('/add/tea');
        expect((await visit(`/${place}/${action}`)).status).toBe(200);
        await until(() => destroyed.length > 0);
        expect([(await visit('/cart')).json.items, destroyed, logged.warn, logged.error]).toEqual([
          [],
          ['tea'],
          [],
          [],
        ]);
      });

      if (!hasPassport) return;
      it.each(['logInAndKeep', 'logOutAndKeep'])('%s keeps the bean, with what it sets afterwards', async (action) => {
        const { visit, destroyed } = await shop(platform, store);
        await visit('/add/tea');
        await visit(`/${place}/${action}`);
        const user = action === 'logInAndKeep' ? 'ada' : undefined;
        expect((await visit('/cart')).json).toEqual({ items: ['tea'], by: place === 'bean' ? action : 'nobody', user });
        expect([destroyed, logged.warn, logged.error]).toEqual([[], [], []]);
      });
    });

    if (!hasPassport) return;
    it('keeps what a new bean sets after its own login', async () => {
      const { visit } = await shop(platform, store);
      await visit('/bean/logInAndKeep');
      expect((await visit('/cart')).json).toEqual({ items: [], by: 'logInAndKeep', user: 'ada' });
    });

    it.each([[[]], [['tea']]])('a slow reader of the cart %j does not log its user back in', async (items) => {
      const { visit, slow, writes } = await shop(platform, store);
      const cookie = (await visit('/login?username=ada&password=x')).headers['set-cookie']![0].split(';')[0];
      for (const item of items) await visit(`/add/${item}`);
      expect((await visit('/cart')).json.user).toBe('ada');
      const request = visit('/slowly');
      await slow.began.opened;
      await visit('/guard/logOut');
      const before = writes.count;

      slow.mayGoOn.open();
      await request;

      expect([(await visit('/cart', { headers: { cookie } })).json.user, writes.count]).toEqual([undefined, before]);
    });
  },
);
