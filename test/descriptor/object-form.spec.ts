import { describe, expect, it } from '@jest/globals';
import { loadDescriptor } from '../../lib/descriptor/load.js';

class Audit {}
const load = (given: any) => loadDescriptor(given, { name: 'test', explicit: true }, 'the option');
const place = { source: 'the option' };

describe('a descriptor object', () => {
  it('says everything that a file can', () => {
    const exclude = {
      name: 'a.**',
      ifClassAvailable: ['A'],
      ifClassNotAvailable: ['B'],
      ifSystemProperty: [{ name: 'a' }, { name: 'b', value: '' }],
    };
    const lists = { interceptors: [Audit], decorators: ['A'], alternatives: ['B'], alternativeStereotypes: ['C'] };
    expect(load({ discoveryMode: 'all', trim: true, ...lists, excludes: [exclude] }).descriptor).toEqual({
      source: 'the option',
      discoveryMode: 'all',
      trim: true,
      interceptors: [{ target: Audit, place }],
      decorators: [{ target: 'A', place }],
      alternatives: [{ target: 'B', place }],
      alternativeStereotypes: [{ target: 'C', place }],
      excludes: [{ ...exclude, place }],
    });
  });

  it('may leave the mode to be inherited', () => {
    expect(load({ trim: true })).toMatchObject({ descriptor: { discoveryMode: undefined, trim: true }, findings: [] });
  });

  it('may list two classes that share a name', () => {
    expect(load({ decorators: [Audit, class Audit {}] }).findings).toEqual([]);
  });

  it('is warned of a trim that cannot take effect (XML-09)', () => {
    expect(load({ discoveryMode: 'none', trim: true })).toMatchObject({
      descriptor: { trim: false },
      findings: [{ code: 'ignored-descriptor-content', severity: 'warning' }],
    });
  });

  it.each([
    [{ interceptor: [] }, 'Did you mean interceptors?'],
    [{ stereotypes: [] }, 'Did you mean alternativeStereotypes?'],
    [{ interceptors: [Audit, undefined] }, 'interceptors[1] is undefined. A circular import'],
    [{ interceptors: new Array(1) }, 'interceptors[0] is undefined'],
    [{ interceptors: [new Audit()] }, 'Give a class or its name'],
    [{ interceptors: Audit }, 'Give an array'],
    [{ alternatives: [Audit, Audit] }, 'Audit is listed twice in alternatives'],
    [{ discoveryMode: 'al' }, 'not a discovery mode'],
    [{ trim: 'yes' }, 'Give true or false'],
    [{ excludes: ['a.*'] }, 'excludes[0] is of type String'],
    [{ excludes: [{ name: 'a.*.b' }] }, 'not an exclude pattern'],
    [{ excludes: [{ name: 'A', ifClassAvailble: [] }] }, 'Did you mean ifClassAvailable?'],
    [{ excludes: [{ name: 'A', ifSystemProperty: [{ name: 'a', value: 1 }] }] }, 'ifSystemProperty[0].value is'],
    [Promise.resolve({}), 'of type Promise'],
    [null, 'The descriptor is null'],
  ])('is refused as %j', (given, message) => {
    const { descriptor, findings } = load(given);
    expect(descriptor).toBeUndefined();
    expect(findings).toMatchObject([{ code: 'invalid-descriptor', details: { At: ['the option'] } }]);
    expect(`${findings[0].summary} ${findings[0].fix}`).toContain(message);
  });
});
