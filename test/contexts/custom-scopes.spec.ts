import { describe, expect, it } from '@jest/globals';
import { Injectable } from '@nestjs/common';
import {
  ApplicationScoped,
  BeanManager,
  BeanStore,
  ContextNotActiveError,
  ContextOf,
  defineScope,
  Dependent,
  Destroyed,
  Initialized,
  Observes,
  PreDestroy,
  ScopeContext,
} from 'nestjs-cdi';
import { boot, problemsOf } from '../support/boot.js';

const TenantScoped = defineScope('TenantScoped');

async function start() {
  const heard: string[] = [];
  @TenantScoped()
  class Quota {
    used = 0;
    @PreDestroy() close() {
      heard.push(`closed at ${this.used}`);
    }
  }
  @Injectable()
  @ContextOf(TenantScoped)
  class Tenants extends ScopeContext {
    store: BeanStore | undefined;
    current() {
      return this.store;
    }
    begun(@Observes(Object) @Initialized(TenantScoped) _payload: object) {
      heard.push('begun');
    }
    ended(@Observes(Object) @Destroyed(TenantScoped) _payload: object) {
      heard.push('ended');
    }
  }
  const app = await boot({ providers: [Quota, Tenants] });
  return { quota: app.get(Quota), tenants: app.get(Tenants), manager: app.get(BeanManager), heard };
}

describe('a custom scope', () => {
  it('has a new context in each runInScope(), with its events', async () => {
    const { quota, manager, heard } = await start();
    await manager.runInScope(TenantScoped, async () => {
      quota.used = 1;
      await manager.runInScope(TenantScoped, () => (quota.used += 5));
      await manager.runInRequest(() => quota.used++);
    });
    expect(heard).toEqual(['begun', 'begun', 'closed at 5', 'ended', 'closed at 2', 'ended']);
    expect(() => quota.used).toThrow(/@TenantScoped\(\).*runInScope/);
  });

  it('SCO-13 follows the store that its registered context chooses, until that is destroyed', async () => {
    const { quota, tenants, heard } = await start();
    const [first, second] = [new BeanStore(), new BeanStore()];
    for (const store of [first, second, first]) {
      tenants.store = store;
      quota.used++;
    }
    await Promise.all([first.destroy(), first.destroy()]);
    expect(heard).toEqual(['closed at 2']);
    expect(() => quota.used).toThrow(ContextNotActiveError);
    tenants.store = second;
    expect(quota.used).toBe(1);
  });

  it('SCO-13 cannot be used with two contexts active', async () => {
    const { quota, tenants, manager } = await start();
    tenants.store = new BeanStore();
    await expect(manager.runInScope(TenantScoped, () => quota.used)).rejects.toThrow('Two contexts of @TenantScoped');
  });

  it('names a context that gives something other than a store', async () => {
    const { quota, tenants } = await start();
    tenants.store = Promise.resolve(new BeanStore()) as never;
    expect(() => quota.used).toThrow('Tenants.current() must return a BeanStore');
  });

  it('SCO-14 a global scope takes no context', async () => {
    const { manager } = await start();
    for (const scope of [ApplicationScoped, Dependent]) {
      @Injectable()
      @ContextOf(scope)
      class Usurper {
        current() {}
      }
      expect((await problemsOf({ providers: [Usurper] }))[0]?.message).toContain(scope.name);
    }
    for (const scope of [ApplicationScoped, Dependent, TenantScoped() as never, 'tenant' as never])
      await expect(manager.runInScope(scope, () => 1)).rejects.toThrow('takes a scope that has contexts');
  });
});
