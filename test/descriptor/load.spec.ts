import { afterEach, beforeEach, describe, expect, it, jest } from '@jest/globals';
import { mkdirSync, mkdtempSync, realpathSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import path from 'node:path';
import { pathToFileURL } from 'node:url';
import { chooseEnvironment } from '../../lib/descriptor/environment.js';
import { findRootDescriptor, loadDescriptor, type LoadedDescriptor } from '../../lib/descriptor/load.js';

const NONE = { name: undefined, explicit: false };
const named = (name: string, explicit = true) => ({ name, explicit });
const codesOf = ({ findings }: LoadedDescriptor) => findings.map(({ code }) => code);
const start = process.cwd();
let root: string;

function create(...files: string[]) {
  for (const file of files) {
    mkdirSync(path.dirname(file), { recursive: true });
    writeFileSync(file, '');
  }
}

beforeEach(() => {
  root = realpathSync(mkdtempSync(path.join(tmpdir(), 'descriptor-')));
  process.chdir(root);
  jest.replaceProperty(process, 'argv', ['node', path.join(root, 'dist', 'main.js')]);
});

afterEach(() => {
  jest.restoreAllMocks();
  process.chdir(start);
  rmSync(root, { recursive: true });
});

describe('the environment', () => {
  it.each([
    ['a', { CDI_ENV: 'b', NODE_ENV: 'c' }, named('a')],
    [undefined, { CDI_ENV: 'b', NODE_ENV: 'c' }, named('b')],
    ['', { CDI_ENV: ' ', NODE_ENV: 'c ' }, named('c', false)],
    [undefined, {}, NONE],
  ])('for the option %j and %j is %j', (option, variables, expected) => {
    jest.replaceProperty(process, 'env', variables);
    expect(chooseEnvironment(option)).toEqual(expected);
  });
});

describe('a named descriptor', () => {
  it('keeps the place of each entry', () => {
    writeFileSync('beans.xml', '<beans><decorators>\n <class>A</class>\n</decorators></beans>');
    expect(loadDescriptor('beans.xml', NONE, 'option').descriptor?.decorators).toEqual([
      { target: 'A', place: { source: 'beans.xml', line: 2, column: 2, lineText: ' <class>A</class>' } },
    ]);
  });

  it("gives way to its environment's file, whether named by path or by URL", () => {
    create('my shop.xml', 'my shop.test.xml', 'my shop.ci.xml', 'beans.other.xml');
    const url = pathToFileURL('my shop.xml');
    for (const given of ['my shop.xml', path.resolve('my shop.xml'), url, url.href]) {
      expect(loadDescriptor(given, named('test'), 'option')).toMatchObject({
        descriptor: { source: 'my shop.test.xml' },
        findings: [],
        environments: ['ci', 'test'],
      });
    }
  });

  it('is shown in full when it is outside the working directory', () => {
    create('beans.xml', 'app/main.js');
    process.chdir('app');
    expect(loadDescriptor('../beans.xml', NONE, 'option').descriptor?.source).toBe(path.join(root, 'beans.xml'));
  });

  it.each([
    [named('tset'), ['environment-without-descriptor']],
    [named('tset', false), []],
    [named('production'), []],
    [named('development'), []],
  ])('serves %j, which has no file, with %j', (environment, codes) => {
    create('beans.xml', 'beans.test.xml');
    const loaded = loadDescriptor('beans.xml', environment, 'option');
    expect([loaded.descriptor?.source, codesOf(loaded)]).toEqual(['beans.xml', codes]);
    for (const { fix } of loaded.findings) expect(fix).toContain('Did you mean "test"?');
  });

  it('serves any environment quietly when none has a file', () => {
    create('beans.xml');
    expect(loadDescriptor('beans.xml', named('staging'), 'option').findings).toEqual([]);
  });

  it('is never replaced from outside its folder', () => {
    create('app/beans.xml', 'other.xml');
    const escape = '/../../other';
    expect(codesOf(loadDescriptor('app/beans.xml', named(escape), 'option'))).toEqual(['invalid-descriptor']);
    expect(loadDescriptor('app/beans.xml', named(escape, false), 'option').tried).toEqual([
      path.join('app', 'beans.xml'),
    ]);
  });

  it("does not stand in for an environment's file that cannot be read", () => {
    create('beans.xml');
    symlinkSync('gone.xml', 'beans.test.xml');
    expect(loadDescriptor('beans.xml', named('test'), 'option')).toMatchObject({
      descriptor: undefined,
      findings: [{ summary: 'beans.test.xml cannot be read (ENOENT).' }],
    });
  });

  it('must exist', () => {
    expect(loadDescriptor('beans.xml', named('test'), 'option').findings).toMatchObject([
      { code: 'descriptor-not-found', details: { Tried: ['beans.test.xml', 'beans.xml'] } },
    ]);
  });

  it.each([
    ['.', 'is not a file'],
    ['', 'is empty'],
    ['huge.xml', 'larger than the limit'],
    ['<beans/>', 'where a path is expected'],
    [new URL('data:,'), 'not a file: URL'],
    ['file:///a%2Fb', 'cannot be loaded'],
  ])('cannot be "%s"', (given, summary) => {
    writeFileSync('huge.xml', ' '.repeat(2 ** 20 + 1));
    expect(loadDescriptor(given, NONE, 'option').findings).toMatchObject([
      { code: 'invalid-descriptor', summary: expect.stringContaining(summary) },
    ]);
  });
});

describe('the search for the root descriptor', () => {
  it('goes through the working directory and the folder of the entry script', () => {
    const files = ['.', 'META-INF', 'dist', 'dist/META-INF'].flatMap((folder) =>
      ['beans.test.xml', 'beans.xml'].map((file) => path.join(folder, file)),
    );
    create(...files);
    for (const file of files) {
      expect(findRootDescriptor(named('test', false)).descriptor?.source).toBe(file);
      rmSync(file);
    }
    expect(findRootDescriptor(named('test'))).toEqual({
      descriptor: undefined,
      findings: [],
      tried: files,
      environments: [],
    });
  });

  it('follows an entry script that was named by its folder', () => {
    create('dist/index.js', 'dist/beans.xml');
    process.argv[1] = path.join(root, 'dist');
    expect(findRootDescriptor(NONE).descriptor?.source).toBe(path.join('dist', 'beans.xml'));
  });

  it('stops at a file with errors', () => {
    create('dist/beans.xml');
    writeFileSync('beans.xml', '<beans>');
    expect(codesOf(findRootDescriptor(NONE))).toEqual(['invalid-descriptor']);
  });

  it("tells of other environments' files when it finds none", () => {
    create('META-INF/beans.test.xml');
    expect(findRootDescriptor(NONE)).toMatchObject({ descriptor: undefined, findings: [], environments: ['test'] });
  });
});
