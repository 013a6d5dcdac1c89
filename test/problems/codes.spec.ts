import { readdirSync, readFileSync } from 'node:fs';
import { describe, expect, it } from '@jest/globals';
import { PROBLEM_CODES } from '../../lib/deployment/problems/codes.js';

const sources = readdirSync('lib', { recursive: true, encoding: 'utf8' })
  .filter((file) => file.endsWith('.ts') && !file.endsWith('codes.ts'))
  .map((file) => readFileSync(`lib/${file}`, 'utf8'))
  .join('\n');
const allOf = (pattern: RegExp, text: string) => [...text.matchAll(pattern)].map(([, found]) => found);

describe('problem codes', () => {
  it('each have a heading in docs/problems.md, which has no others', () => {
    expect(allOf(/^### (.*)$/gm, readFileSync('docs/problems.md', 'utf8')).sort()).toEqual([...PROBLEM_CODES].sort());
  });

  it('are all in the list', () => {
    expect(PROBLEM_CODES).toEqual(expect.arrayContaining(allOf(/\bcode: '([a-z]+(?:-[a-z]+)+)'/g, sources)));
  });

  it('are all still in use', () => {
    const madeFromRole = ['invalid-interceptor', 'invalid-decorator'];
    expect(PROBLEM_CODES.filter((code) => !sources.includes(`'${code}'`) && !madeFromRole.includes(code))).toEqual([]);
  });
});
