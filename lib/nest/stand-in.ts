import type { Class } from '../annotations/bean-type.js';
import { copyOwnMetadata } from '../interception/disguise.js';
import type { Factory } from './patch.js';

/** A function that builds through `build`, called or constructed, and that has the class's name, statics and metadata. */
export function standInFor(type: Class, build: Factory): Factory {
  const standIn = function (...args: unknown[]) {
    return build(...args);
  };
  standIn.prototype = type.prototype as object;
  Object.defineProperty(standIn, 'name', { value: type.name });
  Object.setPrototypeOf(standIn, type);
  copyOwnMetadata(type, standIn);
  return standIn;
}

/** A stand-in that Nest constructs with just these tokens. */
export function constructorStandIn(type: Class, tokens: readonly unknown[], build: Factory): Class {
  const standIn = standInFor(type, build);
  Reflect.defineMetadata('design:paramtypes', tokens, standIn);
  for (const key of ['self:paramtypes', 'optional:paramtypes', 'self:properties_metadata'])
    Reflect.defineMetadata(key, [], standIn);
  return standIn as unknown as Class;
}
