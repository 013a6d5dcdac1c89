import { Global, Injectable, Module } from '@nestjs/common';
import { randomBytes } from 'node:crypto';

/** Everything that is read from the environment. There is no default user and no fixed secret. */
@Injectable()
export class Settings {
  readonly host = process.env.HOST || '127.0.0.1';
  readonly port = Number(process.env.PORT || 3000);
  readonly databaseUrl = process.env.DATABASE_URL || undefined;
  /** `name:role:token`, separated by commas. */
  readonly users = process.env.SHOP_USERS ?? '';
  readonly sessionSecret = process.env.SESSION_SECRET || randomBytes(32).toString('hex');
}

@Global()
@Module({ providers: [Settings], exports: [Settings] })
export class SettingsModule {}
