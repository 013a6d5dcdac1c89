import { setImmediate as turn } from 'node:timers/promises';
import { inspect } from 'node:util';
import { describe, expect, it, jest } from '@jest/globals';
import { Controller, Get, Inject, Injectable, UseGuards } from '@nestjs/common';
import { DiscoveryModule, DiscoveryService } from '@nestjs/core';
import { EventEmitterModule } from '@nestjs/event-emitter';
import { ScheduleModule } from '@nestjs/schedule';
import { BeanManager, ContextNotActiveError, PostConstruct, PreDestroy, Produces, RequestScoped } from 'nestjs-cdi';
import { boot } from '../support/boot.js';
import { call, serve } from './support.js';

async function start() {
  const counts = { built: 0 };
  @RequestScoped()
  class User {
    tenant?: string = 'none';
    #secret = ++counts.built;
    get secret() {
      return this.#secret;
    }
    set secret(value) {
      this.#secret = value;
    }
    reveal() {
      return this.#secret;
    }
    join(tenant: string) {
      this.tenant = tenant;
      return this;
    }
  }
  const app = await boot({ imports: [EventEmitterModule.forRoot(), ScheduleModule.forRoot()], providers: [User] });
  return { app, User, user: app.get(User), manager: app.get(BeanManager), counts };
}

describe('a scoped reference', () => {
  it('SCO-06 forwards reads and writes of a public field to the instance of each context', async () => {
    const { user, manager } = await start();
    const visit = (tenant: string) =>
      manager.runInRequest(async () => {
        const before = user.tenant;
        user.tenant = tenant;
        await turn();
        return [before, user.tenant];
      });
    expect(await Promise.all([visit('a'), visit('b')])).toEqual([
      ['none', 'a'],
      ['none', 'b'],
    ]);
  });

  it('runs methods and accessors on the real instance, so that #private members work', async () => {
    const { User, user, manager } = await start();
    await manager.runInRequest(() => {
      user.secret += 10;
      expect([user.secret, user.reveal(), user instanceof User, user.join('a') === user]).toEqual([11, 11, true, true]);
    });
  });

  it("shows the instance's fields when it is spread, listed, serialized or inspected", async () => {
    const { user, manager } = await start();
    await manager.runInRequest(() => {
      expect([{ ...user }, Object.keys(user), JSON.stringify(user)]).toEqual([
        { tenant: 'none' },
        ['tenant'],
        '{"tenant":"none"}',
      ]);
      expect(inspect(user)).toContain("tenant: 'none'");
      delete user.tenant;
      expect('tenant' in user).toBe(false);
    });
  });

  it('is harmless to probe outside a context, and builds nothing', async () => {
    const { User, user, counts } = await start();
    const probed = user as any;
    const absent = ['then', 'toJSON', 'onModuleInit', 'onApplicationShutdown', Symbol.iterator, Symbol('any')];
    expect(absent.map((key) => probed[key])).toEqual(absent.map(() => undefined));
    expect([typeof user.reveal, user.constructor, (await user) === user]).toEqual(['function', User, true]);
    expect(inspect(user)).toContain('no instance in this context');
    expect(counts.built).toBe(0);
  });

  it('SCO-05 throws when the first item of a list is read outside a context', async () => {
    @RequestScoped()
    class Basket extends Array<string> {}
    abstract class Roles {}
    @Injectable()
    class Directory {
      @Produces() @RequestScoped() roles(): Roles {
        return ['admin'];
      }
    }
    const app = await boot({ providers: [Basket, Directory] });
    for (const list of [app.get(Basket), app.get(Roles)]) expect(() => list[0]).toThrow(ContextNotActiveError);
  });

  it('SCO-05 throws at any other use outside a context, and says so after shutdown', async () => {
    const { app, user, manager } = await start();
    const uses = [
      () => user.reveal(),
      () => user.tenant,
      () => user.secret,
      () => (user as any).unknown,
      () => (user.tenant = 'a'),
      () => ({ ...user }),
      () => JSON.stringify(user),
      () => 'tenant' in user,
      () => {
        for (const key in user) return key;
        return undefined;
      },
    ];
    for (const use of uses) expect(use).toThrow(ContextNotActiveError);
    await app.close();
    await expect(manager.runInRequest(() => user.reveal())).rejects.toThrow('after the application had shut down');
  });

  it('gives undefined for any name while Nest creates instances, but throws in onModuleInit', async () => {
    const seen: unknown[] = [];
    @RequestScoped()
    class User {
      tenant = seen.push('built');
    }
    @Injectable()
    class Tool {
      constructor(
        user: User,
        private readonly discovery: DiscoveryService,
      ) {
        seen.push((user as any).someMarker, Object.keys(user));
      }
      onModuleInit() {
        const { instance } = this.discovery.getProviders().find(({ token }) => token === User)!;
        expect(() => instance.someMarker).toThrow(ContextNotActiveError);
        seen.push('hook');
      }
    }
    await boot({ imports: [DiscoveryModule], providers: [User, Tool] });
    expect(seen).toEqual([undefined, [], 'hook']);
  });

  it('can be spied on, for every context', async () => {
    const { user, manager } = await start();
    const spy = jest.spyOn(user, 'reveal').mockReturnValue(7);
    expect(await manager.runInRequest(() => user.reveal())).toBe(7);
    spy.mockRestore();
    expect(await manager.runInRequest(() => user.reveal())).toBe(1);
  });

  it('works once resolve() has waited for an asynchronous creation, and says so before', async () => {
    const lives: string[] = [];
    @RequestScoped()
    class Connection {
      state = 'closed';
      @PostConstruct() async open() {
        await turn();
        lives.push((this.state = 'open'));
      }
      @PreDestroy() close() {
        lives.push('destroyed');
      }
    }
    const app = await boot({ providers: [Connection] });
    const [manager, connection] = [app.get(BeanManager), app.get(Connection)];
    await manager.runInRequest(async () => {
      expect(() => connection.state).toThrow('await instance.resolve()');
      await Promise.all([manager.select(Connection).resolve(), manager.select(Connection).resolve()]);
      expect(connection.state).toBe('open');
    });
    await expect(manager.runInRequest(() => connection.state)).rejects.toThrow('creation is asynchronous');
    expect(lives).toEqual(['open', 'destroyed', 'open', 'destroyed']);
  });

  it('can stand for a controller or a guard', async () => {
    let built = 0;
    @RequestScoped()
    class Guard {
      isFresh = true;
      canActivate() {
        return this.isFresh && !(this.isFresh = false);
      }
    }
    @Controller()
    @RequestScoped()
    @UseGuards(Guard)
    class Page {
      readonly id = ++built;
      constructor(@Inject(BeanManager) readonly manager: BeanManager) {}
      @Get() get() {
        return this.id;
      }
    }
    const { port } = await serve('Express', { controllers: [Page] });
    expect([(await call(port, '/')).text, (await call(port, '/')).text]).toEqual(['1', '2']);
  });
});
