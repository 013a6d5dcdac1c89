import { describe, expect, it } from '@jest/globals';
import { Injectable, Module, Scope } from '@nestjs/common';
import { Test } from '@nestjs/testing';
import { Named, Produces, Transactional, TransactionInterceptor } from 'nestjs-cdi';
import { CdiDrizzleModule } from 'nestjs-cdi/drizzle';
import { CdiKnexModule } from 'nestjs-cdi/knex';
import { CdiKyselyModule } from 'nestjs-cdi/kysely';
import { CdiMikroOrmModule } from 'nestjs-cdi/mikro-orm';
import { CdiPgModule } from 'nestjs-cdi/pg';
import { CdiPgliteModule } from 'nestjs-cdi/pglite';
import { CdiPrismaModule } from 'nestjs-cdi/prisma';
import { CdiTypeOrmModule } from 'nestjs-cdi/typeorm';
import { expectFailure, moduleNamed } from '../../problems/support.js';
import { boot, codesOf, problemsOf } from '../../support/boot.js';
import { RecordingDriver, using, Within } from '../../transactions/support.js';
import { Pool } from './stand-in-pool.js';

const descriptor = { interceptors: [TransactionInterceptor] };
const start = (imports, providers) => boot({ descriptor, strict: true, imports, providers: [Within, ...providers] });
const ONE_WRITE = ['1: BEGIN', '1: write', '1: COMMIT', '1: released'];

describe('the client of a database module', () => {
  @Injectable()
  class Producers {
    @Produces(Pool) open() {
      return new Pool();
    }
  }
  @Injectable()
  class Database extends Pool {}

  it.each<[string, any[], any, object]>([
    ['a class', [Pool], Pool, {}],
    ['a subclass', [Database], Database, {}],
    ['a producer', [Producers], Pool, {}],
    [
      'a factory under a symbol',
      [{ provide: Symbol.for('pool'), useFactory: async () => new Pool() }],
      Symbol.for('pool'),
      { client: Symbol.for('pool') },
    ],
    ['an alias', [Database, { provide: 'POOL', useExisting: Database }], 'POOL', { client: 'POOL' }],
  ])('may come from %s, in a module that exports nothing', async (_, providers, token, options) => {
    const app = await start([CdiPgModule.forRoot(options), moduleNamed('StorageModule', { providers })], []);
    const pool = app.get(token);

    await app.get(Within).required(() => pool.query('write'));
    await pool.query('read');

    expect(pool.sent).toEqual([...ONE_WRITE, 'plain: read']);
  });

  it('may have transactional methods of its own, and the application may still list the interceptor', async () => {
    @Injectable()
    class Store extends Pool {
      @Transactional({ propagation: 'requiresNew' }) async save() {
        await this.query('write');
      }
    }
    const app = await start([CdiPgModule.forRoot()], [Store, TransactionInterceptor]);

    await app.get(Store).save();

    expect(app.get(Store).sent).toEqual(ONE_WRITE);
  });

  it("is the one that has the module's name, if there are several", async () => {
    const [main, audit] = [new Pool(), new Pool()];
    @Injectable()
    class Pools {
      @Produces(Pool) main() {
        return main;
      }
      @Produces(Pool) @Named('audit') audit() {
        return audit;
      }
      @Transactional({ database: 'audit' }) async write() {
        await Promise.all([main.query('write'), audit.query('write')]);
      }
    }
    const app = await start([CdiPgModule.forRoot(), CdiPgModule.forRoot({ name: 'audit' })], [Pools]);

    await app.get(Pools).write();

    expect([main.sent, audit.sent]).toEqual([['plain: write'], ONE_WRITE]);
  });

  it('does not join the transactions of another application, unless they share it', async () => {
    const [shared, own] = [new Pool(), new Pool()];
    const open = (pool: Pool) => start([CdiPgModule.forRoot()], [{ provide: Pool, useValue: pool }]);
    const [first, second] = [await open(shared), await open(shared), await open(own)];

    await first.get(Within).required(() => Promise.all([shared.query('write'), own.query('write')]));
    await first.close();
    await second.get(Within).required(() => shared.query('write'));
    await second.close();
    await shared.query('read');

    expect(own.sent).toEqual(['plain: write']);
    expect(shared.sent).toEqual([...ONE_WRITE, ...ONE_WRITE.map((line) => line.replace('1', '2')), 'plain: read']);
  });
});

describe('a database module stops start-up', () => {
  const messageOf = async (imports, providers: any[] = []) => {
    const [problem] = await problemsOf({ descriptor, imports, providers });
    return `${problem.code}: ${problem.message}`;
  };

  it('when the package or its provider is missing', () =>
    expectFailure('database-without-client', { descriptor, imports: [CdiKyselyModule.forRoot()] }));

  it('when nothing provides the token', async () => {
    expect(await messageOf([CdiKnexModule.forRoot({ client: 'KNEX' })])).toMatch(
      /^invalid-database.*KNEX.*no module provides/,
    );
  });

  it.each([
    CdiTypeOrmModule,
    CdiPrismaModule,
    CdiDrizzleModule,
    CdiKyselyModule,
    CdiKnexModule,
    CdiMikroOrmModule,
    CdiPgliteModule,
  ])('when the client of %p is of another kind', async (module) => {
    expect(await messageOf([module.forRoot({ client: Pool })], [Pool])).toMatch(
      `The client of ${module.name}, Pool (RootTestModule), is not a`,
    );
  });

  it('when the client is for a database that it does not know', async () => {
    const source = {
      options: { type: 'oracle' },
      createQueryRunner() {},
      createEntityManager() {},
      getRepository() {},
    };

    const message = await messageOf(
      [CdiTypeOrmModule.forRoot({ client: 'SOURCE' })],
      [{ provide: 'SOURCE', useValue: source }],
    );

    expect(message).toMatch(/is for oracle, and the module knows PostgreSQL, MySQL and MariaDB/);
  });

  it('when the client is no singleton', async () => {
    const perRequest = { provide: Pool, useFactory: () => new Pool(), scope: Scope.REQUEST };

    expect(await messageOf([CdiPgModule.forRoot()], [perRequest])).toMatch(/is not a singleton/);
  });

  it('when several modules each create the client', async () => {
    const modules = ['UsersModule', 'OrdersModule'].map((name) => moduleNamed(name, { providers: [Pool] }));

    expect(await messageOf([CdiPgModule.forRoot(), ...modules])).toMatch(/found 2 clients.*UsersModule.*OrdersModule/s);
  });

  it('when another module has the same client', async () => {
    expect(await messageOf([CdiPgModule.forRoot(), CdiPgModule.forRoot({ name: 'audit' })], [Pool])).toMatch(
      /shares its connections/,
    );
  });

  it('when its database has another driver, or a method means the default database and there is none', async () => {
    const named = () => CdiPgModule.forRoot({ name: 'audit' });
    const codes = (imports, ...providers) => codesOf({ descriptor, imports, providers: [Pool, ...providers] });

    expect(await codes([CdiPgModule.forRoot(), CdiKyselyModule.forRoot()])).toEqual(['ambiguous-database']);
    expect(await codes([CdiPgModule.forRoot()], using(new RecordingDriver()))).toEqual(['ambiguous-database']);
    expect(await codes([named(), CdiKyselyModule.forRoot({ name: 'audit' })])).toEqual(['ambiguous-database']);
    expect(await codes([named()], Within)).toEqual(['unknown-database']);
  });

  it('without CdiModule', async () => {
    @Module({ imports: [CdiPgModule.forRoot()], providers: [Pool] })
    class AppModule {}

    await expect(Test.createTestingModule({ imports: [AppModule] }).compile()).rejects.toThrow(
      /without CdiModule.forRoot/,
    );
  });
});

it.each<[any, unknown, RegExp]>([
  [CdiPrismaModule, undefined, /CdiPrismaModule.forRoot\(\) needs the client option/],
  [CdiPgModule, { client: undefined }, /circular import/],
  [CdiPgModule, { client: new Pool() }, /token of a provider as its client, and not the client itself/],
  [CdiPgModule, { name: '' }, /not empty as its name/],
  [CdiPgModule, { url: 'postgres://user:secret@host' }, /has no option "url". Its options are client and name.$/],
  [CdiPgModule, 'postgres://user:secret@host', /takes an object of options, such as \{ client: TOKEN \}.$/],
])('%p refuses the options %#', (module, options, message) => {
  expect(() => module.forRoot(options)).toThrow(message);
});
