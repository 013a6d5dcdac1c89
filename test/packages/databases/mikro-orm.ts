import { describe, expect, it, jest } from '@jest/globals';
import { EntityManager, MikroORM, RequestContext, TransactionPropagation } from '@mikro-orm/core';
import { PostgreSqlDriver } from '@mikro-orm/postgresql';
import { Injectable } from '@nestjs/common';
import { BeanManager, ObservesAsync } from 'nestjs-cdi';
import { CdiMikroOrmModule } from 'nestjs-cdi/mikro-orm';
import { Item, itemSchema } from './clients.js';
import type { Server } from './servers.js';
import { decline, declined, idsIn, ignore, start } from './shop.js';

// @mikro-orm/nestjs is CommonJS, and jest on Node 20 cannot require Nest 12's ES modules, so it is handed the loaded ones.
for (const name of ['@nestjs/common', '@nestjs/core']) {
  const loaded = await import(name);
  jest.doMock(name, () => loaded);
}
const { getRepositoryToken, MikroOrmModule } = await import('@mikro-orm/nestjs');

export function describeMikroOrm(serverOf: () => Server): void {
  const ids = () => idsIn(serverOf());
  const names = async () => (await serverOf().query('SELECT name FROM items ORDER BY id')).map(({ name }) => name);

  async function open(...providers) {
    const connection = MikroOrmModule.forRoot({
      driver: PostgreSqlDriver,
      clientUrl: serverOf().url,
      entities: [itemSchema],
    });
    const shop = await start({
      imports: [connection, MikroOrmModule.forFeature([Item]), CdiMikroOrmModule.forRoot()],
      providers,
    });
    const em: any = shop.app.get(EntityManager);
    const inRequest = (work) => RequestContext.create(shop.app.get(MikroORM).em, work);
    return { ...shop, em, inRequest, repository: shop.app.get(getRepositoryToken(Item)) };
  }

  describe('@mikro-orm/nestjs', () => {
    it('joins with the manager, repositories, forks and Knex, and flushes before the commit', async () => {
      const { within, em, repository } = await open();
      const work = async () => {
        repository.create({ id: 1 });
        await em.flush();
        await em
          .fork()
          .persist(Object.assign(new Item(), { id: 2 }))
          .flush();
        await em.getKnex()('items').insert({ id: 3 });
        em.create(Item, { id: 4 });
      };

      await expect(within.required(() => work().then(decline))).rejects.toBe(declined);
      expect(await ids()).toEqual([]);
      await within.required(work);
      expect(await ids()).toEqual([1, 2, 3, 4]);
    });

    it('writes changes to an entity that the request had loaded, and reads it again after a rollback', async () => {
      const { within, em, inRequest } = await open();
      await serverOf().query("INSERT INTO items VALUES (1, 'old')");

      await inRequest(async () => {
        const item = await em.findOneOrFail(Item, 1);
        await within.required(() => ((item.name = 'flushed'), em.flush().then(decline))).catch(ignore);
        await within.required(() => ((item.name += ' and pending'), decline())).catch(ignore);
        await em.flush();
        expect([item.name, await names()]).toEqual(['old', ['old']]);
        await within.required(() => void (item.name = 'flushed'));
      });

      expect(await names()).toEqual(['flushed']);
    });

    it('forgets the entities of a transaction whose commit fails', async () => {
      const { within, em, inRequest } = await open();
      await serverOf().query("INSERT INTO items VALUES (1, 'old')");
      const rename = async () => void ((await em.findOneOrFail(Item, 1)).name = 'new');

      await inRequest(async () => {
        await expect(
          within.required(() => rename().then(() => em.execute('INSERT INTO deferred VALUES (1), (1)'))),
        ).rejects.toThrow();
        await within.required(rename);
      });

      expect(await names()).toEqual(['new']);
    });

    it('keeps what was pending before a savepoint, and drops what was pending in it', async () => {
      const { within, em } = await open();

      await within.required(async () => {
        const item = em.create(Item, { id: 1, name: 'outer' });
        await within.nested(() => ((item.name = 'inner'), em.create(Item, { id: 2 }), decline())).catch(ignore);
        item.name += ' still';
      });

      expect(await names()).toEqual(['outer still']);
    });

    it("gives MikroORM's own propagations their meaning", async () => {
      const { within, em } = await open();
      const add = (id: number, propagation) =>
        em.transactional((inner) => void inner.create(Item, { id }), { propagation });
      const work = async () => {
        await add(1, TransactionPropagation.REQUIRED);
        await add(2, TransactionPropagation.REQUIRES_NEW);
        await add(3, TransactionPropagation.NOT_SUPPORTED);
        await em.fork().transactional((inner) => inner.insert(Item, { id: 4 }), { propagation: 'requires_new' });
        await em.fork().transactional((inner) => inner.insert(Item, { id: 5 }));
        throw declined;
      };

      await expect(within.required(work)).rejects.toBe(declined);
      expect(await ids()).toEqual([2, 3, 4]);
    });

    it('EVT-19 lets the events of its flush hooks wait for the commit, and tells its subscribers afterwards', async () => {
      const { within, em, fire, heard } = await open();
      em.getEventManager().registerSubscriber({
        afterCreate: ({ entity }) => fire(entity.id),
        afterTransactionCommit: async () => void heard.push(`committed ${await ids()}`),
      });

      await within.required(() => void em.create(Item, { id: 1 }));

      expect(heard).toEqual(['committed 1', 'success 1']);
    });

    it('EVT-13 gives an asynchronous observer no part in the transaction, and a bound callback its own', async () => {
      let seen;
      @Injectable()
      class Watcher {
        constructor(private readonly em: EntityManager) {}
        look(@ObservesAsync() _: Item) {
          seen = this.em.isInTransaction();
        }
      }
      const { app, within, em } = await open(Watcher);
      const beans = app.get(BeanManager);

      await within.required(async () => {
        await beans.event().fireAsync(new Item());
        const add = beans.bind(() => em.create(Item, { id: 1 }));
        await within.requiresNew(() => (add(), decline())).catch(ignore);
      });

      expect([seen, await ids()]).toEqual([false, [1]]);
    });
  });
}
