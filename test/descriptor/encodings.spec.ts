import { describe, expect, it } from '@jest/globals';
import { parseBeansXml } from 'nestjs-cdi';
import { intercepting, refusalOf, warningsOf } from './support.js';

const file = (name: string, encoding?: string) =>
  (encoding ? `<?xml version="1.0" encoding="${encoding}"?>\n` : '') + intercepting(`<class>${name}</class>`);
const bytes = (text: string) => Buffer.from(text, 'latin1');
const utf16 = (text: string) => Buffer.from(text, 'utf16le');

describe('the encoding of a descriptor', () => {
  it.each([
    ['UTF-8', Buffer.from(file('Café')), 'Café'],
    ['UTF-8 in a plain Uint8Array', new Uint8Array(Buffer.from(` ${file('Café')}`)).subarray(1), 'Café'],
    ['UTF-8 with a mark', Buffer.from(`\ufeff${file('Café', 'Shift_JIS')}`), 'Café'],
    ['a string with a mark', `\ufeff${file('Café', 'UTF-16')}`, 'Café'],
    ['UTF-16LE with a mark', utf16(`\ufeff${file('Café', 'UTF-8')}`), 'Café'],
    ['UTF-16BE with a mark', utf16(`\ufeff${file('Café')}`).swap16(), 'Café'],
    ['UTF-16LE without one', utf16(file('Café')), 'Café'],
    ['UTF-16BE without one', utf16(file('Café')).swap16(), 'Café'],
    ['ISO-8859-1', bytes(file('Café', 'ISO-8859-1')), 'Café'],
    ['Windows-1252', bytes(file('\x8cuvre', 'Cp1252')), 'Œuvre'],
    ['Windows-1251 declared after blank lines', bytes(`\n\n${file('\xc4\xe0', 'windows-1251')}`), 'Да'],
    ['Shift_JIS', bytes(file('\x95\x5c', 'Shift_JIS')), '表'],
    ['UTF-8 that still declares ISO-8859-1', Buffer.from(file('Café', 'ISO-8859-1')), 'Café'],
    ['UTF-8 that still declares UTF-16', Buffer.from(file('Café', 'UTF-16')), 'Café'],
    ['ASCII that declares an unknown encoding', bytes(file('Cafe', 'ANSI')), 'Cafe'],
    ['a legacy byte in a comment', bytes(`<!-- \xa9 -->${file('Cafe')}`), 'Cafe'],
  ])('may be %s', (_, content, name) => {
    expect(parseBeansXml(content).interceptors).toEqual([name]);
    expect(warningsOf(content)).toEqual([]);
  });

  it.each([
    ['undeclared Windows-1252', bytes(file('\x8cuvr\xe9'))],
    ['UTF-8 with a legacy byte', Buffer.concat([Buffer.from(file('Œuvré')), bytes('<!-- \xa9 -->')])],
  ])('is guessed for %s, with a warning at each name that rests on the guess', (_, content) => {
    expect(parseBeansXml(content).interceptors).toEqual(['Œuvré']);
    expect(warningsOf(content)).toEqual([['warning', 'descriptor-misprint', 'beans.xml:1:22']]);
  });

  it.each([
    ['UTF-32', Buffer.from('fffe00003c000000', 'hex'), '"UTF-32" is not supported'],
    ['unknown', bytes(file('Café', 'ANSI')), '"ANSI" is not supported'],
    ['half a character', utf16(file('A')).subarray(0, -1), 'not valid utf-16le'],
    ['UTF-16 read as UTF-8', utf16(file('A')).toString(), 'pass its bytes'],
  ])('is refused when it is %s', (_, content, message) => {
    expect(refusalOf(content).message).toContain(message);
  });

  it.each(['\n', '\r\n', '\r'])('does not move positions when lines end in %j', (end) => {
    const content = utf16(['\ufeff', '<beans>', '  <oops/>', '</beans>'].join(end));
    expect(refusalOf(content).message).toMatch(/beans\.xml:3:3\n +Line +<oops\/>\n/);
  });
});
