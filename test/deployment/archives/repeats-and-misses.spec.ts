import { describe, expect, it } from '@jest/globals';
import { Controller, Get, Injectable, UseGuards } from '@nestjs/common';
import { Alternative, BeanManager, CdiModule, defineStereotype, Observes, type BeansDescriptor } from 'nestjs-cdi';
import { boot, codesOf, type Setup } from '../../support/boot.js';
import { Marked, marker, moduleOf, named, serve, warningCodes } from './support.js';

class Ping {
  heard = 0;
}

async function timesHeard(setup: Setup): Promise<number> {
  const ping = new Ping();
  await (await boot(setup)).get(BeanManager).event().fire(ping);
  return ping.heard;
}

describe('an observer that Nest holds twice', () => {
  @Injectable()
  class Listener {
    hear(@Observes() ping: Ping) {
      ping.heard++;
    }
    canActivate() {
      return true;
    }
  }

  it('hears once as a value with two tokens', async () => {
    const useValue = new Listener();
    expect(await timesHeard({ providers: ['a', 'b'].map((provide) => ({ provide, useValue })) })).toBe(1);
  });

  it('hears once as a provider that is also a guard', async () => {
    @Controller()
    @UseGuards(Listener)
    class Pages {
      @Get() home() {}
    }
    expect(await timesHeard({ providers: [Listener], controllers: [Pages] })).toBe(1);
  });
});

it('refuses the name of two stereotypes, unless the module that lists it uses only one', async () => {
  const feature = (name: string, descriptor: BeansDescriptor = {}) => {
    @(defineStereotype('Mock', [Alternative()])())
    class Fake {}
    return moduleOf(name, { providers: [named(`${name}Fake`, Fake)] }, { descriptor });
  };
  const descriptor = { alternativeStereotypes: ['Mock'] };
  expect(await codesOf({ imports: [feature('One'), feature('Two')], descriptor })).toEqual(['ambiguous-name']);
  await boot({ imports: [feature('One', descriptor), feature('Two')] });
  expect(warningCodes()).toEqual([]);
});

it("warns of an exclude in a module's descriptor that matches nothing of that module", async () => {
  @Injectable()
  class Outside {}
  const Shop = moduleOf('Shop', {}, { descriptor: { excludes: [{ name: 'Outside' }] } });
  const app = await boot({ imports: [Shop], providers: [Outside] });
  expect(warningCodes()).toEqual(['unused-entry']);
  expect(app.get(Outside)).toBeInstanceOf(Outside);
});

it('keeps the guard of a controller when another class of its module is excluded', async () => {
  @Injectable()
  class Closed {
    canActivate() {
      return false;
    }
  }
  @Controller('admin')
  @UseGuards(Closed)
  class Admin {
    @Get() home() {}
  }
  @Injectable()
  class Debug {}
  const imports = [moduleOf('Back', { controllers: [Admin], providers: [Debug] })];
  const statusOf = await serve({ imports, descriptor: { excludes: [{ name: 'Debug' }] } });
  expect(await statusOf('admin')).toBe(403);
});

describe('the beans of forFeature()', () => {
  @Injectable()
  class Stock {}
  @Injectable()
  class Till {
    constructor(readonly stock: Stock) {}
  }

  it('are not exported by default', async () => {
    const imports = [moduleOf('Store', {}, { beans: [Stock] })];
    expect(await codesOf({ imports, providers: [Till] })).toEqual(['unsatisfied-dependency']);
  });

  it('are exported if any call that offers them says so', async () => {
    const imports = [true, false].map((exported) => CdiModule.forFeature({ beans: [Stock], export: exported }));
    const app = await boot({ imports: [moduleOf('Store', { imports })], providers: [Till] });
    expect(app.get(Till).stock).toBeInstanceOf(Stock);
  });

  it('may include an undiscovered base class, whose bindings act in its subclass', async () => {
    class Base {
      @Marked() run() {
        return 'x';
      }
    }
    @Injectable()
    class Shop extends Base {}
    const Store = moduleOf('Store', {}, { beans: [Base, Shop, marker('Mark')] });
    const app = await boot({ imports: [Store], descriptor: { interceptors: ['Mark'] } });
    expect([app.get(Shop).run(), warningCodes()]).toEqual(['Mark(x)', []]);
  });
});
