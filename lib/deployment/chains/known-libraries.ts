import { prototypeChain, type Class, type Key } from '../../annotations/bean-type.js';
import type { MethodInfo } from '../classes/methods.js';

// What a class cannot show about the library that it extends. Each is known by its members, so that none is imported.

/** `PassportStrategy()` and what it extends. Its constructor registers the real instance, which Passport then calls. */
export function passportPrototypes(type: Class | undefined): object[] {
  const chain = prototypeChain(type?.prototype);
  const mixin = chain.findLastIndex((holder) => Object.hasOwn(holder, 'getPassportInstance'));
  return mixin < 0 ? [] : chain.slice(mixin);
}

/** Passport calls `validate()`, and `authenticate()`. The library's own `authenticate()` only leads to `validate()`. */
export function isCalledByPassport(type: Class | undefined, key: Key, info: MethodInfo, isNamed: boolean): boolean {
  if (key !== 'validate' && key !== 'authenticate') return false;
  const ofPassport = passportPrototypes(type);
  return ofPassport.length > 0 && (isNamed || !ofPassport.includes(info.holder));
}

const SYNCHRONOUS: readonly { readonly knownBy: readonly string[]; readonly methods?: readonly string[] }[] = [
  // TypeORM's Repository and TreeRepository
  {
    knownBy: ['createQueryBuilder', 'hasId', 'preload'],
    methods: ['create', 'createQueryBuilder', 'extend', 'getId', 'hasId', 'merge'],
  },
  { knownBy: ['findTrees', 'findRoots'], methods: ['createAncestorsQueryBuilder', 'createDescendantsQueryBuilder'] },
  // MikroORM's EntityRepository and SqlEntityRepository
  {
    knownBy: ['getReference', 'canPopulate', 'getEntityName'],
    methods: ['assign', 'canPopulate', 'create', 'getEntityManager', 'getEntityName', 'getReference', 'map', 'merge'],
  },
  { knownBy: ['createQueryBuilder', 'qb'], methods: ['createQueryBuilder', 'getEntityManager', 'getKnex', 'qb'] },
  // Prisma's client
  { knownBy: ['$transaction', '$on', '$queryRawUnsafe'], methods: ['$on'] },
  // Every method of Node's EventEmitter, and of Map and Set
  { knownBy: ['emit', 'setMaxListeners', 'rawListeners'] },
  { knownBy: ['has', 'delete', 'entries', 'size', 'forEach'] },
];

/** Whether the method is inherited from a library in which it finishes at once, although nothing in its code says so. */
export function isKnownSynchronous(type: Class | undefined, key: Key, holder: object): boolean {
  if (holder === type?.prototype) return false;
  return SYNCHRONOUS.some(
    ({ knownBy, methods }) =>
      (methods?.includes(key as string) ?? true) && knownBy.every((name) => Object.hasOwn(holder, name)),
  );
}

/** Methods that Nest's packages await, by the metadata that marks the method or its class. Enhancers need none. */
const AWAITED: readonly { readonly key?: string; readonly onClass?: string; readonly onMethod?: string }[] = [
  ...['canActivate', 'transform', 'intercept', 'catch', 'use'].map((key) => ({ key })),
  { onMethod: 'EVENT_LISTENER_METADATA' },
  { onMethod: 'SCHEDULER_TYPE' },
  { key: 'execute', onClass: '__commandHandler__' },
  { key: 'execute', onClass: '__queryHandler__' },
  { key: 'handle', onClass: '__eventsHandler__' },
  { key: 'process', onClass: 'bullmq:processor_metadata' },
];

export function isAwaitedByNest(type: Class | undefined, key: Key, { implementation }: MethodInfo): boolean {
  return AWAITED.some(
    (rule) =>
      (rule.key ?? key) === key &&
      (!rule.onClass || (type !== undefined && Reflect.hasMetadata(rule.onClass, type))) &&
      (!rule.onMethod || Reflect.hasMetadata(rule.onMethod, implementation)),
  );
}
