import type { Class, Token } from '../../annotations/bean-type.js';
import { methodsOf, type Method } from '../../deployment/classes/methods.js';
import { NEST_HOOKS } from '../../helpers/nest-hooks.js';
import { andThen } from '../../helpers/promises.js';
import { copyOwnMetadata, defineMethod, disguise } from '../../interception/disguise.js';
import { callMethod, type AnyObject } from '../../interception/target.js';
import { isHandler } from '../handlers.js';

export type Factory = (...args: unknown[]) => unknown;

const originals = new WeakMap<object, Class>();

/** A function that builds through `build`, called or constructed, and that has the class's name, statics and metadata. */
export function standInFor(type: Class, build: Factory): Factory {
  const standIn = function (...args: unknown[]) {
    return build(...args);
  };
  standIn.prototype = type.prototype as object;
  Object.defineProperty(standIn, 'name', { value: type.name });
  Object.setPrototypeOf(standIn, type);
  copyOwnMetadata(type, standIn);
  originals.set(standIn, type);
  return standIn;
}

/** Explorers take a provider's class for its token, and the class of one that is not static stays a stand-in. */
export function withoutStandIn(token: Token): Token {
  return (typeof token === 'function' && originals.get(token)) || token;
}

/**
 * For a provider that is built for each request, explorers such as GraphQL's take a method from the prototype of its
 * placeholder, and apply it to each request's reference. That would skip the chain, unless the method asks `this` again.
 */
export function redirectMethods(placeholder: object, type: Class): void {
  const prototype = Object.create(type.prototype as object) as object;
  for (const [key, { implementation }] of methodsOf(type)) {
    const redirect = function (this: unknown, ...args: unknown[]) {
      if (this !== placeholder) return callMethod(this, key, args);
      if (!isHandler(implementation)) return implementation.apply(this, args);
      throw new Error(
        `Nest called ${type.name}.${String(key)}() without building a ${type.name}, so its interceptors cannot run. Make it a singleton that depends on no provider of Scope.REQUEST.`,
      );
    };
    defineMethod(prototype, key, disguise(redirect, key, implementation));
  }
  Object.setPrototypeOf(placeholder, prototype);
}

/** A stand-in that Nest constructs with just these tokens. */
export function constructorStandIn(type: Class, tokens: readonly unknown[], build: Factory): Class {
  const standIn = standInFor(type, build);
  Reflect.defineMetadata('design:paramtypes', tokens, standIn);
  for (const key of ['self:paramtypes', 'optional:paramtypes', 'self:properties_metadata'])
    Reflect.defineMetadata(key, [], standIn);
  return standIn as unknown as Class;
}

/**
 * Builds a middleware that has `exclude()` routes. `gate` is the subclass in which Nest tests the route before calling
 * `super.use()`. The bean is of the user's own class and stands behind that test, so an excluded route meets none of its
 * interceptors.
 */
export function behindGate(gate: Class, buildBean: Factory): Factory {
  const prototype = gate.prototype as { use: Method };
  const { use: testRoute } = prototype;
  // The subclass is this application's alone, so its `super` can be turned towards the bean.
  const towardsBean = Object.create(Object.getPrototypeOf(prototype) as object) as object;
  defineMethod(towardsBean, 'use', function (this: unknown, ...args: unknown[]) {
    return callMethod(this, 'use', args);
  });
  Object.setPrototypeOf(prototype, towardsBean);

  const frontOf = (bean: unknown): object => {
    const front = Object.create(prototype) as object;
    const use = (...args: unknown[]) => testRoute.apply(bean, args);
    defineMethod(front, 'use', disguise(use, 'use', testRoute));
    for (const hook of NEST_HOOKS) {
      if (typeof (bean as AnyObject)[hook] === 'function')
        defineMethod(front, hook, (...args: unknown[]) => callMethod(bean, hook, args));
    }
    return front;
  };
  return standInFor(gate, (...args) => andThen(buildBean(...args), frontOf));
}
