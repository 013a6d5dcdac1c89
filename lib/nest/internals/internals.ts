export type { CreationPass } from './creation-pass.js';
export { installHooks } from './patches.js';
export { contextIdFor, dependenciesOfClass, NestProvider } from './views.js';
export type { Factory, NestContainer as Container, NestModule } from './views.js';
