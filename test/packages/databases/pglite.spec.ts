import { afterAll, beforeAll, describe, expect, it } from '@jest/globals';
import { drizzle } from 'drizzle-orm/pglite';
import { PGlite as PGlite03 } from 'pglite03';
import { PGlite } from '../../support/pglite.js';
import { TABLES } from '../support/prisma.js';
import { drizzleClient, pgItems, pglite, type Client } from './clients.js';
import { itJoins, subjectOf } from './contract.js';
import { DEFERRED, type Server } from './servers.js';
import { failureOf } from './shop.js';

const withDrizzle = (_, db) =>
  drizzleClient(
    drizzle(db),
    pgItems,
    ({ rows }) => rows,
    async () => undefined,
  );

describe.each<[string, any, (type, db) => Client]>([
  ['PGlite', PGlite, pglite],
  ['PGlite 0.3', PGlite03, pglite],
  ['Drizzle with PGlite', PGlite, withDrizzle],
])('%s', (_, type, open) => {
  let db;
  beforeAll(async () => {
    db = await type.create();
    await db.exec(`${TABLES}; ${DEFERRED}`);
  });
  afterAll(() => db?.close());
  const server = { query: async (sql) => (await db.query(sql)).rows } as Server;
  const s = subjectOf(
    () => server,
    () => open(type, db),
    1,
  );

  itJoins(s, 'postgres');

  it.each(['requiresNew', 'notSupported'])(
    'refuses %s inside a transaction, where it would wait for ever',
    async (method) => {
      expect(await failureOf(s.within.required(() => s.within[method](() => s.insert(1))))).toMatch(
        /has one connection/,
      );

      await s.within[method](() => s.insert(2));
      expect(await s.ids()).toEqual([2]);
    },
  );
});
