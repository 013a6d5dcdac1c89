import { afterAll, beforeAll, describe, expect, it } from '@jest/globals';
import { Injectable } from '@nestjs/common';
import { PrismaPg } from '@prisma/adapter-pg';
import { PostConstruct, PreDestroy } from 'nestjs-cdi';
import { trace, traced, Traced } from '../../ecosystem/support.js';
import { startPostgres } from '../../services/support/postgres.js';
import { boot } from '../../support/boot.js';
import { loadPrisma, TABLES } from '../support/prisma.js';

const { PrismaClient } = await loadPrisma();
let server;
beforeAll(async () => void (server = await startPostgres()));
afterAll(() => server.stop());

const steps: string[] = [];

@Injectable()
class PrismaService extends PrismaClient {
  constructor() {
    super({ adapter: new PrismaPg({ connectionString: server.url }) });
  }
  @PostConstruct() async open() {
    await this.$executeRawUnsafe(TABLES);
    await this.item.deleteMany();
    steps.push('open');
  }
  @PreDestroy() async shut() {
    await this.$disconnect();
    steps.push('shut');
  }
  @Traced() async addItem(id: number) {
    await this.item.create({ data: { id } });
  }
}

describe('a PrismaService, which is a proxy that hides its class,', () => {
  it.each([
    ['useClass', PrismaService, () => ({ useClass: PrismaService })],
    ['useFactory', PrismaService, () => ({ useFactory: () => new PrismaService() })],
    ['useFactory, under a string token', 'prisma', () => ({ useFactory: async () => new PrismaService() })],
    ['useFactory, under the token of its base class', PrismaClient, () => ({ useFactory: () => new PrismaService() })],
    ['useFactory, with $extends()', PrismaService, () => ({ useFactory: () => new PrismaService().$extends({}) })],
    [
      'useFactory, with $extends(), under a string token',
      'prisma',
      () => ({ useFactory: () => new PrismaService().$extends({}) }),
    ],
    ['useValue', PrismaService, () => ({ useValue: new PrismaService() })],
    ['useValue, under a string token', 'prisma', () => ({ useValue: new PrismaService() })],
  ])('has its bindings and callbacks when it comes from %s', async (_, provide, recipe) => {
    steps.length = 0;
    const app = await boot(traced({ providers: [{ provide, ...recipe() }], strict: true }));
    const prisma = app.get(provide);
    await prisma.addItem(1);
    expect(await prisma.item.findMany()).toEqual([{ id: 1, name: null }]);
    await app.close();
    expect([trace, steps]).toEqual([['PrismaService.addItem'], ['open', 'shut']]);
  });
});
