import { Module } from '@nestjs/common';
import { TransactionInterceptor } from 'nestjs-cdi';
import { Connections, ThrowawayConnections } from './connections.js';
import { Database } from './database.js';
import { SqlDriver } from './sql-driver.js';

@Module({
  providers: [Connections, ThrowawayConnections, SqlDriver, TransactionInterceptor, Database],
  exports: [Database],
})
export class DatabaseModule {}
