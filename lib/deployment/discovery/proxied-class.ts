import { inspect, types } from 'node:util';
import { classOf, type Class } from '../../annotations/bean-type.js';
import { isNameOfAnnotatedClass } from '../../annotations/record.js';
import type { ClassReader } from '../classes/read-class.js';

/**
 * The class of a provided object, even if that is a proxy such as Prisma's client. Asking a proxy runs its traps, which
 * may connect or throw, so one is asked only if its token promises an annotated class or its target looks like one.
 */
export function classOfProvided(object: unknown, isPromised: boolean, classes: ClassReader): Class | undefined {
  if (typeof object !== 'object' || !types.isProxy(object)) return classOf(object);
  try {
    // An extension may annotate any class, so nothing can be ruled out where there is one.
    if (!isPromised && classes.enhanced.size === 0 && !mayBeAnnotated(object as object)) return undefined;
    const shown = classOf(Object.create(Object.getPrototypeOf(object) as object | null));
    if (shown) return shown;
    // A mock answers every name with a function, which is no class of ours.
    const { constructor } = object as { constructor: unknown };
    return typeof constructor === 'function' && classes.read(constructor as Class).annotated
      ? (constructor as Class)
      : undefined;
  } catch {
    return undefined;
  }
}

/** A tag may be all that is left to see of a client derived from another. */
function mayBeAnnotated(proxy: object): boolean {
  const { name, tag } = glimpseOfTarget(proxy);
  return tag !== undefined || isNameOfAnnotatedClass(name);
}

const PASSING_TAG = 'nestjs-cdi';

/**
 * The name of the class of a proxy's target, if that is or extends `base`. No trap runs: `base` has a tag for the length
 * of this call, and the target shows that tag only if it inherits it.
 */
export function nameOfTargetExtending(base: Class, proxy: object): string | undefined {
  const prototype = base.prototype as object | undefined;
  if (!prototype || Object.hasOwn(prototype, Symbol.toStringTag)) return undefined;
  if (!Reflect.defineProperty(prototype, Symbol.toStringTag, { value: PASSING_TAG, configurable: true }))
    return undefined;
  try {
    const { name, tag } = glimpseOfTarget(proxy);
    return tag === PASSING_TAG ? name : undefined;
  } catch {
    return undefined;
  } finally {
    Reflect.deleteProperty(prototype, Symbol.toStringTag);
  }
}

const MOST_LAYERS = 4;
/** The start of `Proxy [ [PrismaService [PrismaClient]], [Object] ]`, with the target's class and its tag. */
const TARGET = /^(?:Proxy \[ )+\[?([\p{ID_Continue}$]+)(?:\(\d+\))?(?: \[([^\]]+))?/u;

/** Only `inspect` can see a proxy's target. */
function glimpseOfTarget(proxy: object): { name: string; tag?: string | undefined } {
  for (let depth = 0; depth < MOST_LAYERS; depth++) {
    const shown = inspect(proxy, {
      showProxy: true,
      customInspect: false,
      depth,
      breakLength: Infinity,
      compact: true,
      colors: false,
    });
    const [, name = '', tag] = TARGET.exec(shown) ?? [];
    if (name !== 'Proxy') return { name, tag };
  }
  return { name: 'Proxy' };
}
