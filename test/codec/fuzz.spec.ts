import { describe, expect, it } from '@jest/globals';
import { Injectable } from '@nestjs/common';
import fc from 'fast-check';
import { defineQualifier, ObservesAsync, UnreadableValueError } from 'nestjs-cdi';
import { decodeValue } from '../../lib/codec/decode.js';
import { encodeValue } from '../../lib/codec/encode.js';
import { readSaved } from '../../lib/contexts/stored/format.js';
import { JobFormat, NotForThisBuildError } from '../../lib/integrations/durable-events/job-format.js';
import { APPLICATION } from '../../lib/nest/tokens.js';
import { boot } from '../support/boot.js';

// FUZZ_SEED and FUZZ_RUNS make a longer search of it.
const RUNS = { seed: Number(process.env.FUZZ_SEED ?? 20_170_412), numRuns: Number(process.env.FUZZ_RUNS ?? 500) };

class Order {}
const Paid = defineQualifier<{ by: string }>('Paid');

const KINDS = 'undefined number bigint date buffer bytes map set object dictionary instance'.split(' ');
const NAMES = ['@cdi', 'value', 'class', '__proto__', 'constructor', 'toString', 'Order', 'Paid', 'Named', 'Any', ''];
const scrap = fc.anything({
  key: fc.constantFrom(...NAMES),
  values: [fc.constantFrom(...KINDS, ...NAMES, null, true, '-0', '1e9', 'AA==', '\0'), fc.integer()],
  maxDepth: 2,
  maxKeys: 3,
});
const edits = fc.array(fc.tuple(fc.nat(), fc.option(scrap, { nil: undefined })), { minLength: 1, maxLength: 3 });

const ORDER = encodeValue(
  Object.assign(new Order(), {
    lines: new Map([[{ sku: 1n }, new Set([new Date(0), NaN])]]),
    notes: [undefined, Buffer.from('a'), new Uint8Array(1), { '@cdi': 1 }, Object.create(null), new Order()],
  }),
  { path: 'Order', nameOf: () => 'Order' },
);

/** Replaces or removes values anywhere in a sound document, which gets much further than a random one would. */
function damaged(sound: unknown, changes: [number, unknown][]): unknown {
  const root = { document: JSON.parse(JSON.stringify(sound)) };
  for (const [position, value] of changes) {
    const places: [object, string][] = [];
    const visit = (holder: object) => {
      for (const [key, child] of Object.entries(holder)) {
        places.push([holder, key]);
        if (typeof child === 'object' && child !== null) visit(child);
      }
    };
    visit(root);
    const [holder, key] = places[position % places.length];
    Object.defineProperty(holder, key, { value: JSON.parse(JSON.stringify([value]))[0] ?? value, enumerable: true });
  }
  return JSON.parse(JSON.stringify(root)).document;
}

function fuzz(sound: unknown, read: (data: unknown) => unknown) {
  const seen = new Set<string>();
  fc.assert(
    fc.property(edits, (changes) => {
      try {
        read(damaged(sound, changes));
        seen.add('read');
      } catch (error) {
        if (!(error instanceof UnreadableValueError || error instanceof NotForThisBuildError)) throw error;
        seen.add('refused');
      }
    }),
    RUNS,
  );
  expect([...seen].sort()).toEqual(['read', 'refused']);
  expect([Object.keys(Object.prototype), Object.keys(Order.prototype)]).toEqual([[], []]);
}

describe('a result or one of the library’s errors comes of any damage to', () => {
  it('a value, and what is read can be stored again', () => {
    fuzz(ORDER, (json) => {
      const value = decodeValue(json, { prototypeOf: (name) => (name === 'Order' ? Order.prototype : undefined) });
      encodeValue(value, { path: 'value', nameOf: () => 'Order' });
    });
  });

  it('a session', () => {
    const beans = { Cart: { items: [1] } };
    fuzz({ version: 1, beans, conversations: { a: { usedAt: 1, beans } } }, readSaved);
  });

  it('a job', async () => {
    @Injectable()
    class Mailer {
      send(@ObservesAsync({ durable: true }) @Paid({ by: 'card' }) _: Order) {}
    }
    const format = new JobFormat((await boot({ providers: [Mailer] })).get(APPLICATION));
    const qualifiers = [
      { name: 'Paid', members: { by: 'card' } },
      { name: 'Named', members: 'rush' },
    ];
    const job = { version: 1, type: 'Order', qualifiers, payload: { '@cdi': 'instance', class: 'Order', value: {} } };
    fuzz(job, (data) => format.read('Mailer.send', data));
  });
});
