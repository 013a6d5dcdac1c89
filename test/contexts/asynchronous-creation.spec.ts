import { setImmediate as turn } from 'node:timers/promises';
import { beforeEach, describe, expect, it } from '@jest/globals';
import {
  Controller,
  ForbiddenException,
  Get,
  Inject,
  Injectable,
  NotFoundException,
  Param,
  UseGuards,
  UseInterceptors,
} from '@nestjs/common';
import { APP_PIPE, REQUEST } from '@nestjs/core';
import {
  BeanManager,
  defineScope,
  Dependent,
  Disposes,
  Event,
  Observes,
  PostConstruct,
  Preload,
  Produces,
  RequestScoped,
} from 'nestjs-cdi';
import { boot, codesOf } from '../support/boot.js';
import { call, PLATFORMS, serve, until } from './support.js';

const log: string[] = [];
beforeEach(() => void (log.length = 0));

class Connection {
  constructor(readonly tenant: string) {}
}

describe('a scoped bean whose creation comes round to itself', () => {
  async function start() {
    @RequestScoped()
    class Account {
      constructor(private readonly manager: BeanManager) {}
      @PostConstruct() async load() {
        await turn();
        await this.manager.select(Plan).resolve();
      }
    }
    @RequestScoped()
    class Plan {
      constructor(private readonly manager: BeanManager) {}
      @PostConstruct() async load() {
        await turn();
        await this.manager.select(Account).resolve();
      }
    }
    return { Account, Plan, manager: (await boot({ providers: [Account, Plan] })).get(BeanManager) };
  }

  it('fails with the path', async () => {
    const { manager, Account } = await start();
    await expect(manager.runInRequest(() => manager.select(Account).resolve())).rejects.toThrow(
      'Account -> Plan -> Account',
    );
  });

  it('fails too when both ends of the cycle were asked for at once', async () => {
    const { manager, Account, Plan } = await start();
    const both = () => Promise.all([manager.select(Account).resolve(), manager.select(Plan).resolve()]);
    await expect(manager.runInRequest(both)).rejects.toThrow('Account -> Plan -> Account');
  });

  it('is not confused with two beans that wait for a third', async () => {
    @RequestScoped()
    class Shared {
      @PostConstruct() async load() {
        log.push('shared');
        await turn();
      }
    }
    const users = [1, 2].map(() => {
      @RequestScoped()
      class User {
        constructor(private readonly manager: BeanManager) {}
        @PostConstruct() load() {
          return this.manager.select(Shared).resolve();
        }
      }
      return User;
    });
    const manager = (await boot({ providers: [Shared, ...users] })).get(BeanManager);
    await manager.runInRequest(() => Promise.all(users.map((user) => manager.select(user).resolve())));
    expect(log).toEqual(['shared']);
  });
});

describe('resolve()', () => {
  class Tenant {
    name = 'acme';
  }
  class Report {
    constructor(readonly title: string) {}
  }
  class Unused {}
  let failure: Error | undefined;
  beforeEach(() => void (failure = undefined));

  @Injectable()
  class Producers {
    @Produces(Tenant) @RequestScoped() async tenant() {
      log.push('tenant');
      await turn();
      if (failure) throw failure;
      return new Tenant();
    }
    @Produces() @RequestScoped() unused(): Unused {
      log.push('unused');
      return new Unused();
    }
    @Produces(Connection) @RequestScoped() connection(tenant: Tenant, _unused: Unused) {
      return turn(new Connection(tenant.name));
    }
    @Produces() @Dependent() report(connection: Connection): Report {
      return new Report(connection.tenant);
    }
  }
  @RequestScoped()
  class Settings {
    title = '';
    constructor(private readonly connection: Connection) {}
    @PostConstruct() load() {
      this.title = this.connection.tenant;
    }
  }
  const resolved = async <T>(type: new (...args: any[]) => T, read: (bean: T) => unknown) => {
    const manager = (await boot({ providers: [Producers, Settings] })).get(BeanManager);
    return manager.runInRequest(async () => read(await manager.select(type).resolve()));
  };

  it("waits for the asynchronous scoped beans that a product's producer takes, and leaves the others lazy", async () => {
    expect([await resolved(Connection, ({ tenant }) => tenant), log]).toEqual(['acme', ['tenant']]);
  });

  it('does so through several steps, for a dependent product and for @PostConstruct()', async () => {
    expect(await resolved(Report, ({ title }) => title)).toBe('acme');
    expect(await resolved(Settings, ({ title }) => title)).toBe('acme');
  });

  it("rejects with such a dependency's own error", async () => {
    failure = new Error('No such tenant');
    await expect(resolved(Connection, () => 0)).rejects.toBe(failure);
    expect(log).toEqual(['tenant']);
  });
});

describe('@Preload()', () => {
  @Injectable()
  class Connections {
    @Produces(Connection) @RequestScoped() @Preload() async open(@Inject(REQUEST) request: any) {
      const tenant = request.headers['x-tenant'];
      log.push(`open ${tenant}`);
      await turn();
      if (tenant === 'unknown') throw new NotFoundException('No such tenant');
      return new Connection(tenant);
    }
    close(@Disposes() connection: Connection) {
      log.push(`close ${connection.tenant}`);
    }
  }
  @Injectable()
  class Orders {
    constructor(private readonly connection: Connection) {}
    list() {
      return `orders of ${this.connection.tenant}`;
    }
    transform(id: string) {
      return `${id} of ${this.connection.tenant}`;
    }
    intercept(_context, next) {
      log.push(this.list());
      return next.handle();
    }
  }
  @Injectable()
  class Banned {
    canActivate(context) {
      if (context.switchToHttp().getRequest().headers['x-tenant'] === 'banned') throw new ForbiddenException();
      return true;
    }
  }
  @Controller('orders')
  @UseGuards(Banned)
  class OrdersController {
    constructor(private readonly orders: Orders) {}
    @Get() list() {
      return this.orders.list();
    }
  }
  class Visited {}
  @Injectable()
  class Audit {
    constructor(private readonly orders: Orders) {}
    note(@Observes() _visited: Visited) {
      log.push(this.orders.list());
    }
  }
  @Controller('other')
  class OtherController {
    constructor(private readonly event: Event<Visited>) {}
    @Get('health') health() {
      return 'ok';
    }
    @Get('piped/:id') piped(@Param('id', Orders) id: string) {
      return id;
    }
    @Get('intercepted') @UseInterceptors(Orders) intercepted() {}
    @Get('observed') observed() {
      return this.event.fire(new Visited());
    }
  }
  const setup = { controllers: [OrdersController, OtherController], providers: [Connections, Orders, Audit] };
  const as = (tenant: string) => ({ headers: { 'x-tenant': tenant } });

  it.each(PLATFORMS)('on %s, gives a singleton the asynchronous bean of each request', async (platform) => {
    const { port } = await serve(platform, setup);
    const answers = await Promise.all(['acme', 'zeta'].map((tenant) => call(port, '/orders', as(tenant))));
    expect(answers.map(({ text }) => text)).toEqual(['orders of acme', 'orders of zeta']);
    await until(() => log.length === 4);
    expect(log.sort()).toEqual(['close acme', 'close zeta', 'open acme', 'open zeta']);
  });

  it('builds nothing for a handler that cannot reach it, or for a request that a guard refuses', async () => {
    const { port } = await serve('Express', setup);
    const answers = [await call(port, '/other/health', as('acme')), await call(port, '/orders', as('banned'))];
    expect([answers.map(({ status }) => status), log]).toEqual([[200, 403], []]);
  });

  it('sends a failure to the exception filters', async () => {
    const { port } = await serve('Express', setup);
    expect((await call(port, '/orders', as('unknown'))).json).toMatchObject({ message: 'No such tenant' });
  });

  it("counts what a handler's pipes and interceptors inject, and the observers of what it fires", async () => {
    const { port } = await serve('Express', setup);
    expect((await call(port, '/other/piped/7', as('acme'))).text).toBe('7 of acme');
    await call(port, '/other/intercepted', as('beta'));
    await call(port, '/other/observed', as('zeta'));
    expect(log.filter((line) => line.startsWith('orders'))).toEqual(['orders of beta', 'orders of zeta']);
  });

  it('counts a global pipe', async () => {
    @Controller()
    class Pages {
      @Get(':id') show(@Param('id') id: string) {
        return id;
      }
    }
    const providers = [Connections, { provide: APP_PIPE, useClass: Orders }];
    const { port } = await serve('Express', { controllers: [Pages], providers });
    expect((await call(port, '/7', as('acme'))).text).toBe('7 of acme');
  });

  it('works on a class, and passes over one whose scope has no context yet', async () => {
    const Batch = defineScope('Batch');
    @RequestScoped()
    @Preload()
    class Flags {
      isOn = false;
      @PostConstruct() async load() {
        this.isOn = await turn(true);
      }
    }
    @Batch()
    @Preload()
    class Cursor {}
    @Controller()
    class Pages {
      constructor(
        private readonly flags: Flags,
        readonly cursor: Cursor,
      ) {}
      @Get() show() {
        return { isOn: this.flags.isOn };
      }
    }
    const { port } = await serve('Express', { controllers: [Pages], providers: [Flags, Cursor] });
    expect((await call(port, '/')).json).toEqual({ isOn: true });
  });

  it('is reported on a bean that is not scoped', async () => {
    @Injectable()
    @Preload()
    class Cache {}
    expect(await codesOf({ providers: [Cache], strict: true })).toEqual(['inert-annotation']);
  });
});
