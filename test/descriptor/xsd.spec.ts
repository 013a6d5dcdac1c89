import { readFileSync } from 'node:fs';
import { describe, expect, it } from '@jest/globals';
import { validateXML } from 'xmllint-wasm';
import { readXml } from '../../lib/descriptor/read-xml.js';
import { ELEMENTS } from '../../lib/descriptor/schema.js';

const schema = readFileSync('schema/beans.xsd', 'utf8');
const declared = (kind: string) => [...schema.matchAll(new RegExp(`<xs:${kind} name="(.*?)"`, 'g'))].map(([, n]) => n);
const rules = [...ELEMENTS.values()];
// From both sides, so that a word which only one of them knows is tried too.
const elements = new Set([...declared('element'), ...rules.flatMap(({ children = [] }) => children)]);
const attributes = new Set([...declared('attribute'), ...rules.flatMap(({ attributes = [] }) => attributes)]);

const VALUES = { 'bean-discovery-mode': 'all', version: '4.1', name: 'A', value: '1' };

/** An element with what it requires, and whatever else is given. */
function element(name: string, content?: string, given: Record<string, string | undefined> = {}) {
  const rule = ELEMENTS.get(name) ?? {};
  const all = {
    ...(name === 'beans' && { xmlns: 'https://jakarta.ee/xml/ns/jakartaee', 'bean-discovery-mode': 'all' }),
    ...(rule.attributes?.includes('name') && { name: 'A' }),
    ...given,
  };
  const written = Object.entries(all).flatMap(([key, value]) => (value === undefined ? [] : ` ${key}="${value}"`));
  return `<${name}${written.join('')}>${content ?? (rule.text ? 'A' : '')}</${name}>`;
}

/** A whole file with that element where it belongs. */
function fileWith(name: string, text: string): string {
  const [parent] = [...ELEMENTS].find(([, { children }]) => children?.includes(name)) ?? [];
  return parent === undefined ? text : fileWith(parent, element(parent, text));
}

const files = [
  ...[...elements].flatMap((name) =>
    [
      element(name, ' '.repeat(Number(!ELEMENTS.get(name)?.attributes?.includes('name')))),
      element(name, 'Text'),
      element(name, undefined, { name: undefined }),
      ...[...elements].flatMap((child) => [element(name, element(child)), element(name, element(child).repeat(2))]),
      ...[...attributes].map((attribute) => element(name, undefined, { [attribute]: VALUES[attribute] ?? 'A' })),
    ].map((text) => fileWith(name, text)),
  ),
  ...['', ' A ', 'a.b.C$D', 'Größe_2', 'A B', 'A,B', 'a..B', 'a.*', 'a.**', 'a.***', '*', 'A*', 'a.*.B'].flatMap(
    (name) => [
      fileWith('class', element('class', name)),
      ...['exclude', 'if-class-available', 'if-system-property'].map((one) =>
        fileWith(one, element(one, '', { name })),
      ),
    ],
  ),
  ...['annotated', 'none', 'some', ''].map((mode) => element('beans', '', { 'bean-discovery-mode': mode })),
  ...['1', 'four', ''].map((version) => element('beans', '', { version })),
  element('beans', '<trim/><scan/><alternatives/><decorators/><interceptors/>'),
  element('beans', element('interceptors', element('class')).repeat(2)),
];

describe('the XML schema', () => {
  it('accepts exactly the files about which the reader has nothing to say', async () => {
    const xml = files.map((contents, index) => ({ fileName: `${index}.xml`, contents }));
    const { rawOutput } = await validateXML({ xml, schema });
    const valid = new Set([...rawOutput.matchAll(/^(\d+)\.xml validates$/gm)].map(([, index]) => files[Number(index)]));
    const read = files.filter((file) => readXml(file, 'beans.xml').findings.length === 0);
    expect([...valid].sort()).toEqual([...new Set(read)].sort());
    expect(valid.size).toBeGreaterThan(50);
  });
});
