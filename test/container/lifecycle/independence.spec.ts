import { beforeEach, describe, expect, it } from '@jest/globals';
import { Controller, Get, Inject, Injectable, Scope } from '@nestjs/common';
import { ModuleRef } from '@nestjs/core';
import { AutoClose, BeanManager, Dependent, PreDestroy, Produces, RequestScoped } from 'nestjs-cdi';
import { call, serve, until } from '../../contexts/support.js';
import { boot } from '../../support/boot.js';

const ended: string[] = [];
beforeEach(() => void (ended.length = 0));

@RequestScoped()
class Unrelated {}

describe.each([
  ['no scoped bean', []],
  ['an unrelated scoped bean', [Unrelated]],
])('with %s', (_, others) => {
  async function requestTwice(providers: any[], use: (moduleRef: ModuleRef) => unknown, injected: unknown = ModuleRef) {
    @Controller()
    class Pages {
      constructor(
        private readonly moduleRef: ModuleRef,
        @Inject(injected as never) readonly _injected: unknown,
      ) {}
      @Get() async show() {
        await use(this.moduleRef);
      }
    }
    const { app, port } = await serve('Express', { controllers: [Pages], providers: [...providers, ...others] });
    for (let request = 0; request < 2; request++) expect((await call(port, '/')).status).toBe(200);
    return app;
  }

  it('@AutoClose() closes a Scope.REQUEST provider with each request', async () => {
    @Injectable({ scope: Scope.REQUEST })
    @AutoClose()
    class Session {
      close() {
        ended.push('session');
      }
    }
    await requestTwice([Session], () => {}, Session);
    await until(() => ended.length === 2);
  });

  it('a transient provider ends with the Scope.REQUEST provider that injects it', async () => {
    @Injectable({ scope: Scope.TRANSIENT })
    class Cursor {
      @PreDestroy() close() {
        ended.push('cursor');
      }
    }
    @Injectable({ scope: Scope.TRANSIENT })
    class Query {
      constructor(readonly cursor: Cursor) {}
    }
    @Injectable({ scope: Scope.REQUEST })
    class Session {
      constructor(readonly query: Query) {}
    }
    await requestTwice([Cursor, Query, Session], () => {}, Session);
    await until(() => ended.length === 2);
  });

  it("what a Scope.REQUEST provider's factory returns is destroyed, whatever class it turns out to have", async () => {
    @Injectable()
    class Session {
      @PreDestroy() close() {
        ended.push('session');
      }
    }
    const provider = { provide: 'session', scope: Scope.REQUEST, useFactory: () => new Session() };
    const app = await requestTwice([provider], () => {}, 'session');
    await until(() => ended.length > 0);
    await app.close();
    expect(ended).toHaveLength(2);
  });

  @Injectable({ scope: Scope.TRANSIENT })
  class Worker {
    @PreDestroy() close() {
      ended.push('worker');
    }
  }

  it.each(['create', 'resolve'] as const)('what ModuleRef.%s() makes lives until shutdown', async (method) => {
    const app = await requestTwice(method === 'create' ? [] : [Worker], (moduleRef) => moduleRef[method](Worker));
    expect(ended).toEqual([]);
    await app.close();
    expect(ended).toEqual(['worker', 'worker']);
  });
});

describe('@AutoClose()', () => {
  @Injectable()
  @AutoClose()
  class Client {
    close() {
      ended.push('client');
    }
  }

  it('closes a value that has two tokens once', async () => {
    const client = new Client();
    const app = await boot({ providers: ['a', 'b'].map((provide) => ({ provide, useValue: client })) });
    await app.close();
    expect(ended).toEqual(['client']);
  });

  it('leaves a singleton open when a shorter-lived product that is the same object ends', async () => {
    abstract class Borrowed {}
    @Injectable()
    class Lender {
      @Produces(Borrowed) @Dependent() @AutoClose() lend(client: Client) {
        return client;
      }
    }
    const app = await boot({ providers: [Client, Lender] });
    const lookup = app.get(BeanManager).select(Borrowed);
    await lookup.destroy(lookup.get());
    expect(ended).toEqual([]);
    await app.close();
    expect(ended).toEqual(['client']);
  });

  it('closes a pooled object each time that its producer has given it out', async () => {
    const pooled = { close: () => ended.push('released') };
    abstract class Connection {}
    @Injectable()
    class Pool {
      @Produces(Connection) @RequestScoped() @AutoClose() take() {
        return pooled;
      }
    }
    const manager = (await boot({ providers: [Pool] })).get(BeanManager);
    await Promise.all([1, 2].map(() => manager.runInRequest(() => manager.select(Connection).resolve())));
    expect(ended).toEqual(['released', 'released']);
  });
});
