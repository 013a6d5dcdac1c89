import { describe, expect, it } from '@jest/globals';
import { Injectable } from '@nestjs/common';
import { PrismaPg } from '@prisma/adapter-pg';
import { Transactional } from 'nestjs-cdi';
import { CdiPrismaModule } from 'nestjs-cdi/prisma';
import { loadPrisma } from '../support/prisma.js';
import type { Server } from './servers.js';
import { decline, declined, idsIn, ignore, start } from './shop.js';

const { PrismaClient } = await loadPrisma();

export function describePrisma(serverOf: () => Server): void {
  const ids = () => idsIn(serverOf());

  @Injectable()
  class PrismaService extends PrismaClient {
    constructor() {
      super({ adapter: new PrismaPg({ connectionString: serverOf().url, max: 2 }) });
    }
    @Transactional() async addBoth(first: number, second: number) {
      await this.item.create({ data: { id: first } });
      await this.item.create({ data: { id: second } });
    }
    onModuleDestroy() {
      return this.$disconnect();
    }
  }

  const extend = (prisma) =>
    prisma.$extends({
      model: {
        item: {
          add(this: any, id: number) {
            return this.create({ data: { id } });
          },
        },
      },
      result: { item: { label: { needs: { id: true }, compute: ({ id }) => `#${id}` } } },
      query: { item: { create: ({ args, query }) => query({ data: { ...args.data, name: 'extended' } }) } },
    });

  async function open(client: any = PrismaService) {
    const providers = [PrismaService, { provide: 'EXTENDED', useFactory: extend, inject: [PrismaService] }];
    const shop = await start({ imports: [CdiPrismaModule.forRoot({ client })], providers });
    return { ...shop, prisma: shop.app.get<any>(PrismaService), extended: shop.app.get('EXTENDED') };
  }

  describe('Prisma', () => {
    it.each([PrismaService, 'EXTENDED'])('joins with plain and extended clients alike, given %p', async (client) => {
      const { within, prisma, extended } = await open(client);
      const work = async () => {
        await prisma.item.create({ data: { id: 1 } });
        await prisma.$executeRaw`INSERT INTO items (id) VALUES (${2})`;
        expect(await extended.item.add(3)).toMatchObject({ name: 'extended', label: '#3' });
        expect(await extended.$transaction((tx) => tx.item.add(4))).toMatchObject({ label: '#4' });
        await extend(prisma).item.add(5);
        expect(await extended.item.count()).toBe(5);
        throw declined;
      };

      await expect(within.required(work)).rejects.toBe(declined);
      expect(await ids()).toEqual([]);
    });

    it("joins in the service's own transactional methods", async () => {
      const { prisma } = await open();

      await expect(prisma.addBoth(1, 1)).rejects.toMatchObject({ code: 'P2002' });
      await prisma.addBoth(2, 3);

      expect(await ids()).toEqual([2, 3]);
    });

    it('runs a batch in order, as a savepoint', async () => {
      const { within, prisma } = await open();
      const add = (id: number) => prisma.item.create({ data: { id } });

      await within.required(async () => {
        expect(await prisma.$transaction([add(1), prisma.item.count()])).toEqual([{ id: 1, name: null }, 1]);
        await expect(prisma.$transaction([add(2), add(1)])).rejects.toMatchObject({ code: 'P2002' });
      });
      await within.required(() => prisma.$transaction([add(3)]).then(decline)).catch(ignore);

      expect(await ids()).toEqual([1]);
    });

    it('does not batch the lookups of a transaction with those of other callers', async () => {
      const { within, prisma } = await open();
      const find = () => prisma.item.findUnique({ where: { id: 1 } }).then((item) => item?.id);
      const work = async () => {
        await prisma.item.create({ data: { id: 1 } });
        return Promise.all([find(), within.notSupported(find)]);
      };

      expect(await within.required(work)).toEqual([1, undefined]);
    });

    it("is not ended by Prisma's default of 5 seconds", async () => {
      const { within, prisma } = await open();

      await within.required(() => prisma.$executeRaw`SELECT pg_sleep(5.1)`.then(() => prisma.addBoth(1, 2)));

      expect(await ids()).toEqual([1, 2]);
    });
  });
}
