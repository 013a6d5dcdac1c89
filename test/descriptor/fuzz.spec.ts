import { describe, expect, it } from '@jest/globals';
import fc from 'fast-check';
import { DeploymentError, parseBeansXml } from 'nestjs-cdi';
import { intercepting, NOTHING, refusalOf } from './support.js';

// FUZZ_SEED and FUZZ_RUNS make a longer search of it.
const RUNS = { seed: Number(process.env.FUZZ_SEED ?? 19_980_210), numRuns: Number(process.env.FUZZ_RUNS ?? 1000) };

/** Whether it was read. Anything but a DeploymentError is thrown on. */
function isRead(content: string | Uint8Array): boolean {
  try {
    parseBeansXml(content);
    return true;
  } catch (error) {
    if (error instanceof DeploymentError) return false;
    throw error;
  }
}

const oddCharacter = fc.constantFrom(
  ...'·‿\u0300\u1680\ufeff\u00a0\u2028\u200d\u0085\u000c\u3000😀\ufffd#@$',
  '\ud800',
);
const word = fc.oneof(
  fc.constantFrom(...'beans interceptors class scan exclude name xmlns xmlns:x x:a xml:lang a'.split(' ')),
  fc.constantFrom('__proto__', 'constructor', 'toString', 'x:', ':a', 'x:a:b', 'script', 'xml'),
  fc.tuple(fc.constantFrom('a', 'x:a', ''), oddCharacter, fc.constantFrom('', 'b')).map((parts) => parts.join('')),
);
const fragment = fc.oneof(
  fc.constantFrom(...'<>/&"\'=:!?- \t\n\r', '<!--', '-->', '<![CDATA[', ']]>', '<?', '?>', '<?xml ', '<!DOCTYPE', '/>'),
  fc.constantFrom('&amp;', '&#0;', '&#x110000;', '&#99999999999999999999;', '&#x41;', '&a;', 'A'),
  oddCharacter,
  word,
);
const soup = (maxLength: number) => fc.array(fragment, { maxLength }).map((parts) => parts.join(''));
/** Mostly well-formed, so that it gets past the checks and reaches the parser. */
const { element } = fc.letrec<{ element: string; node: string }>((tie) => ({
  element: fc
    .tuple(word, fc.array(fc.tuple(word, soup(2)), { maxLength: 2 }), fc.array(tie('node'), { maxLength: 3 }))
    .map(([name, attributes, children]) => {
      const start = name + attributes.map(([key, value]) => ` ${key}="${value}"`).join('');
      return children.length > 0 ? `<${start}>${children.join('')}</${name}>` : `<${start}/>`;
    }),
  node: fc.oneof(
    { maxDepth: 3 },
    soup(1),
    soup(3).map((text) => `<!--${text}-->`),
    soup(3).map((text) => `<![CDATA[${text}]]>`),
    soup(3).map((text) => `<?note ${text}?>`),
    tie('element'),
  ),
}));

describe('the XML reader', () => {
  it('gives a result or a DeploymentError for any run of markup, and any bytes', () => {
    const bytes = fc
      .tuple(fc.constantFrom('', '\xff\xfe', '\xfe\xff', '<?xml encoding="shift_jis"?>', '<beans>'), fc.uint8Array())
      .map(([start, rest]) => Buffer.concat([Buffer.from(start, 'latin1'), rest]));
    fc.assert(
      fc.property(fc.oneof(soup(20), bytes), (content) => void isRead(content)),
      RUNS,
    );
  });

  it('reads the entries beside any foreign element, or refuses the file', () => {
    let read = 0;
    fc.assert(
      fc.property(element, (foreign) => {
        const xml = `<beans xmlns:x="x"><x:a>${foreign}</x:a><interceptors><class>A</class></interceptors></beans>`;
        if (!isRead(xml)) return;
        read++;
        expect(parseBeansXml(xml).interceptors).toEqual(['A']);
      }),
      RUNS,
    );
    expect(read).toBeGreaterThan(RUNS.numRuns / 20);
  });

  it('reads a processing instruction that holds markup as no entry at all', () => {
    const instruction = '<?note if (a < b) <class>B</class> ?>';
    expect(parseBeansXml(instruction + intercepting(`${instruction}<class>A</class>`)).interceptors).toEqual(['A']);
  });

  it.each(['a·b', 'a‿b', 'Ⅷ', 'a\u200db', '😀'])('reads %j in a name, as XML allows', (name) => {
    expect(parseBeansXml(`<beans xmlns:${name}="x"><${name}:${name} ${name}="1"/></beans>`)).toEqual(NOTHING);
  });

  it('refuses a flood of nodes where it passes the limit', () => {
    expect(refusalOf(`<beans>${'<a/>'.repeat(50_000)}</beans>`).message).toContain('limit of 50000 elements');
  });
});
