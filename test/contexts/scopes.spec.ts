import { setImmediate as turn } from 'node:timers/promises';
import { describe, expect, it } from '@jest/globals';
import { Inject, Injectable, Scope } from '@nestjs/common';
import { DiscoveryModule, DiscoveryService } from '@nestjs/core';
import {
  ApplicationScoped,
  BeanManager,
  BeforeDestroyed,
  ContextNotActiveError,
  Decorator,
  defineType,
  Delegate,
  Dependent,
  Destroyed,
  Disposes,
  Implements,
  Initialized,
  Observes,
  PreDestroy,
  Priority,
  Produces,
  RequestScoped,
  SessionScoped,
} from 'nestjs-cdi';
import { boot, codesOf, logged, problemsOf } from '../support/boot.js';
import { gate, visits, type Visit as Seen } from './support.js';

describe('declaring a scope', () => {
  it('SCO-01 none means a singleton, and @Dependent() a plain instance for each point and lookup', async () => {
    @Injectable()
    class Shared {}
    @Dependent()
    class Own {}
    @Injectable()
    class Consumer {
      constructor(
        readonly shared: Shared,
        readonly first: Own,
        readonly second: Own,
      ) {}
    }
    const app = await boot({ providers: [Shared, Own, Consumer] });
    const [{ shared, first, second }, manager] = [app.get(Consumer), app.get(BeanManager)];
    expect(manager.select(Shared).get()).toBe(shared);
    expect(new Set([first, second, manager.select(Own).get()]).size).toBe(3);
    expect(Object.getPrototypeOf(first)).toBe(Own.prototype);
  });

  it('SCO-02 two scopes on a class or a producer are refused', async () => {
    @RequestScoped()
    @SessionScoped()
    class Torn {}
    @Injectable()
    class Factory {
      @Produces() @RequestScoped() @Dependent() date(): Date {
        return new Date();
      }
    }
    for (const provider of [Torn, Factory])
      expect((await problemsOf({ providers: [provider] }))[0]?.message).toMatch(/RequestScoped/);
  });

  it('SCO-07 a primitive cannot be scoped', async () => {
    const Name = defineType<string>('Name');
    @Injectable()
    class Typed {
      @Produces() @RequestScoped() name(): string {
        return 'ada';
      }
    }
    @Injectable()
    class Untyped {
      @Produces(Name) @RequestScoped() name(): unknown {
        return 'ada';
      }
    }
    expect((await problemsOf({ providers: [Typed] }))[0]?.message).toContain('Typed.name');
    const manager = (await boot({ providers: [Untyped] })).get(BeanManager);
    await expect(manager.runInRequest(() => manager.select(Name).resolve())).rejects.toThrow('produced a string');
  });

  it("a scoped bean cannot depend on Nest's Scope.REQUEST", async () => {
    @Injectable({ scope: Scope.REQUEST })
    class Bubbling {}
    @RequestScoped()
    class Ours {
      constructor(readonly bubbling: Bubbling) {}
    }
    expect(await codesOf({ providers: [Bubbling, Ours] })).toEqual(['scope-mismatch']);
  });
});

describe('the application scope', () => {
  it('SCO-04 SCO-12 is built at start-up for each application, with its hooks, discovery and events', async () => {
    const heard: string[] = [];
    @ApplicationScoped()
    class Counter {
      count = 0;
      onModuleInit() {
        heard.push('hook');
      }
      begun(@Observes(Object) @Initialized(ApplicationScoped) _payload: object) {
        heard.push('initialized');
      }
      ending(@Observes(Object) @BeforeDestroyed(ApplicationScoped) _payload: object) {
        heard.push('before');
      }
      @PreDestroy() close() {
        heard.push('destructor');
      }
    }
    @Injectable()
    class Mourner {
      ended(@Observes(Object) @Destroyed(ApplicationScoped) _payload: object) {
        heard.push('destroyed');
      }
    }
    const app = await boot({ imports: [DiscoveryModule], providers: [Counter, Mourner] });
    await app.get(BeanManager).runInRequest(() => app.get(Counter).count++);
    const discovered = app.get(DiscoveryService).getProviders();
    expect(discovered.find(({ metatype }) => metatype === Counter)?.instance.count).toBe(1);
    await app.close();
    expect(heard).toEqual(['hook', 'initialized', 'before', 'destructor', 'destroyed']);
    expect((await boot({ providers: [Counter] })).get(Counter).count).toBe(0);
  });

  it('breaks a cycle whose points name abstract classes', async () => {
    abstract class Hen {
      abstract readonly egg: Egg;
    }
    abstract class Egg {
      abstract readonly hen: Hen;
    }
    @ApplicationScoped()
    class RealHen extends Hen {
      constructor(readonly egg: Egg) {
        super();
      }
    }
    @Injectable()
    class RealEgg extends Egg {
      constructor(readonly hen: Hen) {
        super();
      }
    }
    const hen = (await boot({ providers: [RealHen, RealEgg] })).get(Hen);
    expect(hen.egg.hen === hen).toBe(true);
  });
});

describe('the request scope', () => {
  it('SCO-03 SCO-04 builds on first use, one instance for all the references of a context', async () => {
    const { Visit, lives } = visits();
    @Injectable()
    class Consumer {
      constructor(@Inject(Visit) readonly visit: Seen) {}
    }
    const app = await boot({ providers: [Visit, Consumer] });
    const [manager, { visit }] = [app.get(BeanManager), app.get(Consumer)];
    await manager.runInRequest(() => undefined);
    expect(lives.built).toBe(0);
    const ids = () => manager.runInRequest(() => [visit.id, manager.select(Visit).get().id]);
    expect([await ids(), await ids()].flat()).toEqual([1, 1, 2, 2]);
  });

  it('SCO-08 destroys each bean once and before what it injects, whatever fails', async () => {
    const order: string[] = [];
    @RequestScoped()
    class Connection {
      write(line: string) {
        order.push(line);
      }
      @PreDestroy() close() {
        order.push('closed');
      }
    }
    @Injectable()
    class Repository {
      constructor(readonly connection: Connection) {}
    }
    @RequestScoped()
    class Audit {
      constructor(private readonly repository: Repository) {}
      begin() {
        this.repository.connection.write('begun');
      }
      @PreDestroy() async flush() {
        await turn();
        this.repository.connection.write('flushed');
        throw new Error('disk full');
      }
    }
    const app = await boot({ providers: [Connection, Repository, Audit] });
    const failing = app.get(BeanManager).runInRequest(() => {
      app.get(Audit).begin();
      throw new Error('the original');
    });
    await expect(failing).rejects.toThrow('the original');
    expect(order).toEqual(['begun', 'flushed', 'closed']);
    expect(logged.error).toEqual([expect.stringContaining('disk full')]);
  });

  it('SCO-08 hands nothing to leftover work while the destructors are still running', async () => {
    const [closing, tried] = [gate(), gate()];
    @RequestScoped()
    class Connection {
      query() {}
      @PreDestroy() close() {
        closing.open();
        return tried.opened;
      }
    }
    const app = await boot({ providers: [Connection] });
    let leftover!: Promise<unknown>;
    await app.get(BeanManager).runInRequest(() => {
      app.get(Connection).query();
      leftover = closing.opened.then(() => app.get(Connection).query()).catch((error: unknown) => error);
      void leftover.then(tried.open);
    });
    expect(await leftover).toBeInstanceOf(ContextNotActiveError);
  });

  it('has beans that are produced, decorated and observing', async () => {
    class Ping {}
    abstract class Ledger {
      abstract describe(): string;
    }
    const disposed: unknown[] = [];
    @RequestScoped()
    @Implements(Ledger)
    class PingLedger {
      constructor(private readonly times: Map<string, number>) {}
      note(@Observes() _ping: Ping) {
        this.times.set('ping', (this.times.get('ping') ?? 0) + 1);
      }
      describe() {
        return `${this.times.get('ping')} pings`;
      }
    }
    @Decorator()
    @Priority(1)
    class Loud {
      constructor(@Delegate() private readonly ledger: Ledger) {}
      describe() {
        return this.ledger.describe().toUpperCase();
      }
    }
    @Injectable()
    class Maps {
      @Produces() @RequestScoped() make(): Map<string, number> {
        return new Map();
      }
      drop(@Disposes() map: Map<string, number>) {
        disposed.push([...map.values()]);
      }
    }
    const app = await boot({ providers: [PingLedger, Loud, Maps] });
    const manager = app.get(BeanManager);
    for (const pings of [2, 1]) {
      const described = await manager.runInRequest(async () => {
        for (let ping = 0; ping < pings; ping++) await manager.event().fire(new Ping());
        return app.get(Ledger).describe();
      });
      expect(described).toBe(`${pings} PINGS`);
    }
    expect(disposed).toEqual([[2], [1]]);
  });
});
