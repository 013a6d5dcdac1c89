import { Buffer } from 'node:buffer';
import { types } from 'node:util';
import { classify, classNameOf, hasPrivateMembers, prototypeOf, type Shape } from './classify.js';
import { fieldPath, MOST_LEVELS, TAG, UnstorableValueError, type Json, type Kind } from './format.js';

export interface EncodeOptions {
  /** What errors call the value, such as `Cart`. */
  readonly path: string;
  /** The lasting name of a class whose instances may be stored. Only their own enumerable fields are kept. */
  readonly nameOf?: (prototype: object) => string | undefined;
  /** The advice for an instance whose class `nameOf` does not know. */
  readonly howToName?: string;
}

/**
 * Copies a value into a form that survives `JSON.stringify`. An object that is reached twice is stored twice, and a
 * hole in an array as `undefined`.
 *
 * @throws UnstorableValueError for anything that `decodeValue` could not give back.
 */
export function encodeValue(value: unknown, options: EncodeOptions): Json {
  return new Encoder(options).encode(value, options.path);
}

class Encoder {
  /** The objects being encoded, with their paths. */
  private readonly ancestors = new Map<object, string>();

  constructor(private readonly options: EncodeOptions) {}

  encode(value: unknown, path: string): Json {
    switch (typeof value) {
      case 'string':
      case 'boolean':
        return value;
      case 'number':
        if (Object.is(value, -0)) return tagged('number', '-0');
        return Number.isFinite(value) ? value : tagged('number', String(value));
      case 'bigint':
        return tagged('bigint', String(value));
      case 'undefined':
        return { [TAG]: 'undefined' };
      case 'symbol':
        throw new UnstorableValueError(path, 'it is a symbol', 'Use a string.');
      case 'function':
        throw new UnstorableValueError(path, 'it is a function', 'Make it a method, or store the data that it needs.');
      case 'object':
        return value === null ? null : this.enter(value, path);
    }
  }

  private enter(value: object, path: string): Json {
    const ancestor = this.ancestors.get(value);
    if (ancestor !== undefined) {
      throw new UnstorableValueError(path, `it refers back to ${ancestor}`, 'Store an id in place of the reference.');
    }
    if (this.ancestors.size === MOST_LEVELS) {
      throw new UnstorableValueError(path, `it is nested deeper than ${MOST_LEVELS} levels`, 'Flatten it into a list.');
    }
    this.ancestors.set(value, path);
    const json = this.object(value, classify(value), path);
    this.ancestors.delete(value);
    return json;
  }

  private object(value: object, shape: Shape, path: string): Json {
    switch (shape) {
      case 'plain':
        return this.fields(value, path);
      case 'dictionary':
        return tagged('dictionary', this.pairs(value, path));
      case 'instance':
        return { [TAG]: 'instance', class: this.nameOf(value, path), value: this.fields(value, path) };
      case 'array':
        rejectFields(value, path, isIndex);
        return Array.from(value as unknown[], (item, index) => this.encode(item, `${path}[${index}]`));
      case 'map':
        rejectFields(value, path);
        return tagged('map', this.entries(value as Map<unknown, unknown>, path));
      case 'set':
        rejectFields(value, path);
        return tagged(
          'set',
          Array.from(value as Set<unknown>, (item, index) => this.encode(item, `${path}.values()[${index}]`)),
        );
      case 'date':
        rejectFields(value, path);
        return tagged('date', Number.isNaN((value as Date).getTime()) ? null : (value as Date).toISOString());
      case 'buffer':
      case 'bytes':
        return tagged(shape, Buffer.from(value as Uint8Array).toString('base64'));
      case 'opaque':
        throw unsupported(value, path);
    }
  }

  private nameOf(value: object, path: string): string {
    const prototype = prototypeOf(value);
    const name = prototype === null ? undefined : this.options.nameOf?.(prototype);
    if (name === undefined) throw unsupported(value, path, this.options.howToName);
    if (prototype && hasPrivateMembers(prototype)) {
      const reason = `its class, ${name}, has #private members, which can be neither read nor restored`;
      throw new UnstorableValueError(path, reason, "Use TypeScript's private, or store its data as a plain object.");
    }
    return name;
  }

  // `__proto__` is kept out of the keys too, since a store may copy what we return by assignment.
  private fields(value: object, path: string): Json {
    const pairs = this.pairs(value, path);
    const reserved = pairs.some(([key]) => key === TAG || key === '__proto__');
    return reserved ? tagged('object', pairs) : Object.fromEntries(pairs);
  }

  private pairs(value: object, path: string): [string, Json][] {
    rejectSymbolKeys(value, path);
    return Object.entries(value).map(([key, field]) => [key, this.encode(field, fieldPath(path, key))]);
  }

  private entries(map: Map<unknown, unknown>, path: string): Json {
    return Array.from(map, ([key, item], index) => {
      const simple = typeof key === 'string' || typeof key === 'number';
      const itemPath = simple ? `${path}.get(${JSON.stringify(key)})` : `${path}.values()[${index}]`;
      return [this.encode(key, `${path}.keys()[${index}]`), this.encode(item, itemPath)];
    });
  }
}

function tagged(kind: Kind, value: Json): Json {
  return { [TAG]: kind, value };
}

function unsupported(
  value: object,
  path: string,
  fix = 'Store its data as a plain object, or store an id to load it by.',
): UnstorableValueError {
  if (types.isPromise(value))
    return new UnstorableValueError(path, 'it is a promise', 'Await it, and store the result.');
  const name = classNameOf(prototypeOf(value)) ?? 'an unnamed class';
  return new UnstorableValueError(path, `it is an instance of ${name}, which could not be restored`, fix);
}

function rejectFields(value: object, path: string, isContent?: (key: string) => boolean): void {
  rejectSymbolKeys(value, path);
  // Indexes come before all other keys, so the last one tells.
  const key = Object.keys(value).at(-1);
  if (key === undefined || isContent?.(key)) return;
  const reason = `it is an extra field of a built-in ${classNameOf(prototypeOf(value)) ?? 'object'}`;
  throw new UnstorableValueError(fieldPath(path, key), reason, 'Keep the two side by side in a plain object.');
}

function rejectSymbolKeys(value: object, path: string): void {
  for (const key of Object.getOwnPropertySymbols(value)) {
    if (Object.prototype.propertyIsEnumerable.call(value, key)) {
      throw new UnstorableValueError(`${path}[${String(key)}]`, 'its key is a symbol', 'Use a string key.');
    }
  }
}

function isIndex(key: string): boolean {
  return /^(?:0|[1-9]\d*)$/.test(key) && Number(key) < 2 ** 32 - 1;
}
