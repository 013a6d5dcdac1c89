import { describe, expect, it } from '@jest/globals';
import { parseBeansXml } from 'nestjs-cdi';
import { intercepting, refusalOf } from './support.js';

const codesOf = (xml: string) => refusalOf(xml).problems.map(({ code }) => code);

it('refuses an attribute that is written twice, once with a prefix', () => {
  const xml = `<beans xmlns:j="https://jakarta.ee/xml/ns/jakartaee" bean-discovery-mode="all" j:bean-discovery-mode="none"/>`;
  expect(codesOf(xml)).toEqual(['invalid-descriptor']);
});

it.each(['allowProxying', 'stereotypes'])('tolerates <%s> only directly in <beans>', (element) => {
  expect(codesOf(intercepting(`<${element}/>`))).toEqual(['invalid-descriptor']);
});

describe('a character reference', () => {
  const valueOf = (value: string) =>
    `<beans><scan><exclude name="A"><if-system-property name="p" value="${value}"/></exclude></scan></beans>`;

  it.each([0x9, 0x20, 0xd7ff, 0xe000, 0x10ffff])('to the character %d is read', (code) => {
    const [exclude] = parseBeansXml(valueOf(`a&#${code};b`)).excludes;
    expect(exclude.ifSystemProperty).toEqual([{ name: 'p', value: `a${String.fromCodePoint(code)}b` }]);
  });

  it('by name is read, for each of the five that XML defines', () => {
    const [exclude] = parseBeansXml(valueOf('&lt;&gt;&amp;&apos;&quot;')).excludes;
    expect(exclude.ifSystemProperty).toEqual([{ name: 'p', value: `<>&'"` }]);
  });

  it.each([0x1f, 0xd800, 0xdfff])('to %d, which XML does not allow, is refused', (code) => {
    expect(codesOf(valueOf(`&#${code};`))).toEqual(['invalid-descriptor']);
  });
});
