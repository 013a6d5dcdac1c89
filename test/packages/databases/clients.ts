import { EntitySchema as MikroSchema, MikroORM, Utils } from '@mikro-orm/core';
import { MariaDbDriver } from '@mikro-orm/mariadb';
import { MySqlDriver } from '@mikro-orm/mysql';
import { PostgreSqlDriver } from '@mikro-orm/postgresql';
import type { DynamicModule, InjectionToken } from '@nestjs/common';
import { PrismaMariaDb } from '@prisma/adapter-mariadb';
import { PrismaPg } from '@prisma/adapter-pg';
import { sql as drizzleSql } from 'drizzle-orm';
import * as mysqlCore from 'drizzle-orm/mysql-core';
import { drizzle as drizzleOnMysql } from 'drizzle-orm/mysql2';
import { drizzle as drizzleOnPg } from 'drizzle-orm/node-postgres';
import * as pgCore from 'drizzle-orm/pg-core';
import { drizzle as drizzleOnPostgresJs } from 'drizzle-orm/postgres-js';
import knex from 'knex';
import mysql from 'mysql2';
import { CdiDrizzleModule } from 'nestjs-cdi/drizzle';
import { CdiKnexModule } from 'nestjs-cdi/knex';
import { CdiKyselyModule } from 'nestjs-cdi/kysely';
import { CdiMikroOrmModule } from 'nestjs-cdi/mikro-orm';
import { CdiPgModule } from 'nestjs-cdi/pg';
import { CdiPgliteModule } from 'nestjs-cdi/pglite';
import { CdiPrismaModule } from 'nestjs-cdi/prisma';
import { CdiTypeOrmModule } from 'nestjs-cdi/typeorm';
import pg from 'pg';
import postgres from 'postgres';
import { loadPrisma } from '../support/prisma.js';
import type { Server } from './servers.js';

export const POOL_SIZE = 4;
const ignore = () => undefined;

/** One library's client, and a few things written as its own manual would write them. */
export interface Client {
  readonly module: DynamicModule;
  readonly token: InjectionToken;
  readonly value: any;
  /** Through the injected client, or through the handle of a transaction. */
  insert(id: number, on?: any): PromiseLike<unknown>;
  sql(text: string): Promise<any[]>;
  /** Builds an insert now, which the result runs. */
  prepare(id: number): () => PromiseLike<unknown>;
  /** The library's own transaction. */
  own<R>(work: (tx: any) => Promise<R>, isolation?: 'serializable'): PromiseLike<R>;
  close(): Promise<unknown>;
}

export type Open = (server: Server) => Client | Promise<Client>;

export const pgPool = (url: string) => new pg.Pool({ connectionString: url, max: POOL_SIZE }).on('error', ignore);
const mysqlPool = (uri: string) => mysql.createPool({ uri, connectionLimit: POOL_SIZE });

export const nodePostgres: Open = ({ url }) => {
  const pool = pgPool(url);
  const insert = (id, on: any = pool) => on.query('INSERT INTO items (id) VALUES ($1)', [id]);
  return {
    module: CdiPgModule.forRoot(),
    token: pg.Pool,
    value: pool,
    insert,
    sql: async (text) => (await pool.query(text)).rows,
    prepare: (id) => pool.query.bind(pool, `INSERT INTO items (id) VALUES (${id})`) as () => Promise<unknown>,
    async own(work, isolation) {
      const client = await pool.connect();
      try {
        await client.query(isolation ? `BEGIN ISOLATION LEVEL ${isolation}` : 'BEGIN');
        const result = await work(client).catch((error) => client.query('ROLLBACK').then(() => Promise.reject(error)));
        await client.query('COMMIT');
        return result;
      } finally {
        client.release();
      }
    },
    close: () => pool.end(),
  };
};

export const pglite = (PGlite, db): Client => ({
  module: CdiPgliteModule.forRoot(),
  token: PGlite,
  value: db,
  insert: (id, on = db) => on.sql`INSERT INTO items (id) VALUES (${id})`,
  sql: async (text) => (await db.query(text)).rows,
  prepare: (id) => () => db.exec(`INSERT INTO items (id) VALUES (${id})`),
  own: (work, isolation) =>
    db.transaction(
      async (tx) => (isolation && (await tx.exec(`SET TRANSACTION ISOLATION LEVEL ${isolation}`)), work(tx)),
    ),
  close: async () => undefined,
});

export const typeOrm =
  ({ DataSource, EntitySchema }): Open =>
  async ({ product: type, url }) => {
    const columns = { id: { type: 'int', primary: true }, name: { type: 'varchar', nullable: true } };
    const Item = new EntitySchema({ name: 'Item', tableName: 'items', columns });
    const source = await new DataSource({ type, url, entities: [Item], poolSize: POOL_SIZE }).initialize();
    const repository = source.getRepository(Item);
    return {
      module: CdiTypeOrmModule.forRoot(),
      token: DataSource,
      value: source,
      insert: (id, manager) => (manager ? manager.insert(Item, { id }) : repository.insert({ id })),
      sql: (text) => source.query(text),
      prepare(id) {
        const builder = repository.createQueryBuilder().insert().values({ id });
        return () => builder.execute();
      },
      own: (work, isolation) => (isolation ? source.transaction('SERIALIZABLE', work) : source.transaction(work)),
      close: () => source.destroy(),
    };
  };

export const prisma: Open = async ({ dialect, url }) => {
  const { PrismaClient } = await loadPrisma(dialect === 'mysql' ? 'mysql' : 'postgresql');
  const { hostname: host, port, username: user, password } = new URL(url);
  const adapter =
    dialect === 'mysql'
      ? new PrismaMariaDb({ host, port: Number(port), user, password, database: 'shop', connectionLimit: POOL_SIZE })
      : new PrismaPg({ connectionString: url, max: POOL_SIZE });
  class PrismaService extends PrismaClient {}
  const client: any = new (PrismaService as any)({ adapter });
  return {
    module: CdiPrismaModule.forRoot({ client: PrismaService }),
    token: PrismaService,
    value: client,
    insert: (id, on = client) => on.item.create({ data: { id } }),
    sql: (text) => client.$queryRawUnsafe(text).then((rows) => rows),
    prepare(id) {
      const query = client.item.create({ data: { id } });
      return () => query;
    },
    own: (work, isolation) => client.$transaction(work, isolation && { isolationLevel: 'Serializable' }),
    close: () => client.$disconnect(),
  };
};

export const pgItems = pgCore.pgTable('items', { id: pgCore.integer().primaryKey(), name: pgCore.text() });
const mysqlItems = mysqlCore.mysqlTable('items', { id: mysqlCore.int().primaryKey() });

export function drizzleClient(db, items, rowsOf: (result) => any[], close: () => Promise<unknown>): Client {
  return {
    module: CdiDrizzleModule.forRoot({ client: 'DRIZZLE' }),
    token: 'DRIZZLE',
    value: db,
    insert: (id, on = db) => on.insert(items).values({ id }),
    sql: async (text) => rowsOf(await db.execute(drizzleSql.raw(text))),
    prepare(id) {
      const statement = db.insert(items).values({ id }).prepare();
      return () => statement.execute();
    },
    own: (work, isolationLevel) => db.transaction(work, isolationLevel && { isolationLevel }),
    close,
  };
}

export const drizzle: Open = ({ dialect, url }) => {
  if (dialect === 'mysql') {
    const pool = mysqlPool(url).promise();
    return drizzleClient(
      drizzleOnMysql(pool),
      mysqlItems,
      ([rows]) => rows,
      () => pool.end(),
    );
  }
  const pool = pgPool(url);
  return drizzleClient(
    drizzleOnPg(pool),
    pgItems,
    ({ rows }) => rows,
    () => pool.end(),
  );
};

export const drizzleWithPostgresJs: Open = ({ url }) => {
  const sql = postgres(url, { max: POOL_SIZE, onnotice: ignore });
  return drizzleClient(
    drizzleOnPostgresJs(sql),
    pgItems,
    (rows) => [...rows],
    () => sql.end(),
  );
};

export const kysely =
  ({ Kysely, MysqlDialect, PostgresDialect, sql }): Open =>
  ({ dialect, url }) => {
    // Kysely leaves it to the application to listen to the connections that it has taken.
    const listening = () => pgPool(url).on('connect', (client) => client.on('error', ignore));
    const db = new Kysely({
      dialect:
        dialect === 'mysql' ? new MysqlDialect({ pool: mysqlPool(url) }) : new PostgresDialect({ pool: listening() }),
    });
    return {
      module: CdiKyselyModule.forRoot(),
      token: Kysely,
      value: db,
      insert: async (id, on = db) => on.insertInto('items').values({ id }).execute(),
      sql: async (text) => (await sql.raw(text).execute(db)).rows,
      prepare(id) {
        const builder = db.withoutPlugins().insertInto('items').values({ id });
        return () => builder.execute();
      },
      own: (work, level) => (level ? db.transaction().setIsolationLevel(level) : db.transaction()).execute(work),
      close: () => db.destroy(),
    };
  };

export const knexClient: Open = ({ dialect, url }) => {
  const client = dialect === 'mysql' ? 'mysql2' : 'pg';
  const db = knex({ client, connection: url, pool: { min: 0, max: POOL_SIZE }, log: { warn: ignore, error: ignore } });
  return {
    module: CdiKnexModule.forRoot({ client: 'KNEX' }),
    token: 'KNEX',
    value: db,
    insert: (id, on = db) => on('items').insert({ id }),
    sql: (text) => db.raw(text).then((result) => result.rows ?? result[0]),
    prepare(id) {
      const builder = db('items').insert({ id });
      return () => builder;
    },
    own: (work, isolationLevel) => db.transaction(work, { isolationLevel }),
    close: () => db.destroy(),
  };
};

export class Item {
  id: number;
  name?: string;
}
export const itemSchema = new MikroSchema({
  class: Item,
  tableName: 'items',
  properties: { id: { type: 'number', primary: true, autoincrement: false }, name: { type: 'string', nullable: true } },
});

export const mikroOrm: Open = async ({ product, url }) => {
  const driver: any = { postgres: PostgreSqlDriver, mariadb: MariaDbDriver, mysql: MySqlDriver }[product];
  const pool = { min: 0, max: POOL_SIZE };
  // Knex, which version 7 is no longer built on, would log the connections that the tests kill.
  const driverOptions = Utils.getORMVersion().startsWith('6') ? { log: { warn: ignore, error: ignore } } : {};
  const orm = await MikroORM.init({
    driver,
    clientUrl: url,
    entities: [itemSchema],
    pool,
    driverOptions,
    allowGlobalContext: true,
  });
  const em: any = orm.em;
  const repository = em.getRepository(Item);
  return {
    module: CdiMikroOrmModule.forRoot(),
    token: MikroORM,
    value: orm,
    insert: async (id, on) => (on ? on.insert(Item, { id }) : repository.insert({ id })),
    sql: async (text) => em.execute(text),
    prepare(id) {
      const builder = em.createQueryBuilder(Item).insert({ id });
      return () => builder.execute();
    },
    own: (work, isolationLevel) => em.transactional(work, { isolationLevel }),
    close: () => orm.close(),
  };
};
