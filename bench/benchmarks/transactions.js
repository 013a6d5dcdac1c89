import { generatePrisma } from '../harness/prisma.js';
import { startPostgres } from '../harness/servers.js';
import { IMPORTS, started } from '../harness/source.js';

const WARM_UP = 3000;
const MEASURED = 4000;

const MODEL = `model Item {
  id Int @id
  @@map("items")
}`;

/** Each declares `client`, and says how to insert through `on`, which is the client or a transaction of it. */
const LIBRARIES = {
  pg: {
    module: 'CdiPgModule',
    client: ({ url }) => `const client = new pg.Pool({ connectionString: '${url}' });`,
    insert: (on) => `${on}.query('INSERT INTO items (id) VALUES ($1)', [id])`,
    byHand: `async (work) => {
      const tx = await client.connect();
      try {
        await tx.query('BEGIN');
        await work(tx);
        await tx.query('COMMIT');
      } catch (error) {
        await tx.query('ROLLBACK');
        throw error;
      } finally {
        tx.release();
      }
    }`,
    // The peer has no adapter for node-postgres, so this one wraps the same work by hand.
    adapter: `{
      connectionToken: 'CLIENT',
      optionsFactory: () => ({
        getFallbackInstance: () => client,
        wrapWithTransaction: (_, work, setTx) => byHand((tx) => (setTx(tx), work())),
      }),
    }`,
  },
  typeorm: {
    module: 'CdiTypeOrmModule',
    client: ({ url }) => `
      import { TransactionalAdapterTypeOrm } from '@nestjs-cls/transactional-adapter-typeorm';
      import { DataSource, EntitySchema } from 'typeorm';
      const Item = new EntitySchema({ name: 'Item', tableName: 'items', columns: { id: { type: 'int', primary: true } } });
      const client = await new DataSource({ type: 'postgres', url: '${url}', entities: [Item] }).initialize();`,
    insert: (on) => `${on}.getRepository(Item).insert({ id })`,
    byHand: '(work) => client.transaction(work)',
    adapter: `new TransactionalAdapterTypeOrm({ dataSourceToken: 'CLIENT' })`,
  },
  prisma: {
    module: 'CdiPrismaModule',
    client: ({ url, prisma }) => `
      import { TransactionalAdapterPrisma } from '@nestjs-cls/transactional-adapter-prisma';
      import { PrismaPg } from '@prisma/adapter-pg';
      import generated from ${JSON.stringify(prisma)};
      const client = new generated.PrismaClient({ adapter: new PrismaPg({ connectionString: '${url}' }) });`,
    insert: (on) => `${on}.item.create({ data: { id } })`,
    byHand: '(work) => client.$transaction(work)',
    adapter: `new TransactionalAdapterPrisma({ prismaInjectionToken: 'CLIENT' })`,
  },
};

/** One caller, so that the clock shows all that the library adds. The rows are counted from a second connection. */
function contender(library, server, { header = '', imports = [], service, before = '' }) {
  return `${IMPORTS} ${header}
    import pg from 'pg';
    ${library.client(server)}
    const byHand = ${library.byHand};
    const outside = new pg.Pool({ connectionString: '${server.url}' });
    await outside.query('DROP TABLE IF EXISTS items; CREATE TABLE items (id integer PRIMARY KEY)');
    @Module({ providers: [{ provide: 'CLIENT', useFactory: () => client }], exports: ['CLIENT'] }) class Storage {}
    @Injectable() class Items { ${service} }
    ${started({ imports: ['Storage', ...imports], providers: ['Items'] })}
    const items = app.get(Items);
    ${before}
    let id = 0;
    while (id < ${WARM_UP}) await items.add(id++);
    const [began, used] = [performance.now(), cpuTime()];
    while (id < ${WARM_UP + MEASURED}) await items.add(id++);
    const figures = { 'µs': ((performance.now() - began) * 1000) / ${MEASURED}, 'processor µs': (cpuTime() - used) / 1000 / ${MEASURED} };
    assert.deepEqual((await outside.query('SELECT count(*)::int FROM items')).rows, [{ count: id }]);
    finish(figures);
  `;
}

function benchmarksOf(name, library) {
  const { module, insert, adapter } = library;
  const startServer = async () => ({ prisma: name === 'prisma' && generatePrisma(MODEL), ...(await startPostgres()) });
  const of = (parts) => (server) => contender(library, server, parts);
  const joined = {
    header: `import { Transactional, TransactionInterceptor, Transactions } from 'nestjs-cdi';
      import { ${module} } from 'nestjs-cdi/${name}';`,
    imports: [
      'CdiModule.forRoot({ descriptor: { interceptors: [TransactionInterceptor] } })',
      `${module}.forRoot({ client: 'CLIENT' })`,
    ],
  };
  const plainAdd = `async add(id: number) { await ${insert('client')}; }`;
  return [
    {
      name: `transaction-${name}`,
      title: `a transaction of one insert on PostgreSQL, with ${name}`,
      rounds: 7,
      startServer,
      contenders: {
        'by hand': of({ service: `async add(id: number) { await byHand(async (tx) => { await ${insert('tx')}; }); }` }),
        'nestjs-cls': of({
          header: `import { ClsPluginTransactional, Transactional, TransactionHost } from '@nestjs-cls/transactional';
            import { ClsModule } from 'nestjs-cls';`,
          imports: [
            `ClsModule.forRoot({ plugins: [new ClsPluginTransactional({ imports: [Storage], adapter: ${adapter} })] })`,
          ],
          service: `constructor(private readonly host: TransactionHost) {}
            @Transactional() async add(id: number) { await ${insert('this.host.tx')}; }`,
        }),
        'nestjs-cdi': of({ ...joined, service: `@Transactional() ${plainAdd}` }),
      },
      ratios: [
        { of: 'nestjs-cdi', to: 'by hand' },
        { of: 'nestjs-cdi', to: 'nestjs-cls' },
      ],
    },
    {
      name: `no-transaction-${name}`,
      title: `an insert outside any transaction, with ${name}`,
      rounds: 7,
      startServer,
      contenders: {
        'plain client': of({ service: plainAdd }),
        // The first transaction switches AsyncLocalStorage on, for every promise from then on.
        'joined client': of({
          ...joined,
          service: plainAdd,
          before: 'await app.get(Transactions).run(async () => {});',
        }),
      },
      ratios: [{ of: 'joined client', to: 'plain client' }],
    },
  ];
}

export const transactions = Object.entries(LIBRARIES).flatMap(([name, library]) => benchmarksOf(name, library));
