import { describe, expect, it } from '@jest/globals';
import { boot } from '../../support/boot.js';

describe('a promise given as a value', () => {
  it('is not waited for when nothing injects it, as in plain Nest', async () => {
    const stopped = new Promise(() => undefined);
    const app = await boot({ providers: [{ provide: 'stopped', useValue: stopped }] });
    expect(app.get('stopped')).toBe(stopped);
  });
});
