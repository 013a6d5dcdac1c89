// Module hooks that give a process BullMQ 5, from test/packages, wherever it imports bullmq.
const PACKAGES = new URL('../../packages/package.json', import.meta.url).href;

export function resolve(specifier, context, next) {
  return specifier === 'bullmq' ? next('bullmq5', { ...context, parentURL: PACKAGES }) : next(specifier, context);
}
