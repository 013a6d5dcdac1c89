import { existsSync } from 'node:fs';
import path from 'node:path';
import { pathToFileURL } from 'node:url';
import { afterAll, afterEach, beforeAll, describe, expect, it } from '@jest/globals';
import { chromium, type Browser, type Page } from 'playwright-core';
import { compiledApplication, SHOP } from './support/compiled-application.js';
import { LARGE } from './support/large-application.js';

let browser: Browser;
let page: Page;
/** Errors, breaches of the page's security policy, and requests for anything but the page. */
const complaints: string[] = [];

beforeAll(async () => {
  const onPath = (process.env.PATH ?? '').split(path.delimiter).map((folder) => path.join(folder, 'chromium'));
  const executablePath = process.env.CHROMIUM ?? onPath.find(existsSync);
  if (!executablePath) throw new Error('These tests need chromium on PATH, or its path in CHROMIUM.');
  browser = await chromium.launch({ executablePath, args: ['--disable-gpu', '--disable-quic'] });
  page = await browser.newPage();
  page.on('pageerror', (error) => complaints.push(error.message));
  page.on('console', (message) => complaints.push(message.text()));
  page.on('request', (request) => request.url().includes('wiring.html') || complaints.push(request.url()));
});
afterAll(() => browser.close());
afterEach(() => expect(complaints.splice(0)).toEqual([]));

function reportOf(files: Record<string, string>, exitCode = 0): () => Promise<unknown> {
  let address: string;
  beforeAll(() => {
    const { folder, run } = compiledApplication(files);
    expect(run('report --out wiring.html')).toMatchObject({ code: exitCode });
    address = pathToFileURL(path.join(folder, 'wiring.html')).href;
  });
  return () => page.goto(address);
}

async function choose(bar: 'View' | 'Environment', name: string) {
  const link = page.getByRole('navigation', { name: bar }).getByRole('link', { name });
  await link.click();
  await link.and(page.locator('[aria-current]')).waitFor();
}
const texts = (selector: string) => page.locator(selector).allTextContents();
const search = (words: string) => page.getByRole('searchbox').fill(words);

describe('the report of a small application', () => {
  const open = reportOf(SHOP);

  it('finds a bean by a binding, and shows its chains in order', async () => {
    await open();
    await search('secure admin');
    expect(await texts('.bean-list a')).toEqual(['Checkout']);
    expect(await texts('.method:first-of-type .pipeline li')).toEqual([
      'SecurityInterceptor.check@Secure({ role: "customer" }) on the methoddist/beans.xml:3',
      'AuditInterceptor.record@Audited() from @Actiondist/beans.xml:4',
    ]);
    await search('no such thing');
    expect(await texts('article')).toEqual(['Nothing here matches "no such thing".']);
  });

  it('keeps the bean while the environment switches, and goes back', async () => {
    await open();
    await page.locator('.bean-list').getByText('Checkout').click();
    await page.locator('td').getByText('CardPayments').waitFor();
    await choose('Environment', 'test');
    expect(await texts('td a')).toEqual(['MockPayments', 'Stock.reserve']);
    expect(await texts('.method .badge')).toContain('nothing serves @Secure({ role: "admin" })');
    await page.goBack();
    await page.locator('td').getByText('CardPayments').waitFor();
  });

  it('lists chains, events, disabled beans, changes and problems', async () => {
    await open();
    await choose('View', 'Chains');
    expect(await texts('.flow a')).toEqual(['Checkout.pay', 'Checkout.refund', 'CardPayments.charge']);
    await choose('View', 'Events');
    expect(await texts('main a')).toEqual(['Checkout', 'Mailer.confirm', 'Stock.reserve', 'Stock.warmUp']);
    await choose('View', 'Disabled');
    expect(await texts('td')).toEqual([
      'MockPayments',
      'PaymentsModule',
      'is an alternative that dist/beans.xml does not enable',
    ]);
    await choose('Environment', 'test');
    await choose('View', 'Changes');
    expect(await texts('h3')).toContain('−2 methods lose SecurityInterceptor');
    await choose('View', 'Problems');
    expect(await texts('h3')).toEqual(['unserved-bindingwarning']);
  });

  it('draws each bean to the left of what it needs, and links it', async () => {
    await open();
    await choose('View', 'Dependencies');
    const box = (label: string) => page.locator('svg a', { hasText: label });
    const [controller, checkout, card] = await Promise.all(
      ['ShopController', 'Checkout', 'CardPayments'].map(async (label) => (await box(label).boundingBox())!.x),
    );
    expect([controller < checkout, checkout < card]).toEqual([true, true]);
    await box('CardPayments').click();
    await page.getByRole('heading', { name: 'CardPayments' }).waitFor();
  });
});

describe('the report of a broken application with odd names and a cycle', () => {
  const name = '</script><!--<img src=x> & $& #ü';
  const open = reportOf(
    {
      'dist/app.module.ts': `
        import { Module } from '@nestjs/common';
        import { CdiModule } from 'nestjs-cdi';
        const name = ${JSON.stringify(name)};
        const made = (provide, ...inject) => ({ provide, inject, useFactory() {} });
        @Module({ imports: [CdiModule.forRoot()], providers: [made(name, 'b', '<i>'), made('b', 'c'), made('c', name)] })
        export class AppModule {}`,
    },
    1,
  );

  it('shows names as text in every view, and says that it would not start', async () => {
    await open();
    await page.locator('.bean-list').getByText(name).click();
    expect(await texts('h2')).toEqual([`"${name}"factory in AppModule`]);
    expect(await texts('header p .badge')).toEqual(['would not start']);
    await choose('View', 'Dependencies');
    expect(await texts('svg title')).toEqual([`"${name}"`, '"b"', '"c"']);
    expect(await page.locator('svg path').count()).toBe(3);
    await choose('View', 'Problems');
    expect((await texts('pre')).join()).toContain('No bean provides "<i>"');
    expect(await page.locator('img, i').count()).toBe(0);
  });
});

describe('the report of an application with an extension', () => {
  const open = reportOf({
    'dist/app.module.ts': `
      import { Injectable, Module } from '@nestjs/common';
      import { CdiModule, Named } from 'nestjs-cdi';
      @Injectable() class Orders {}
      @Injectable() class Mailer {}
      const enhance = (config) => (config.type === Orders ? config.add(Named('main')) : config.veto());
      @Module({ imports: [CdiModule.forRoot({ extensions: [{ name: '<i>rules', enhance }] })], providers: [Orders, Mailer] })
      export class AppModule {}`,
  });

  it('names it beside what it changed and vetoed', async () => {
    await open();
    await page.locator('.bean-list').getByText('Orders').click();
    await page.locator('h2', { hasText: 'Orders' }).waitFor();
    expect(await texts('dl div')).toContain('Extension"<i>rules" added @Named("main") to Orders');
    await choose('View', 'Disabled');
    expect(await texts('td')).toContain('is vetoed by the extension "<i>rules"');
  });
});

describe('the report of 1,000 beans', () => {
  const open = reportOf(LARGE);

  it('lists and searches them all, and abridges long lists', async () => {
    await open();
    expect(await page.locator('.bean-list a').count()).toBe(1001);
    await search('Service39x24');
    expect(await texts('.bean-list a')).toEqual(['Service39x24']);
    await search('');
    await choose('View', 'Chains');
    expect(await page.locator('.flow a').count()).toBe(24);
    await page.getByRole('button', { name: 'Show all 1040' }).click();
    expect(await page.locator('.flow a').count()).toBe(1040);
  });

  it('draws modules first, then the beans of one, with no box on top of another', async () => {
    const overlapping = () =>
      page.locator('svg rect').evaluateAll((rectangles) => {
        const boxes = rectangles.map((one) => one.getBoundingClientRect());
        return boxes.filter((a) =>
          boxes.some((b) => a !== b && a.left < b.right && b.left < a.right && a.top < b.bottom && b.top < a.bottom),
        ).length;
      });
    await open();
    await choose('View', 'Dependencies');
    expect([await page.locator('svg a').count(), await overlapping()]).toEqual([41, 0]);
    await page.locator('svg a', { hasText: 'Feature17' }).click();
    await page.locator('svg a', { hasText: 'Service17x24' }).waitFor();
    expect([await page.locator('svg a:not(.outside)').count(), await overlapping()]).toEqual([25, 0]);
  });
});
