export { CdiPgBossModule } from './cdi-pg-boss.module.js';
export type { CdiPgBossOptions } from './options.js';
