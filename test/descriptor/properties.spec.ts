import { describe, expect, it } from '@jest/globals';
import fc from 'fast-check';
import { DeploymentError, parseBeansXml } from 'nestjs-cdi';

const RUNS = { seed: 20_091_210, numRuns: 300 };

const segment = fc.string({ unit: fc.constantFrom(...'abzAZ09_$éЖ表𐐀'), minLength: 1, maxLength: 5 });
const name = fc.array(segment, { minLength: 1, maxLength: 3 }).map((segments) => segments.join('.'));
const names = fc.uniqueArray(name, { maxLength: 3 });
const some = <T>(item: fc.Arbitrary<T>) => fc.array(item, { minLength: 1, maxLength: 2 });
const exclude = fc.record(
  {
    name: fc.tuple(name, fc.constantFrom('', '.*', '.**')).map((parts) => parts.join('')),
    ifClassAvailable: some(name),
    ifClassNotAvailable: some(name),
    ifSystemProperty: some(fc.record({ name, value: fc.string() }, { requiredKeys: ['name'] })),
  },
  { requiredKeys: ['name'] },
);
const descriptors = fc
  .record({
    discoveryMode: fc.constantFrom('all', 'annotated', 'none'),
    trim: fc.boolean(),
    interceptors: names,
    decorators: names,
    alternatives: names,
    alternativeStereotypes: names,
    excludes: fc.array(exclude, { maxLength: 2 }),
  })
  .map((descriptor) => ({ ...descriptor, trim: descriptor.trim && descriptor.discoveryMode === 'all' }));

type Generated = typeof descriptors extends fc.Arbitrary<infer T> ? T : never;

/** Writes a descriptor, taking each choice of style from `choices`. */
function write(descriptor: Generated, choices: number[]): Buffer {
  let turn = 0;
  const pick = <T>(...options: T[]) => options[choices[turn++ % choices.length] % options.length];
  const prefix = pick('', 'cdi:');
  const gap = () => pick('', ' ', '\n', '\r\n\t', '\r', '<!-- <class>X</class> -->', "<?note it's?>");
  const reference = (one: string) => pick(`&#${one.codePointAt(0)};`, `&#x${one.codePointAt(0)!.toString(16)};`);
  const escape = (text: string) =>
    [...text].map((one) => (/[<&"']/.test(one) ? reference(one) : pick(one, one, reference(one)))).join('');
  const attribute = ([key, value]: [string, string], quote = pick('"', "'")) =>
    `${pick(' ', '\n\t')}${key}${pick('=', ' = ')}${quote}${escape(value)}${quote}`;
  const element = (tag: string, attributes: Record<string, string>, children: string[] = []) => {
    const start = `<${prefix}${tag}${Object.entries(attributes)
      .map((one) => attribute(one))
      .join('')}${pick('', ' ')}`;
    const full = `${start}>${children.map((child) => gap() + child).join('')}${gap()}</${prefix}${tag}${pick('', '\n')}>`;
    return children.length > 0 ? full : pick(full, `${start}/>`);
  };
  const entries = (tag: string, list: string[]) =>
    list.map((one) => element(tag, {}, [pick(escape(one), `<![CDATA[${one}]]>`, one.normalize('NFD'))]));
  const section = (tag: string, children: string[]) =>
    pick(element(tag, {}, children), children.map((child) => element(tag, {}, [child])).join(''));
  const excludes = descriptor.excludes.map((one) =>
    element('exclude', { name: one.name }, [
      ...(one.ifSystemProperty ?? []).map((property) => element('if-system-property', property)),
      ...(one.ifClassAvailable ?? []).map((name) => element('if-class-available', { name })),
      ...(one.ifClassNotAvailable ?? []).map((name) => element('if-class-not-available', { name })),
    ]),
  );
  const sections = [
    section('interceptors', entries('class', descriptor.interceptors)),
    section('decorators', entries('class', descriptor.decorators)),
    section('alternatives', [
      ...entries('stereotype', descriptor.alternativeStereotypes),
      ...entries('class', descriptor.alternatives),
    ]),
    section('scan', excludes),
    descriptor.trim ? element('trim', {}) : '',
  ];
  const attributes = {
    [prefix ? 'xmlns:cdi' : 'xmlns']: pick('https://jakarta.ee/xml/ns/jakartaee', 'http://java.sun.com/xml/ns/javaee'),
    'bean-discovery-mode': pick<string>(descriptor.discoveryMode, descriptor.discoveryMode.toUpperCase()),
  };
  const beans = element('beans', attributes, pick(sections, sections.toReversed()));
  const text = pick('', '\ufeff') + pick('', '\n<?xml version="1.0" encoding="UTF-8"?>') + gap() + beans + gap();
  return pick(
    Buffer.from(text),
    Buffer.from(text),
    Buffer.from(text, 'utf16le'),
    Buffer.from(text, 'utf16le').swap16(),
  );
}

const styles = fc.array(fc.nat(83), { minLength: 1, maxLength: 50, size: 'max' });

describe('any beans.xml', () => {
  it('reads back as the descriptor it was written from', () => {
    fc.assert(
      fc.property(descriptors, styles, (descriptor, style) => {
        expect(parseBeansXml(write(descriptor, style))).toEqual(descriptor);
      }),
      RUNS,
    );
  });

  it('gives a result or a DeploymentError when its bytes are damaged', () => {
    const markup = fc.constantFrom(
      ...'<>/&"\'=:! ',
      '<!--',
      '<![CDATA[',
      ']]>',
      '<?',
      '?>',
      '<constructor/>',
      ' xmlns:=""',
    );
    const insertion = fc.oneof(
      markup.map((text) => Buffer.from(text)),
      fc.uint8Array({ maxLength: 3 }),
    );
    const edits = fc.array(fc.tuple(fc.nat(), fc.nat(4), insertion), { minLength: 1, maxLength: 3 });
    fc.assert(
      fc.property(descriptors, styles, edits, (descriptor, style, changes) => {
        let bytes = write(descriptor, style);
        for (const [position, removed, inserted] of changes) {
          const at = position % (bytes.length + 1);
          bytes = Buffer.concat([bytes.subarray(0, at), inserted, bytes.subarray(at + removed)]);
        }
        try {
          parseBeansXml(bytes);
        } catch (error) {
          if (!(error instanceof DeploymentError)) throw error;
        }
      }),
      { ...RUNS, numRuns: 1000 },
    );
  });
});
