export const NEST_START_HOOKS: readonly string[] = ['onModuleInit', 'onApplicationBootstrap'];
export const NEST_STOP_HOOKS: readonly string[] = [
  'onModuleDestroy',
  'beforeApplicationShutdown',
  'onApplicationShutdown',
];
export const NEST_HOOKS: ReadonlySet<string | symbol> = new Set([...NEST_START_HOOKS, ...NEST_STOP_HOOKS]);
