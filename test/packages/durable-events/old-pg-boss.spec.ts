import { expect, it, jest } from '@jest/globals';
import { boot } from '../../support/boot.js';

it('start-up says which pg-boss to install in place of version 10, which has only a default export', async () => {
  jest.unstable_mockModule('pg-boss', () => ({ default: class PgBoss {} }));
  const { CdiPgBossModule } = await import('nestjs-cdi/pg-boss');

  await expect(boot({ imports: [CdiPgBossModule.forRoot()] })).rejects.toThrow('npm install pg-boss@^12.40.0');
});
