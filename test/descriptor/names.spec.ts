import { describe, expect, it } from '@jest/globals';
import { excludeApplies, excludeMatches } from '../../lib/descriptor/excludes.js';
import { answersTo, nearest, simpleNameOf } from '../../lib/descriptor/names.js';

const unpackaged = { simple: 'Café', module: 'ShopModule', package: undefined };
const packaged = { ...unpackaged, package: 'com.acme.shop' };

describe('the name of a class', () => {
  it.each([
    ['Café', true, true],
    ['Cafe\u0301', true, true],
    ['ShopModule.Café', true, true],
    ['com.acme.shop.Café', true, true],
    ['com.acme.shop.Outer$Café', true, true],
    ['org.other.camelCase.Café', true, false],
    ['shop.Café', true, false],
    ['OtherModule.Café', false, false],
    ['com.ShopModule.Café', false, false],
    ['café', false, false],
    ['$Café', false, false],
  ])('%s: without a package %s, with one %s', (name, without, withOne) => {
    expect([answersTo(unpackaged, name), answersTo(packaged, name)]).toEqual([without, withOne]);
    if (without) expect(simpleNameOf(name)).toBe('Café');
  });

  it.each(['Foo$1', '$Foo', 'Foo$'])('may itself hold a dollar, as in %s', (simple) => {
    expect(answersTo({ ...unpackaged, simple }, `acme.${simple}`)).toBe(true);
    expect(simpleNameOf(`acme.${simple}`)).toBe(simple);
  });

  it.each([
    ['Mialer', 'Mailer'],
    ['MAILER', 'Mailer'],
    ['CardProcesor', 'CardProcessor'],
    ['CartProcessors', 'CartProcessor'],
    ['Printer', undefined],
    ['Ty', undefined],
  ])('%s is nearest to %s', (name, expected) => {
    expect(nearest(name, ['Tx', 'Mailer', 'CardProcessor', 'CartProcessor'])).toBe(expected);
  });
});

describe('an exclude', () => {
  it.each([
    ['Café', true, true],
    ['com.acme.shop.Café', true, true],
    ['ShopModule.*', true, true],
    ['ShopModule.**', true, true],
    ['com.acme.shop.*', false, true],
    ['com.acme.shop.**', false, true],
    ['com.acme.**', false, true],
    ['com.acme.*', false, false],
    ['com.acme.sh.**', false, false],
    ['OtherModule.*', false, false],
  ])('%s covers a class without a package: %s, with one: %s (XML-10)', (pattern, without, withOne) => {
    expect([excludeMatches(pattern, unpackaged), excludeMatches(pattern, packaged)]).toEqual([without, withOne]);
  });

  it.each([
    [{}, true],
    [{ ifClassAvailable: ['Smtp'] }, true],
    [{ ifClassAvailable: ['Smtp', 'Fax'] }, false],
    [{ ifClassNotAvailable: ['Fax'] }, true],
    [{ ifClassAvailable: ['Smtp'], ifClassNotAvailable: ['Smtp'] }, false],
    [{ ifSystemProperty: [{ name: 'EMPTY' }] }, true],
    [{ ifSystemProperty: [{ name: 'unset' }] }, false],
    [{ ifSystemProperty: [{ name: 'unset', value: '' }] }, false],
    [{ ifSystemProperty: [{ name: 'constructor' }] }, false],
    [{ ifSystemProperty: [{ name: 'app.debugMode', value: 'on' }] }, true],
    [{ ifSystemProperty: [{ name: 'app.debug-mode', value: 'ON' }] }, false],
    [{ ifSystemProperty: [{ name: 'dryRun' }] }, true],
    [{ ifSystemProperty: [{ name: 'zone', value: 'exact' }] }, true],
  ])('with %j applies: %s (XML-11, XML-12)', (conditions, expected) => {
    const variables = { EMPTY: '', APP_DEBUG_MODE: 'on', DRYRUN: '1', zone: 'exact', ZONE: 'upper' };
    const world = { hasClass: (name: string) => name === 'Smtp', variables };
    expect(excludeApplies({ name: 'A', ...conditions }, world)).toBe(expected);
  });
});
