import { afterAll, beforeEach, describe, expect, it } from '@jest/globals';
import { Inject, Injectable } from '@nestjs/common';
import { PrismaPg } from '@prisma/adapter-pg';
import knex from 'knex';
import {
  AroundInvoke,
  BeanManager,
  defineInterceptorBinding,
  Disposes,
  Implements,
  Interceptor,
  InvocationContext,
  Priority,
  Produces,
  RequestScoped,
  Transactional,
  TransactionDriver,
  TransactionInterceptor,
} from 'nestjs-cdi';
import { DataSource, Entity, PrimaryColumn, Repository } from 'typeorm';
import { Log, Logged, trace } from '../../interception/tracing.js';
import { startPostgres } from '../../services/support/postgres.js';
import { boot, closeAfterTest, logged, problemsOf } from '../../support/boot.js';
import { loadPrisma, TABLES } from '../support/prisma.js';

const { PrismaClient } = await loadPrisma();
const server = await startPostgres();
const db = knex({ client: 'pg', connection: server.url });
await db.raw(TABLES);

beforeEach(async () => void (await db('items').delete()));
afterAll(async () => {
  await db.destroy();
  await server.stop();
});

const ids = () => db('items').orderBy('id').pluck('id');

const Timed = defineInterceptorBinding('Timed');
@Interceptor()
@Timed()
@Priority(1)
class Timing {
  @AroundInvoke() time(call: InvocationContext) {
    return call.proceedWith({
      onResult: () => trace.push('succeeded'),
      onError: () => trace.push('failed'),
      onFinally: () => trace.push('ended'),
    });
  }
}

describe('Prisma', () => {
  const Audited = defineInterceptorBinding('Audited', { selfCalls: true, includes: [Logged()] });
  class Client extends PrismaClient {
    constructor() {
      super({ adapter: new PrismaPg({ connectionString: server.url }) });
    }
    onModuleDestroy() {
      return this.$disconnect();
    }
  }
  @Injectable()
  class PrismaService extends Client {
    @Logged() add(id: number) {
      return this.item.create({ data: { id } });
    }
    @Timed() lazily(id: number) {
      return this.item.create({ data: { id } });
    }
  }

  describe.each<[string, any]>([
    ['useClass', PrismaService],
    ['useFactory', { provide: PrismaService, useFactory: () => new PrismaService() }],
  ])('from %s', (_, provider) => {
    const start = async (): Promise<any> =>
      (await boot({ providers: [Log, Timing, provider], strict: true })).get(PrismaService);

    it('runs a method with a binding on the transaction client, so that its row is rolled back', async () => {
      const prisma = await start();
      const failing = prisma.$transaction(async (tx) => {
        await tx.add(1);
        throw new Error('refused');
      });
      await expect(failing).rejects.toThrow('refused');
      await prisma.$transaction((tx) => tx.add(2));
      await Promise.all([3].map(prisma.add));
      expect([await ids(), trace]).toEqual([[2, 3], Array(3).fill('Log:add')]);
    });

    it('runs it on an extended client', async () => {
      const named = ({ args, query }) => query({ data: { ...args.data, name: 'extended' } });
      const extended = (await start()).$extends({ query: { item: { create: named } } });
      expect([await extended.add(1), trace]).toEqual([{ id: 1, name: 'extended' }, ['Log:add']]);
    });

    it('leaves a query unstarted for a batch, and reports it when it runs', async () => {
      const prisma = await start();
      const batch = [prisma.lazily(1), prisma.lazily(1)];
      expect([await ids(), trace]).toEqual([[], []]);
      await expect(prisma.$transaction(batch)).rejects.toThrow('Unique constraint');
      // Prisma resolves the queries that ran before the one that failed, although it rolls them back.
      expect([await ids(), trace.splice(0).sort()]).toEqual([[], ['ended', 'ended', 'failed', 'succeeded']]);
      await prisma.$transaction([prisma.lazily(1)]);
      await prisma.lazily(2);
      expect([await ids(), trace]).toEqual([
        [1, 2],
        ['succeeded', 'ended', 'succeeded', 'ended'],
      ]);
    });
  });

  it("intercepts the transaction client for a class's binding that has selfCalls", async () => {
    @Injectable()
    @Audited()
    class AuditedService extends Client {
      add(id: number) {
        return this.item.create({ data: { id } });
      }
    }
    const prisma: any = (await boot({ providers: [Log, AuditedService], strict: true })).get(AuditedService);
    const failing = prisma.$transaction((tx) => tx.add(1).then(() => Promise.reject(new Error('refused'))));
    await expect(failing).rejects.toThrow('refused');
    expect([await ids(), trace.filter((line) => line === 'Log:add')]).toEqual([[], ['Log:add']]);
  });

  it('can be a scoped product', async () => {
    @Injectable()
    class Tenants {
      @Produces(Client) @RequestScoped() open() {
        return new Client();
      }
      close(@Disposes(Client) client) {
        return client.$disconnect();
      }
    }
    const manager = (await boot({ providers: [Tenants], strict: true })).get(BeanManager);
    const prisma: any = manager.select(Client).get();
    await manager.runInRequest(async () => {
      await prisma.$transaction([prisma.item.create({ data: { id: 1 } })]);
      await prisma.$transaction((tx) => tx.item.create({ data: { id: 2 } }));
      expect(await prisma.$queryRaw`SELECT id FROM items ORDER BY id`).toEqual([{ id: 1 }, { id: 2 }]);
    });
  });
});

describe('Knex', () => {
  @Injectable()
  @Timed()
  class Queries {
    from(table: string) {
      return db(table);
    }
  }
  const start = async () => (await boot({ providers: [Timing, Queries], strict: true })).get(Queries);

  it('has a query reported when it fails, after the caller has refined it', async () => {
    const query = (await start()).from('missing').where({ id: 1 });
    expect([query.toSQL().sql, trace]).toEqual(['select * from "missing" where "id" = ?', []]);
    expect(await query.catch(({ code }) => code)).toBe('42P01');
    expect(trace).toEqual(['failed', 'ended']);
  });

  it('can use such a query in a transaction, and as a subquery', async () => {
    const queries = await start();
    await db.transaction((trx) => queries.from('items').insert({ id: 1 }).transacting(trx));
    expect(await db('items').whereIn('id', queries.from('items').select('id')).pluck('id')).toEqual([1]);
    expect(trace).toEqual(['succeeded', 'ended']);
  });

  it("is called as each request's own product", async () => {
    let requests = 0;
    @Injectable()
    class Tenants {
      @Produces('KNEX') @RequestScoped() @Implements(Function) connect() {
        return db.withUserParams({ tenant: ++requests });
      }
    }
    @Injectable()
    class Items {
      constructor(@Inject('KNEX') private readonly knex) {}
      async add() {
        const id = this.knex.userParams.tenant;
        await this.knex.transaction((trx) => trx('items').insert({ id, name: this.knex.raw('?', ['new']) }));
        return [await this.knex('items').where({ id }).first(), await this.knex.schema.hasTable('items')];
      }
    }
    const app = await boot({ providers: [Tenants, Items], strict: true });
    const add = () => app.get(BeanManager).runInRequest(() => app.get(Items).add());
    expect(await Promise.all([add(), add()])).toEqual([1, 2].map((id) => [{ id, name: 'new' }, true]));
    expect(logged.error).toEqual([]);
  });
});

describe("a subclass of TypeORM's Repository", () => {
  @Entity('items')
  class Item {
    @PrimaryColumn() id: number;
  }
  async function dataSource() {
    const source = await new DataSource({ type: 'postgres', url: server.url, entities: [Item] }).initialize();
    closeAfterTest({ close: () => source.destroy() });
    return { provide: DataSource, useValue: source };
  }
  class Items extends Repository<Item> {
    constructor(@Inject(DataSource) source: DataSource) {
      super(Item, source.manager);
    }
  }

  it("keeps its synchronous methods so under a class's @Transactional(), and the others get transactions", async () => {
    @Injectable()
    @Transactional()
    class TransactionalItems extends Items {}
    const driver = {
      provide: TransactionDriver,
      useValue: {
        run(work) {
          trace.push('began');
          return work({});
        },
      },
    };
    const app = await boot({
      providers: [await dataSource(), driver, TransactionInterceptor, TransactionalItems],
      descriptor: { interceptors: [TransactionInterceptor] },
      strict: true,
    });
    const items = app.get(TransactionalItems);
    const item = items.merge(items.create(), { id: 1 });
    expect([item instanceof Item, items.hasId(item), items.getId(item), trace]).toEqual([true, true, 1, []]);
    await items.save(item);
    expect([await items.createQueryBuilder('item').getCount(), trace, logged.error]).toEqual([1, ['began'], []]);
  });

  it('is reported under any other asynchronous interceptor, which it would be wrong to skip', async () => {
    @Interceptor()
    @Logged()
    @Priority(1)
    class Security {
      @AroundInvoke() async check(call: InvocationContext) {
        return await call.proceed();
      }
    }
    @Injectable()
    @Logged()
    class SecuredItems extends Items {}
    expect(await problemsOf({ providers: [await dataSource(), Security, SecuredItems], strict: true })).toEqual([
      { code: 'async-interceptor', message: expect.stringMatching(/from Repository.*SecuredItems\.create\n/s) },
    ]);
  });
});
