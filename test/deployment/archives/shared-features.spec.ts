import { describe, expect, it } from '@jest/globals';
import { Controller, Get, Inject, Injectable, Optional } from '@nestjs/common';
import { LazyModuleLoader, ModuleRef, ModulesContainer } from '@nestjs/core';
import { BeanManager, CdiModule, Observes, Produces } from 'nestjs-cdi';
import { trace, Traced, Tracer } from '../../ecosystem/support.js';
import { moduleNamed } from '../../problems/support.js';
import { boot, codesOf } from '../../support/boot.js';

class Ping {
  heard = 0;
}
class Label {}
abstract class Inventory {}

@Injectable()
class Stock extends Inventory {
  hear(@Observes() ping: Ping) {
    ping.heard++;
  }
  @Produces() label(): Label {
    return new Label();
  }
}

function userOf(name: string, imports) {
  @Injectable()
  class User {
    constructor(
      readonly stock: Stock,
      readonly inventory: Inventory,
      readonly label: Label,
      @Optional() @Inject(Stock) readonly optional,
      readonly moduleRef: ModuleRef,
    ) {}
  }
  return { User, module: moduleNamed(name, { imports, providers: [User] }) };
}

async function timesHeard(app) {
  const ping = new Ping();
  await app.get(BeanManager).event().fire(ping);
  return ping.heard;
}

describe('one forFeature() object that several modules import', () => {
  it('has one instance of each bean, which all of them see in every way', async () => {
    const feature = CdiModule.forFeature({ beans: [Stock] });
    const users = ['Plugin', 'ShopApi', 'AdminApi'].map((name) => userOf(name, [feature]));
    const app = await boot({ imports: users.map(({ module }) => module), strict: true });
    for (const { stock, inventory, optional, label, moduleRef } of users.map(({ User }) => app.get(User))) {
      for (const seen of [stock, inventory, optional, moduleRef.get(Stock)]) expect(seen).toBe(app.get(Stock));
      expect(label).toBe(app.get(Label));
    }
    expect(await timesHeard(app)).toBe(1);
  });

  it('differs from two calls with the same beans, which are two modules', async () => {
    const imports = ['One', 'Two'].map((name) => userOf(name, [CdiModule.forFeature({ beans: [Stock] })]).module);
    expect(await timesHeard(await boot({ imports }))).toBe(2);
  });

  it('keeps its beans in the importer that the others import, whose private providers they can inject', async () => {
    @Injectable()
    class Till {
      constructor(@Inject('currency') readonly currency) {}
    }
    const feature = CdiModule.forFeature({ beans: [Till] });
    const plugin = moduleNamed('Plugin', { imports: [feature], providers: [{ provide: 'currency', useValue: 'EUR' }] });
    const app = await boot({ imports: [moduleNamed('ShopApi', { imports: [feature, plugin] })] });
    expect(app.get(Till).currency).toBe('EUR');
  });

  it.each([true, false])('is exported by each importer if it says so (%s)', async (exported) => {
    const feature = CdiModule.forFeature({ beans: [Stock], export: exported });
    const [first, second] = ['First', 'Second'].map((name) => moduleNamed(name, { imports: [feature] }));
    const { User, module } = userOf('Outsider', [second]);
    const setup = { imports: [first, module] };
    if (!exported) return expect(await codesOf(setup)).toContain('unsatisfied-dependency');
    const app = await boot(setup);
    expect(app.get(User).stock).toBe(app.get(Stock));
    expect(app.get(User).inventory).toBe(app.get(Stock));
  });

  it('registers a controller once, and applies its descriptor without complaint', async () => {
    @Controller()
    class Shop {
      @Get() @Traced() list() {}
    }
    const descriptor = { interceptors: [Tracer], excludes: [{ name: 'Stock' }] };
    const feature = CdiModule.forFeature({ beans: [Shop, Stock, Tracer], descriptor });
    const imports = ['First', 'Second'].map((name) => moduleNamed(name, { imports: [feature] }));
    const app = await boot({ imports, strict: true });
    app.get(Shop).list();
    expect([trace, await timesHeard(app)]).toEqual([['Shop.list'], 0]);
    expect([...app.get(ModulesContainer).values()].filter(({ controllers }) => controllers.has(Shop))).toHaveLength(1);
  });

  it('is shared with a lazily loaded module', async () => {
    const feature = CdiModule.forFeature({ beans: [Stock] });
    const app = await boot({ imports: [userOf('Plugin', [feature]).module] });
    const { User, module } = userOf('Reports', [feature]);
    const lazy = await app.get(LazyModuleLoader).load(() => module);
    expect(lazy.get(User).stock).toBe(app.get(Stock));
    expect(lazy.get(User).inventory).toBe(app.get(Stock));
    expect(await timesHeard(app)).toBe(1);
  });
});
