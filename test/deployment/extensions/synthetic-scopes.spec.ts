import { describe, expect, it } from '@jest/globals';
import { Controller, Get, Injectable, Param } from '@nestjs/common';
import {
  BeanManager,
  BeanStore,
  ContextNotActiveError,
  ContextOf,
  defineScope,
  ScopeContext,
  SessionScoped,
  type CdiExtension,
} from 'nestjs-cdi';
import { browser, serve, sessionsOn, TextStore, until } from '../../contexts/support.js';
import { boot } from '../../support/boot.js';
import { Setting } from './support.js';

class Basket {
  items: string[] = [];
}

const Tenant = defineScope('Tenant');

/** Adds a basket for each list of annotations, and notes the contents of those that are destroyed. */
function baskets(...annotationLists: any[][]) {
  const destroyed: string[] = [];
  const destroy = ({ items }: Basket) => destroyed.push(items.join());
  const extension: CdiExtension = {
    name: 'baskets',
    synthesize({ addBean }) {
      for (const annotations of annotationLists)
        addBean({ type: Basket, annotations, create: () => new Basket(), destroy });
    },
  };
  return { extensions: [extension], destroyed, strict: true };
}

describe('a synthetic bean in the session scope', () => {
  @Controller()
  class Shop {
    constructor(
      readonly cart: Basket,
      @Setting('wishes') readonly wishes: Basket,
    ) {}
    @Get(':list/:item') add(@Param('list') list: 'cart' | 'wishes', @Param('item') item: string) {
      this[list].items.push(item);
      return this[list].items;
    }
  }

  it('is kept apart for each user and qualifier, and another server reads it from the store', async () => {
    const store = new TextStore();
    const start = async () => {
      const { destroyed, ...setup } = baskets([SessionScoped()], [SessionScoped(), Setting('wishes')]);
      return {
        destroyed,
        ...(await serve('Express', { ...setup, controllers: [Shop] }, sessionsOn('Express', store))),
      };
    };
    const [first, second] = [await start(), await start()];
    const [one, other] = [browser(first.port), browser(first.port)];
    expect((await one('/cart/tea')).json).toEqual(['tea']);
    expect((await other('/cart/jam')).json).toEqual(['jam']);
    expect((await one('/wishes/cake')).json).toEqual(['cake']);
    expect((await one('/cart/milk', { port: second.port })).json).toEqual(['tea', 'milk']);
    // As with any product, each request makes an object of its own and disposes of it.
    await until(() => second.destroyed.length > 0);
    expect(second.destroyed).toEqual(['tea,milk']);
    expect(() => first.app.get(Shop).cart.items).toThrow(ContextNotActiveError);
  });
});

describe('a synthetic bean in a custom scope', () => {
  @Injectable()
  class Till {
    constructor(readonly basket: Basket) {}
    add(item: string) {
      this.basket.items.push(item);
    }
  }

  it('is made and destroyed once for each runInScope()', async () => {
    const { destroyed, ...setup } = baskets([Tenant()]);
    const app = await boot({ ...setup, providers: [Till] });
    const till = app.get(Till);
    const buy = (item: string) =>
      app.get(BeanManager).runInScope(Tenant, async () => {
        till.add(item);
        till.add(await Promise.resolve(item));
      });
    await Promise.all([buy('tea'), buy('jam')]);
    expect(destroyed.sort()).toEqual(['jam,jam', 'tea,tea']);
    expect(() => till.add('milk')).toThrow(ContextNotActiveError);
  });

  it('lives in the store that a registered context chooses, until that is destroyed', async () => {
    const [north, south] = [new BeanStore(), new BeanStore()];
    let store = north;
    @Injectable()
    @ContextOf(Tenant)
    class Tenants extends ScopeContext {
      current() {
        return store;
      }
    }
    const { destroyed, ...setup } = baskets([Tenant()]);
    const till = (await boot({ ...setup, providers: [Till, Tenants] })).get(Till);
    till.add('tea');
    store = south;
    till.add('jam');
    store = north;
    till.add('milk');
    await north.destroy();
    expect(destroyed).toEqual(['tea,milk']);
    store = south;
    expect(till.basket.items).toEqual(['jam']);
  });
});
