import { PGlite } from '@electric-sql/pglite';
import { Injectable, Logger } from '@nestjs/common';
import { Disposes, Produces } from 'nestjs-cdi';
import { Mock } from '../annotations.js';
import { Settings } from '../settings.js';
import { Connection } from './connection.js';
import { Postgres } from './postgres.js';
import { withSchema } from './schema.js';

/** A producer turns a third party's object into a bean. It runs once, and everything shares the result. */
@Injectable()
export class Connections {
  private readonly logger = new Logger(Connections.name);

  @Produces(Connection)
  async open({ databaseUrl }: Settings): Promise<Connection> {
    this.logger.log(databaseUrl ? 'opens DATABASE_URL' : 'opens PGlite, in memory, as DATABASE_URL is not set');
    return withSchema(databaseUrl ? new Postgres(databaseUrl) : await PGlite.create());
  }

  async close(@Disposes() connection: Connection): Promise<void> {
    await connection.close();
    this.logger.log('closed the database');
  }
}

/** Where this is selected, `Connections.open` never runs, so a test cannot reach the database of DATABASE_URL. */
@Mock()
export class ThrowawayConnections {
  private readonly logger = new Logger(ThrowawayConnections.name);

  @Produces(Connection)
  async open(): Promise<Connection> {
    this.logger.log('opens PGlite, in memory');
    return withSchema(await PGlite.create());
  }

  async close(@Disposes() connection: Connection): Promise<void> {
    await connection.close();
    this.logger.log('closed the database');
  }
}
