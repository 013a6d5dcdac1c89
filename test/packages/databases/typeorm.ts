import { describe, expect, it } from '@jest/globals';
import { Injectable, Module } from '@nestjs/common';
import { getDataSourceToken, InjectDataSource, InjectRepository, TypeOrmModule } from '@nestjs/typeorm';
import { Transactional } from 'nestjs-cdi';
import { CdiTypeOrmModule } from 'nestjs-cdi/typeorm';
import { BaseEntity, Column, DataSource, Entity, EntityManager, PrimaryColumn, Repository } from 'typeorm';
import { logged } from '../../support/boot.js';
import { range } from './contract.js';
import type { Server } from './servers.js';
import { barrier, decline, declined, idsIn, ignore, start } from './shop.js';

@Entity('items')
class Item extends BaseEntity {
  @PrimaryColumn('int') id: number;
  @Column('varchar', { nullable: true }) name: string;
}

@Injectable()
class CustomItems extends Repository<Item> {
  constructor(source: DataSource) {
    super(Item, source.createEntityManager());
  }
}

@Injectable()
class Items {
  constructor(
    @InjectRepository(Item) readonly repository: Repository<Item>,
    readonly custom: CustomItems,
    readonly manager: EntityManager,
    readonly source: DataSource,
  ) {}
}

@Module({ imports: [TypeOrmModule.forFeature([Item])], providers: [Items, CustomItems] })
class ItemsModule {}

export function describeTypeOrm(serverOf: () => Server): void {
  const ids = () => idsIn(serverOf());
  const connection = (more = {}) =>
    TypeOrmModule.forRoot({ type: 'postgres', url: serverOf().url, entities: [Item], poolSize: 2, ...more });
  async function open(options = {}) {
    const shop = await start({ imports: [connection(options), CdiTypeOrmModule.forRoot(), ItemsModule] });
    return { ...shop, ...shop.app.get(Items) };
  }

  describe('@nestjs/typeorm', () => {
    it('joins with everything that a service can inject, on one connection', async () => {
      const { within, repository, custom, manager, source } = await open({ poolSize: 1 });
      const extended = repository.extend({
        add(id: number) {
          return this.save({ id });
        },
      });
      const work = async () => {
        await Promise.all([repository.save({ id: 1 }), custom.save({ id: 2 }), extended.add(3)]);
        await manager.save(Item, { id: 4 });
        await Item.create({ id: 5 }).save();
        await source.createQueryBuilder().insert().into(Item).values({ id: 6 }).execute();
        await custom.manager.transaction((inner) => inner.save(Item, { id: 7 }));
        await repository.delete(1);
        const locked = await repository.find({ lock: { mode: 'pessimistic_write' }, order: { id: 'ASC' } });
        expect(locked.map(({ id }) => id)).toEqual([2, 3, 4, 5, 6, 7]);
      };

      await expect(within.required(() => work().then(decline))).rejects.toBe(declined);
      expect(await ids()).toEqual([]);
      await within.required(work);
      expect(await ids()).toHaveLength(6);
    });

    it('lends its connection to a query runner, whose own transaction is a savepoint', async () => {
      const { within, source, fire, heard } = await open();
      const byHand = async (id: number, end: 'commitTransaction' | 'rollbackTransaction') => {
        const runner = source.createQueryRunner();
        await runner.connect();
        await runner.startTransaction();
        await runner.manager.save(Item, { id });
        await fire(id);
        await runner[end]();
        await runner.release();
      };

      await within.required(() => byHand(1, 'commitTransaction').then(() => byHand(2, 'rollbackTransaction')));
      await within.required(() => byHand(3, 'commitTransaction').then(decline)).catch(ignore);

      expect([await ids(), heard]).toEqual([[1], ['success 1', 'failure 2', 'failure 3']]);
    });

    it('leaves a query runner that was made before the transaction on its own connection', async () => {
      const { within, source } = await open();
      const runner = source.createQueryRunner();
      await runner.connect();

      await within.required(() => runner.manager.save(Item, { id: 1 }).then(decline)).catch(ignore);
      await runner.release();

      expect(await ids()).toEqual([1]);
    });

    it('begins a transaction of its own inside one that TypeORM began', async () => {
      const { within, source, repository } = await open();

      await source.transaction(() => within.required(() => repository.save({ id: 1 })).then(decline)).catch(ignore);

      expect(await ids()).toEqual([1]);
    });

    it('tells subscribers of the real commit, and does not take their failure for a rollback', async () => {
      const { within, source, repository, fire, heard } = await open();
      const seen: unknown[] = [];
      source.subscribers.push({
        afterInsert: ({ queryRunner, entity }) => void (queryRunner.data.inserted = entity.id),
        async afterTransactionCommit({ queryRunner, manager }) {
          seen.push(queryRunner.data.inserted, await ids(), await manager.count(Item));
          throw new Error('the index is down');
        },
      });

      await within.required(() => repository.save({ id: 1 }).then(() => fire(1)));

      expect([seen, heard]).toEqual([[1, [1], 1], ['success 1']]);
      expect(logged.error).toEqual([expect.stringMatching(/the index is down/)]);
    });

    it('streams what the transaction has written', async () => {
      const { within, repository } = await open();
      const work = async () => {
        await repository.insert({ id: 1 });
        return (await repository.createQueryBuilder().select('id').stream()).toArray();
      };

      expect(await within.required(work)).toEqual([{ id: 1 }]);
    });

    it('fails one caller, and serves the other, when notSupported calls have taken the whole pool', async () => {
      const { within, repository } = await open();
      const bothHaveOne = barrier(2);
      const order = (id) =>
        within.required(() => bothHaveOne().then(() => within.notSupported(() => repository.insert({ id }))));

      const outcomes = await Promise.allSettled(range(2).map(order));

      expect(outcomes).toContainEqual({
        status: 'rejected',
        reason: expect.objectContaining({ message: expect.stringMatching(/for ever/) }),
      });
      expect(await ids()).toHaveLength(1);
    });

    it('keeps a second data source in transactions of its own', async () => {
      @Injectable()
      class Audit {
        constructor(@InjectDataSource('audit') readonly source: DataSource) {}
        @Transactional({ database: 'audit' }) async write(id: number, then: () => unknown) {
          await this.source.manager.save(Item, { id });
          await then();
        }
      }
      const audited = CdiTypeOrmModule.forRoot({ name: 'audit', client: getDataSourceToken('audit') });
      const imports = [connection(), connection({ name: 'audit' }), CdiTypeOrmModule.forRoot(), audited];
      const { app, within } = await start({ imports, providers: [Audit] });
      const save = (id: number) => () => app.get(DataSource).manager.save(Item, { id });

      await within.required(() => app.get(Audit).write(1, save(2)).then(decline)).catch(ignore);
      await within.required(() =>
        app
          .get(Audit)
          .write(3, () => save(4)().then(decline))
          .catch(ignore),
      );

      expect(await ids()).toEqual([1, 4]);
    });
  });
}
