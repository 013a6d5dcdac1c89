import { Module } from '@nestjs/common';
import { CdiDrizzleModule } from 'nestjs-cdi/drizzle';
import { Connections, ThrowawayConnections } from './connections.js';
import { Database } from './database.js';

@Module({
  // With this, every query on the injected Database runs in its caller's transaction.
  imports: [CdiDrizzleModule.forRoot({ client: Database })],
  providers: [Connections, ThrowawayConnections],
  exports: [Connections],
})
export class DatabaseModule {}
