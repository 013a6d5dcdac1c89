export { CdiBullModule } from './cdi-bull.module.js';
export type { CdiBullOptions } from './options.js';
