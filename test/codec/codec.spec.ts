import { describe, expect, it } from '@jest/globals';
import fc from 'fast-check';
import { isDeepStrictEqual } from 'node:util';
import { runInNewContext } from 'node:vm';
import { decodeValue } from '../../lib/codec/decode.js';
import { encodeValue } from '../../lib/codec/encode.js';
import { UnreadableValueError, UnstorableValueError } from '../../lib/codec/format.js';

class Money {
  static built = 0;
  constructor(readonly cents: bigint) {
    Money.built++;
  }
  set note(_: string) {
    throw new Error('A setter ran.');
  }
}

const encode = (value: unknown) =>
  encodeValue(value, { path: 'Cart', nameOf: (prototype) => (prototype === Money.prototype ? 'Money' : undefined) });
const decode = (json: unknown): any =>
  decodeValue(json, { prototypeOf: (name) => (name === 'Money' ? Money.prototype : undefined) });
const stored = (value: unknown) => decode(JSON.parse(JSON.stringify(encode(value))));
const nested = (levels: number, leaf: unknown = 1n) => Array.from({ length: levels }).reduce((inner) => [inner], leaf);

describe('the stored form', () => {
  // Sessions and jobs outlive a release. Add rows, but never change one.
  it.each([
    [{ a: [1.5, 'b', true, null] }, '{"a":[1.5,"b",true,null]}'],
    [{ a: undefined }, '{"a":{"@cdi":"undefined"}}'],
    [NaN, '{"@cdi":"number","value":"NaN"}'],
    [Infinity, '{"@cdi":"number","value":"Infinity"}'],
    [-Infinity, '{"@cdi":"number","value":"-Infinity"}'],
    [-0, '{"@cdi":"number","value":"-0"}'],
    [-(2n ** 64n), '{"@cdi":"bigint","value":"-18446744073709551616"}'],
    [new Date(86_400_001), '{"@cdi":"date","value":"1970-01-02T00:00:00.001Z"}'],
    [Buffer.from('hi'), '{"@cdi":"buffer","value":"aGk="}'],
    [Uint8Array.of(0, 255, 1).subarray(1), '{"@cdi":"bytes","value":"/wE="}'],
    [new Map([[{ id: 1 }, 'a']]), '{"@cdi":"map","value":[[{"id":1},"a"]]}'],
    [new Set([2, 1]), '{"@cdi":"set","value":[2,1]}'],
    [{ '@cdi': 'undefined' }, '{"@cdi":"object","value":[["@cdi","undefined"]]}'],
    [Object.assign(Object.create(null), { a: 1 }), '{"@cdi":"dictionary","value":[["a",1]]}'],
    [new Money(5n), '{"@cdi":"instance","class":"Money","value":{"cents":{"@cdi":"bigint","value":"5"}}}'],
  ] as [unknown, string][])('of %p is %s', (value, json) => {
    expect(JSON.stringify(encode(value))).toBe(json);
    expect(isDeepStrictEqual(decode(JSON.parse(json)), value)).toBe(true);
  });

  it('of an invalid date has no value', () => {
    expect(encode(new Date(NaN))).toEqual({ '@cdi': 'date', value: null });
    expect(stored(new Date(NaN)).getTime()).toBeNaN();
  });
});

const key = fc.oneof(fc.constantFrom('@cdi', 'value', 'class', '__proto__'), fc.string({ maxLength: 2 }));
const kind = fc.constantFrom(
  ...'undefined number bigint date buffer bytes map set object dictionary instance Money'.split(' '),
);

describe('a stored value', () => {
  it('comes back equal, whatever it holds', () => {
    const anything = fc.anything({
      key,
      values: [kind, fc.double(), fc.bigInt(), fc.date({ noInvalidDate: true }), fc.constantFrom(null, undefined)],
      withMap: true,
      withSet: true,
      withNullPrototype: true,
    });
    fc.assert(
      fc.property(anything, (value) => isDeepStrictEqual(stored(value), value)),
      { seed: 1, numRuns: 500 },
    );
  });

  it('is revived without its constructor or setters', () => {
    const money = Object.defineProperty(Object.assign(new Money(1n), { '@cdi': 1 }), 'note', {
      value: 'a',
      enumerable: true,
    });
    const built = Money.built;
    const revived = stored(money);
    expect(revived).toBeInstanceOf(Money);
    expect({ ...revived }).toEqual({ cents: 1n, '@cdi': 1, note: 'a' });
    expect(Money.built).toBe(built);
  });

  it('keeps __proto__ as data', () => {
    const hostile = JSON.parse('{"__proto__":{"admin":true}}');
    expect(encode(hostile)).toEqual({ '@cdi': 'object', value: [['__proto__', { admin: true }]] });
    for (const revived of [stored(hostile), decode(hostile)]) {
      expect(Object.getPrototypeOf(revived)).toBe(Object.prototype);
      expect(Object.entries(revived)).toEqual([['__proto__', { admin: true }]]);
    }
  });

  it('may come from another realm', () => {
    const foreign = runInNewContext('({ a: [new Date(0), new Map([[1, {}]]), new Set([1]), Uint8Array.of(1)] })');
    const local = { a: [new Date(0), new Map([[1, {}]]), new Set([1]), Uint8Array.of(1)] };
    expect(stored(foreign)).toStrictEqual(local);
    expect(decode(runInNewContext(`(${JSON.stringify(encode(local))})`))).toStrictEqual(local);
  });

  it('may hold one object twice, and be 100 levels deep', () => {
    const shared = { a: 1 };
    expect(stored([shared, shared])).toEqual([shared, shared]);
    expect(stored(nested(100))).toEqual(nested(100));
  });
});

describe('a value that cannot be stored', () => {
  class Price {}
  const cycle: any = { items: [] };
  cycle.items.push({ owner: cycle });

  it('is named by its path, with the fix', () => {
    expect(() => encode({ items: [1, 2, { price: new Price() }] })).toThrow(
      'Cart.items[2].price cannot be stored: it is an instance of Price, which could not be restored. ' +
        'Store its data as a plain object, or store an id to load it by.',
    );
  });

  it.each([
    ['Cart["on change"] cannot be stored: it is a function', { 'on change': () => 1 }],
    ['Cart.get("a") cannot be stored: it is a symbol', new Map([['a', Symbol()]])],
    ['Cart.keys()[0] cannot be stored: it is an instance of RegExp', new Map([[/a/, 1]])],
    ['Cart.values()[0] cannot be stored: it is a promise', new Set([Promise.resolve()])],
    ['Cart.items[0].owner cannot be stored: it refers back to Cart', cycle],
    ['Cart[Symbol(id)] cannot be stored: its key is a symbol', { [Symbol('id')]: 1 }],
    ['Cart.total cannot be stored: it is an extra field of a built-in Array', Object.assign([1], { total: 1 })],
    ['it is an instance of Float32Array', new Float32Array(1)],
    ['it is nested deeper than 100 levels', nested(101)],
  ] as [string, unknown][])('is refused: %s', (message, value) => {
    expect(() => encode(value)).toThrow(UnstorableValueError);
    expect(() => encode(value)).toThrow(message);
  });

  it('is refused although its class has a name, when fields cannot restore it', () => {
    for (const value of [new (class extends Map {})(), new (class extends Array {})(), new Error('a')]) {
      expect(() => encodeValue(value, { path: 'Cart', nameOf: () => 'Named' })).toThrow(UnstorableValueError);
    }
  });
});

describe('damaged data', () => {
  it.each([
    [{ a: [{ '@cdi': 'temporal' }] }, 'value.a[0] cannot be read: its kind, "temporal", is unknown'],
    [{ '@cdi': 'instance', class: 'Gone', value: {} }, 'its class, "Gone", is unknown'],
    [{ '@cdi': 'instance', class: 'Money', value: { '@cdi': 'set', value: [] } }, 'well-formed instance'],
    [{ '@cdi': 'date', value: '1' }, 'well-formed date'],
    [{ '@cdi': 'bigint', value: '' }, 'well-formed bigint'],
    [{ '@cdi': 'number', value: '1' }, 'well-formed number'],
    [{ '@cdi': 'buffer', value: '!' }, 'well-formed run of bytes'],
    [{ '@cdi': 'map', value: [[1]] }, 'well-formed list of entries'],
    [{ '@cdi': 'object', value: [[1, 1]] }, 'well-formed object'],
    [undefined, 'it is not JSON'],
  ] as [unknown, string][])('is refused: %j', (json, message) => {
    expect(() => decode(json)).toThrow(message);
  });

  it('cannot overflow the stack', () => {
    expect(() => decode(nested(50_000, 1))).toThrow(UnreadableValueError);
  });

  it('gives a value or an UnreadableValueError', () => {
    const json = fc.anything({ key, values: [kind, fc.integer(), fc.constant(null)], maxDepth: 3 });
    fc.assert(
      fc.property(fc.record({ '@cdi': kind, class: kind, value: json }), (damaged) => {
        try {
          decode(damaged);
        } catch (error) {
          if (!(error instanceof UnreadableValueError)) throw error;
        }
      }),
      { seed: 1, numRuns: 500 },
    );
  });
});
