import { Injectable } from '@nestjs/common';

@Injectable()
export class Settings {
  // A pool connects only for a query, and the check makes none.
  readonly databaseUrl = 'postgres://127.0.0.1/shop';
}
