import { afterAll, beforeAll, describe } from '@jest/globals';
import * as kysely028 from 'kysely';
import * as kysely029 from 'kysely029';
import * as typeorm1 from 'typeorm';
import * as typeorm03 from 'typeorm03';
import * as clients from './clients.js';
import { itJoins, subjectOf } from './contract.js';
import { itSharesAServer } from './server-contract.js';
import { mysqlServer, postgresServer, type Dialect, type Server } from './servers.js';

const ON_ALL: Record<string, clients.Open> = {
  'TypeORM 1': clients.typeOrm(typeorm1),
  'TypeORM 0.3': clients.typeOrm(typeorm03),
  Prisma: clients.prisma,
  Drizzle: clients.drizzle,
  'Kysely 0.28': clients.kysely(kysely028),
  'Kysely 0.29': clients.kysely(kysely029),
  Knex: clients.knexClient,
  MikroORM: clients.mikroOrm,
};
const ON_POSTGRES = {
  'node-postgres': clients.nodePostgres,
  'Drizzle with postgres.js': clients.drizzleWithPostgresJs,
};

describe.each<[string, Dialect, () => Promise<Server>, typeof ON_ALL]>([
  ['PostgreSQL', 'postgres', postgresServer, { ...ON_POSTGRES, ...ON_ALL }],
  ['MariaDB', 'mysql', () => mysqlServer('mariadb'), ON_ALL],
  ['MySQL', 'mysql', () => mysqlServer('mysql'), ON_ALL],
])('on %s', (_, dialect, startServer, libraries) => {
  let server: Server;
  beforeAll(async () => void (server = await startServer()));
  afterAll(() => server?.stop());

  describe.each(Object.entries(libraries))('%s', (_, open) => {
    const subject = subjectOf(() => server, open);
    itJoins(subject, dialect);
    itSharesAServer(subject, dialect);
  });
});
