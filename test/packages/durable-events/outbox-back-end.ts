import { readFileSync } from 'node:fs';
import { Module } from '@nestjs/common';
import { CdiPgBossModule } from 'nestjs-cdi/pg-boss';
import { PgBoss, type ConstructorOptions } from 'pg-boss';
import type { Client } from '../databases/clients.js';
import type { TestBackEnd } from './back-end.js';

/** Rows of the job table, as they were first stored in version 1. Never change the file: add one for a new version. */
export const RECORDED: { data: object }[] = JSON.parse(
  readFileSync(new URL('recorded/pg-boss-1.json', import.meta.url), 'utf8'),
);

export type Query = (text: string, values?: unknown[]) => Promise<any[]>;

/** The client's provider and its database module. */
export function modulesOf({ token, value, module }: Client) {
  @Module({ providers: [{ provide: token, useFactory: async () => value }] })
  class StorageModule {}
  return [module, StorageModule];
}

/** @param connection How a script of the application's operator would reach the database. */
export function outboxOn(client: () => Client, query: Query, connection: () => ConstructorOptions): TestBackEnd {
  const count = async (where: string) => (await query(`SELECT id FROM pgboss.job WHERE ${where}`)).length;
  async function withBoss(work: (boss: PgBoss) => Promise<unknown>) {
    const boss = await new PgBoss({ ...connection(), supervise: false, schedule: false }).start();
    await work(boss).finally(() => boss.stop());
  }
  const insert = (rows: object[]) => withBoss((boss) => boss.insert('cdi-events', rows));
  return {
    moduleName: 'CdiPgBossModule',
    database: () => ({ imports: modulesOf(client()) }),
    module: (options) => CdiPgBossModule.forRoot(options),
    asyncModule: (options = {}) => CdiPgBossModule.forRootAsync({ useFactory: async () => options }),
    size: () => count('true'),
    running: () => count(`state = 'active'`),
    postponed: () => count(`state = 'created' AND retry_count = 0 AND start_after > created_on + interval '0.9s'`),
    failed: () =>
      query(
        `SELECT data->>'observer' AS observer, output->>'message' AS reason FROM pgboss.job WHERE state = 'failed'`,
      ),
    async retryFailed() {
      const ids = (await query(`SELECT id FROM pgboss.job WHERE state = 'failed'`)).map(({ id }) => id);
      await withBoss((boss) => boss.retry('cdi-events', ids));
    },
    put: (observer, event) => insert([{ data: { observer, event: JSON.stringify(event) }, retryLimit: 10 }]),
    putRecorded: () => insert(RECORDED),
  };
}

export const EMPTY_QUEUE = `DO $$ BEGIN IF to_regclass('pgboss.job') IS NOT NULL THEN DELETE FROM pgboss.job; END IF; END $$`;
