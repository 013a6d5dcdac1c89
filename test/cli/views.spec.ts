import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import path from 'node:path';
import { afterAll, describe, expect, it } from '@jest/globals';
import { Inject, Injectable, Module } from '@nestjs/common';
import { CdiModule, Named, Produces } from 'nestjs-cdi';
import { expectGolden } from '../support/golden.js';
import { command, FILE, moduleOf, onShop } from './support.js';

describe('explain', () => {
  it.each([
    ['Checkout', 'production', 'a-class'],
    ['Checkout.pay', 'test', 'a-method'],
    ['Payments', 'test', 'a-type'],
    ['CardPayments.charge', 'production', 'a-decorated-method'],
    ['SecurityInterceptor', 'production', 'an-interceptor'],
    ['Order', 'production', 'a-payload'],
  ])('%s in %s', async (target, environment, golden) => {
    const { code, out } = await onShop('explain', target, '--env', environment);
    expect(code).toBe(0);
    expectGolden(out, `test/cli/golden/explain-${golden}.txt`);
  });

  it('says why a bean is left out, also when asked for one of its methods', async () => {
    const { out } = await onShop('explain', 'Mailer.confirm', '--env', 'test');
    expect(out).toContain('Mailer has @UnlessEnvironment("test"), and the environment is "test".');
  });

  it('says so when nothing runs around a method', async () => {
    expect((await onShop('explain', 'Checkout.total')).out).toContain('Checkout.total\n  Nothing runs around it.');
  });

  it('narrows its JSON to the method', async () => {
    const [bean] = JSON.parse((await onShop('explain', 'Checkout.pay', '--env', 'staging', '--json')).out).beans;
    expect(bean.methods.map(({ name, chain }) => [name, chain.map(({ label }) => label)])).toEqual([
      ['pay', ['AuditInterceptor.record', 'SecurityInterceptor.check']],
    ]);
  });

  it.each([
    ['Chekout', 'no bean or type named Chekout. Did you mean Checkout?'],
    ['Checkout.refnud', 'Did you mean Checkout.refund?'],
    ['Checkout.cancel', 'Its methods are: pay, refund, total.'],
  ])('helps with %s', async (target, message) => {
    expect(await onShop('explain', target)).toEqual({ code: 2, out: '', err: expect.stringContaining(message) });
  });

  it.each([
    ['Clock', ['AppModule/Clock', 'OtherModule/Clock']],
    ['OtherModule.Clock', ['OtherModule/Clock']],
    ['AppModule/Clock', ['AppModule/Clock']],
    ['db.url', ['AppModule/"db.url"']],
    ['motto', ['AppModule/Texts.slogan']],
    ['Texts.slogan', ['AppModule/Texts.slogan', 'AppModule/Texts']],
  ])('finds %s', async (target, ids) => {
    @Injectable()
    class Clock {}
    @Injectable()
    class Texts {
      @Produces() @Named('motto') slogan(): string {
        return '';
      }
    }
    @Module({ providers: [Clock] })
    class OtherModule {}
    const providers = [Clock, Texts, { provide: 'db.url', useValue: '' }];
    const root = moduleOf({ imports: [CdiModule.forRoot({ descriptor: {} }), OtherModule], providers });
    const { out } = await command(root, ['explain', FILE, target, '--json']);
    expect(JSON.parse(out).beans.map(({ id }) => id)).toEqual(ids);
  });

  it('still explains a deployment that would not start, and says that it would not', async () => {
    @Injectable()
    class Lonely {
      constructor(@Inject('friend') readonly friend: string) {}
    }
    const root = moduleOf({ imports: [CdiModule.forRoot({ descriptor: {} })], providers: [Lonely] });
    expect(await command(root, ['explain', FILE, 'Lonely'])).toEqual({
      code: 1,
      out: expect.stringContaining('no single bean provides it'),
      err: expect.stringContaining('[unsatisfied-dependency]'),
    });
  });
});

describe('diff', () => {
  it.each([
    ['production', 'test'],
    ['test', 'production'],
    ['production', 'staging'],
  ])('%s %s', async (from, to) => {
    const { code, out } = await onShop('diff', from, to);
    expect(code).toBe(0);
    expectGolden(out, `test/cli/golden/diff-${from}-${to}.txt`);
  });

  it.each(['production', 'development'])('finds nothing between production and %s', async (other) => {
    expect((await onShop('diff', 'production', other)).out).toMatch(/\n\nNothing changes\.$/);
  });

  it('warns of a misspelt environment, which would look like the base file', async () => {
    expect((await onShop('diff', 'production', 'stagin')).err).toContain('Did you mean "staging"?');
  });

  it('gives changes as JSON', async () => {
    expect(JSON.parse((await onShop('diff', 'production', 'test', '--json')).out).changes[0]).toEqual({
      kind: 'link-lost',
      summary: '2 methods lose SecurityInterceptor',
      items: ['pay', 'refund'].map((name) => ({ bean: 'AppModule/Checkout', text: `Checkout.${name}` })),
    });
  });
});

describe('report', () => {
  const folder = mkdtempSync(path.join(tmpdir(), 'cdi-report-'));
  afterAll(() => rmSync(folder, { recursive: true }));

  it('writes every environment into one page, making its folder', async () => {
    const out = path.join(folder, 'new', 'wiring.html');
    expect(await onShop('report', '--out', out)).toEqual({
      code: 0,
      out: `Wrote ${out}, with base, staging, test.`,
      err: '',
    });
    expect(readFileSync(out, 'utf8')).toContain('beans.staging.xml');
  });

  it('writes no name as markup', async () => {
    const out = path.join(folder, 'names.html');
    const providers = [{ provide: '</script><b>', useValue: 1 }];
    await command(moduleOf({ imports: [CdiModule.forRoot({ descriptor: {} })], providers }), [
      'report',
      FILE,
      '--out',
      out,
    ]);
    expect(readFileSync(out, 'utf8')).toContain('\\u003c/script>\\u003cb>');
    expect(readFileSync(out, 'utf8')).not.toContain('<b>');
  });

  it('says when it cannot write', async () => {
    const { code, err } = await onShop('report', '--out', path.join(FILE, 'wiring.html'));
    expect([code, err]).toEqual([2, expect.stringContaining('could not be written')]);
  });
});
