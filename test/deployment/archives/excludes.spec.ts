import { describe, expect, it } from '@jest/globals';
import { Controller, Get, Injectable, UseGuards, type Type } from '@nestjs/common';
import { APP_GUARD } from '@nestjs/core';
import { parseBeansXml, Vetoed } from 'nestjs-cdi';
import { boot, codesOf, logged, problemsOf, type Setup } from '../../support/boot.js';
import { has, inEmptyProject, moduleOf, named, serve, write } from './support.js';

inEmptyProject();

function service(name: string): Type {
  @Injectable()
  class Service {}
  return named(name, Service);
}
const scanning = (content: string) => `<beans><scan>\n${content}\n</scan></beans>`;
const excluding = (...names: string[]) => ({ excludes: names.map((name) => ({ name })) });

describe('an exclude', () => {
  const classes = ['Top', 'Below', 'Beside', 'Loose'].map(service);
  const [Top, Below, Beside, Loose] = classes;
  const imports = [
    moduleOf('TopModule', { providers: [Top] }, { package: 'com.acme' }),
    moduleOf('BelowModule', { providers: [Below] }, { package: 'com.acme.shop' }),
    moduleOf('BesideModule', { providers: [Beside] }, { package: 'com.acmeshop' }),
    moduleOf('LooseModule', { providers: [Loose] }),
  ];
  async function removedBy(content: string, setup: Setup = {}) {
    const app = await boot({ imports, descriptor: parseBeansXml(scanning(content)), ...setup });
    return classes.filter((type) => !has(app, type)).map(({ name }) => name);
  }

  it.each([
    ['Top', ['Top']],
    ['LooseModule', ['Loose']],
    ['com.acme.Top', ['Top']],
    ['org.any.Loose', ['Loose']],
    ['LooseModule.*', ['Loose']],
    ['com.acme.*', ['Top']],
    ['com.acme.**', ['Top', 'Below']],
  ])('XML-10 %s removes %j', async (name, expected) => {
    expect(await removedBy(`<exclude name="${name}"/>`)).toEqual(expected);
    expect(logged.warn).toEqual([]);
  });

  it.each([
    ['<if-class-available name="Loose"/>', true],
    ['<if-class-available name="LooseModule"/>', true],
    ['<if-class-available name="Missing"/>', false],
    ['<if-class-available name="Retired"/>', false],
    ['<if-class-not-available name="Missing"/>', true],
    ['<if-class-not-available name="com.acme.shop.Below"/>', false],
    ['<if-system-property name="mail.dryRun"/>', true],
    ['<if-system-property name="mail.dryRun" value="true"/>', true],
    ['<if-system-property name="mail.dryRun" value="false"/>', false],
    ['<if-system-property name="verbatim"/>', true],
    ['<if-system-property name="unset"/>', false],
    ['<if-class-available name="Loose"/><if-system-property name="verbatim"/>', true],
    ['<if-class-available name="Loose"/><if-system-property name="unset"/>', false],
  ])('XML-11 XML-12 with %s applies: %s', async (conditions, applies) => {
    @Vetoed()
    class Retired {}
    Object.assign(process.env, { MAIL_DRY_RUN: 'true', verbatim: '' });
    const removed = await removedBy(`<exclude name="Top">${conditions}</exclude>`, { providers: [Retired] });
    expect(removed).toEqual(applies ? ['Top'] : []);
  });

  it('XML-11 that applies is enough, and sees the classes that others remove', async () => {
    const content = `<exclude name="Loose"/>
      <exclude name="Top"><if-class-available name="Missing"/></exclude>
      <exclude name="Top"><if-class-available name="Loose"/></exclude>`;
    expect(await removedBy(content)).toEqual(['Top', 'Loose']);
  });

  it('with a declared package spares a namesake that has none', async () => {
    const Namesake = service('Top');
    const app = await boot({ imports, providers: [Namesake], descriptor: excluding('com.acme.Top') });
    expect([has(app, Top), has(app, Namesake)]).toEqual([false, true]);
  });

  it("XML-10 in a module's descriptor removes only that module's classes", async () => {
    const Namesake = service('Top');
    const Own = moduleOf('Own', { providers: [Namesake] }, { descriptor: excluding('Top') });
    const app = await boot({ imports: [...imports, Own] });
    expect([has(app, Top), has(app, Namesake)]).toEqual([true, false]);
  });

  it.each([
    ['Besdie', 'Did you mean Beside?'],
    ['org.acme.Top', 'Did you mean com.acme.Top?'],
    ['LoseModule', 'Did you mean LooseModule?'],
    ['org.any.*', "A pattern needs the module's name or its declared package"],
  ])('%s, which removes nothing, gets a warning', async (name, fix) => {
    expect(await removedBy(`<exclude name="${name}"/>`)).toEqual([]);
    expect(logged.warn).toEqual([expect.stringContaining(fix)]);
  });

  it('settles an ambiguity, and is named with its line where a class is missed', async () => {
    abstract class Mailer {}
    @Injectable()
    class Smtp extends Mailer {}
    @Injectable()
    class Outbox extends Mailer {}
    @Injectable()
    class Shop {
      constructor(readonly mailer: Mailer) {}
    }
    write({ 'beans.xml': scanning('  <exclude name="Smtp"/>') });
    const app = await boot({ providers: [Smtp, Outbox, Shop], descriptor: 'beans.xml' });
    expect(app.get(Shop).mailer).toBeInstanceOf(Outbox);
    expect(await problemsOf({ providers: [Smtp, Shop], descriptor: 'beans.xml' })).toEqual([
      { code: 'unsatisfied-dependency', message: expect.stringContaining('Smtp is excluded by beans.xml:2:3') },
    ]);
  });
});

describe('excludes and guards', () => {
  @Injectable()
  class Keys {}
  @Injectable()
  class Locked {
    constructor(readonly keys: Keys) {}
    canActivate() {
      return false;
    }
  }
  @Controller('debug')
  @UseGuards(Locked)
  class Debug {
    @Get() get() {}
  }
  @Controller('open')
  class Open {
    @Get() get() {}
  }
  const DebugModule = moduleOf('DebugModule', { controllers: [Debug], providers: [Keys] });

  it('a whole module goes with its routes, and with the guard that only they used', async () => {
    const statusOf = await serve({
      imports: [DebugModule],
      controllers: [Open],
      descriptor: excluding('DebugModule.*'),
    });
    expect([await statusOf('debug'), await statusOf('open')]).toEqual([404, 200]);
  });

  it('a guard stays on a route that stays', async () => {
    const statusOf = await serve({ imports: [DebugModule], descriptor: excluding('Locked') });
    expect(await statusOf('debug')).toBe(403);
    expect(logged.warn).toEqual([expect.stringContaining('cannot be switched off')]);
  });

  it('a global guard outlives the rest of its module', async () => {
    const guard = { provide: APP_GUARD, useValue: { canActivate: () => false } };
    const imports = [moduleOf('Auth', { providers: [Keys, guard] })];
    expect(await (await serve({ imports, controllers: [Open], descriptor: excluding('Auth.*') }))('open')).toBe(403);
  });

  it('start-up stops when a global guard is an alias of an excluded class', async () => {
    const providers = [Keys, Locked, { provide: APP_GUARD, useExisting: Locked }];
    expect(await codesOf({ providers, descriptor: excluding('Locked') })).toEqual(['unsatisfied-dependency']);
  });

  it('start-up stops when a guard in use is vetoed', async () => {
    @Vetoed()
    @Injectable()
    class Retired {
      canActivate() {
        return false;
      }
    }
    @Controller()
    @UseGuards(Retired)
    class Guarded {}
    expect(await codesOf({ controllers: [Guarded] })).toEqual(['misplaced-annotation']);
  });
});
