import { Buffer } from 'node:buffer';
import { classify } from './classify.js';
import { fieldPath, MOST_LEVELS, TAG, UnreadableValueError, type Kind } from './format.js';

export interface DecodeOptions {
  /** The inverse of the `nameOf` that encoded the value. The name comes from storage: look it up in a `Map`. */
  readonly prototypeOf?: (name: string) => object | undefined;
}

type Fields = Readonly<Record<string, unknown>>;

const NUMBERS = new Map<unknown, number>([
  ['NaN', NaN],
  ['Infinity', Infinity],
  ['-Infinity', -Infinity],
  ['-0', -0],
]);

/**
 * Rebuilds what `encodeValue` was given. No constructor or setter runs, and the result shares nothing with `json`.
 *
 * @throws UnreadableValueError when `json` is not something that `encodeValue` writes, or names an unknown class.
 */
export function decodeValue(json: unknown, options: DecodeOptions = {}): unknown {
  return new Decoder(options).decode(json, 'value', 0);
}

class Decoder {
  constructor(private readonly options: DecodeOptions) {}

  decode(json: unknown, path: string, level: number): unknown {
    if (json === null || typeof json === 'string' || typeof json === 'boolean' || Number.isFinite(json)) return json;
    if (level > MOST_LEVELS) throw new UnreadableValueError(path, `it is nested deeper than ${MOST_LEVELS} levels`);
    if (Array.isArray(json)) return this.items(json, path, level);
    if (!isFields(json)) throw new UnreadableValueError(path, 'it is not JSON');
    return Object.hasOwn(json, TAG)
      ? this.tagged(json, path, level)
      : this.fields({}, Object.entries(json), path, level);
  }

  private tagged(json: Fields, path: string, level: number): unknown {
    const { [TAG]: kind, value } = json;
    switch (kind as Kind) {
      case 'undefined':
        return undefined;
      case 'number':
        return NUMBERS.get(value) ?? malformed(path, 'number');
      case 'bigint':
        return typeof value === 'string' && /^-?\d+$/.test(value) ? BigInt(value) : malformed(path, 'bigint');
      case 'date':
        return dateOf(value, path);
      case 'buffer':
        return bufferOf(value, path);
      case 'bytes':
        return new Uint8Array(bufferOf(value, path));
      case 'set':
        return new Set(Array.isArray(value) ? this.items(value, `${path}.values()`, level) : malformed(path, 'set'));
      case 'map':
        return this.map(value, path, level);
      case 'object':
        return this.fields({}, pairsOf(value, path), path, level);
      case 'dictionary':
        return this.fields(Object.create(null) as object, pairsOf(value, path), path, level);
      case 'instance':
        return this.instance(json, path, level);
      default:
        throw new UnreadableValueError(
          path,
          `its kind, ${quoted(kind)}, is unknown; a later release may have written it`,
        );
    }
  }

  private items(items: readonly unknown[], path: string, level: number): unknown[] {
    return Array.from(items, (item, index) => this.decode(item, `${path}[${index}]`, level + 1));
  }

  private map(value: unknown, path: string, level: number): Map<unknown, unknown> {
    return new Map(
      pairsOf(value, path).map(([key, item], index) => [
        this.decode(key, `${path}.keys()[${index}]`, level + 1),
        this.decode(item, `${path}.values()[${index}]`, level + 1),
      ]),
    );
  }

  private instance({ class: name, value }: Fields, path: string, level: number): object {
    if (typeof name !== 'string' || !isFields(value)) return malformed(path, 'instance');
    const prototype = this.options.prototypeOf?.(name);
    if (prototype === undefined) {
      throw new UnreadableValueError(path, `its class, ${quoted(name)}, is unknown; it may have been renamed`);
    }
    const escaped = Object.hasOwn(value, TAG);
    if (escaped && value[TAG] !== 'object') return malformed(path, 'instance');
    const pairs = escaped ? pairsOf(value.value, path) : Object.entries(value);
    return this.fields(Object.create(prototype) as object, pairs, path, level);
  }

  // Defined, not assigned: assigning `__proto__` would change the prototype, and other keys might run a setter.
  private fields(target: object, pairs: readonly [unknown, unknown][], path: string, level: number): object {
    for (const [key, field] of pairs) {
      if (typeof key !== 'string') return malformed(path, 'object');
      const value = this.decode(field, fieldPath(path, key), level + 1);
      Object.defineProperty(target, key, { value, enumerable: true, writable: true, configurable: true });
    }
    return target;
  }
}

function dateOf(value: unknown, path: string): Date {
  if (value === null) return new Date(NaN);
  const date = new Date(typeof value === 'string' ? value : NaN);
  // `Date` makes something of nearly any text.
  return date.toJSON() === value ? date : malformed(path, 'date');
}

function bufferOf(value: unknown, path: string): Buffer {
  const buffer = Buffer.from(typeof value === 'string' ? value : '', 'base64');
  // `Buffer` skips whatever is not base64.
  return buffer.toString('base64') === value ? buffer : malformed(path, 'run of bytes');
}

function pairsOf(value: unknown, path: string): [unknown, unknown][] {
  const valid = Array.isArray(value) && Array.from(value).every((pair) => Array.isArray(pair) && pair.length === 2);
  return valid ? (value as [unknown, unknown][]) : malformed(path, 'list of entries');
}

function isFields(json: unknown): json is Fields {
  return typeof json === 'object' && json !== null && ['plain', 'dictionary'].includes(classify(json));
}

function quoted(name: unknown): string {
  return typeof name === 'string' ? JSON.stringify(name.slice(0, 100)) : `of type ${typeof name}`;
}

function malformed(path: string, kind: string): never {
  throw new UnreadableValueError(path, `it is not a well-formed ${kind}`);
}
