import { PGlite } from '@electric-sql/pglite';
import { Injectable, Logger } from '@nestjs/common';
import { drizzle as onServer } from 'drizzle-orm/node-postgres';
import { drizzle as onPglite } from 'drizzle-orm/pglite';
import { Disposes, Produces } from 'nestjs-cdi';
import pg from 'pg';
import { Mock } from '../annotations.js';
import { Settings } from '../settings.js';
import { Database } from './database.js';
import { withSchema } from './schema.js';

/* eslint-disable @typescript-eslint/no-unsafe-class-instance-assignment -- Database is only a token and a type */
async function inMemory(): Promise<Database> {
  const pglite = await PGlite.create();
  return Object.assign(onPglite(pglite), { close: () => pglite.close() });
}

function connectTo(connectionString: string, logger: Logger): Database {
  // Without a listener, an idle connection that drops would end the process.
  const pool = new pg.Pool({ connectionString }).on('error', (error) => logger.error(error.message));
  return Object.assign(onServer(pool), { close: () => pool.end() });
}

/* eslint-enable */

/** A producer turns a third party's object into a bean. It runs once, and everything shares the result. */
@Injectable()
export class Connections {
  private readonly logger = new Logger(Connections.name);

  @Produces(Database)
  async open({ databaseUrl }: Settings): Promise<Database> {
    this.logger.log(databaseUrl ? 'opens DATABASE_URL' : 'opens PGlite, in memory, as DATABASE_URL is not set');
    return withSchema(databaseUrl ? connectTo(databaseUrl, this.logger) : await inMemory());
  }

  async close(@Disposes() database: Database): Promise<void> {
    await database.close();
    this.logger.log('closed the database');
  }
}

/** Where this is selected, `Connections.open` never runs, so a test cannot reach the database of DATABASE_URL. */
@Mock()
export class ThrowawayConnections {
  private readonly logger = new Logger(ThrowawayConnections.name);

  @Produces(Database)
  async open(): Promise<Database> {
    this.logger.log('opens PGlite, in memory');
    return withSchema(await inMemory());
  }

  async close(@Disposes() database: Database): Promise<void> {
    await database.close();
    this.logger.log('closed the database');
  }
}
