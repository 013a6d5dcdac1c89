import { afterAll, beforeAll, beforeEach, expect, it } from '@jest/globals';
import { CdiPgBossModule } from 'nestjs-cdi/pg-boss';
import { fromPglite } from 'pg-boss';
import { boot } from '../../support/boot.js';
import { PGlite } from '../../support/pglite.js';
import { pglite } from '../databases/clients.js';
import { TABLES } from '../support/prisma.js';
import { describeContract } from './contract.js';
import { EMPTY_QUEUE, modulesOf, outboxOn } from './outbox-back-end.js';
import { itCommitsEventsWithRows } from './outbox-contract.js';

let db: PGlite;
beforeAll(async () => {
  db = await PGlite.create();
  await db.exec(TABLES);
});
beforeEach(() => db.exec(`${EMPTY_QUEUE}; DELETE FROM items`));
afterAll(() => db?.close());

const client = () => pglite(PGlite, db);
const query = async (text: string) => (await db.query(text)).rows;

describeContract(
  outboxOn(client, query, () => ({ backend: 'pglite', db: fromPglite(db) })),
  { isServer: false },
);
itCommitsEventsWithRows(client, query, () => ({}));

it('refuses a connectionString, which could only lead to another database', async () => {
  const outbox = CdiPgBossModule.forRoot({ connectionString: 'postgres://unused' });
  await expect(boot({ imports: [...modulesOf(client()), outbox] })).rejects.toThrow('takes no connectionString');
});
