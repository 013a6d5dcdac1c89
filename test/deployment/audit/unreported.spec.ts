import { describe, expect, it } from '@jest/globals';
import { Inject, Injectable, Module } from '@nestjs/common';
import { LazyModuleLoader } from '@nestjs/core';
import { Decorator, Delegate, InjectAll, Observes, Preload, Priority, RequestScoped } from 'nestjs-cdi';
import { gate, until } from '../../contexts/support.js';
import { boot, codesOf, logged } from '../../support/boot.js';
import { Marked, Marker } from '../extensions/support.js';

const allow = [{ code: 'inert-annotation', subject: 'Fake' }];

describe("a test's double", () => {
  abstract class Account {}
  @RequestScoped()
  @Preload()
  class User extends Account {
    @InjectAll('role') roles: string[];
    name = 'real';
  }
  class Fake extends User {
    override name = 'fake';
  }
  @Injectable()
  class Plain {
    name = 'fake';
  }

  it.each([
    ['a value', User, (override) => override.useValue(new Fake())],
    ['a literal', User, (override) => override.useValue({ name: 'fake' })],
    ['an unscoped class', User, (override) => override.useClass(Plain)],
    ['a factory', User, (override) => override.useFactory({ factory: () => new Fake() })],
    ['a factory for a base class', Account, (override) => override.useFactory({ factory: () => new Fake() })],
  ])('does without the scope, @Preload() and fields of the original, as %s', async (_, token: any, use) => {
    const app = await boot({ providers: [User], strict: true, customize: (all) => use(all.overrideProvider(token)) });
    expect(app.get(token).name).toBe('fake');
  });

  it('is reported for a scope and a field that it adds, which allow accepts', async () => {
    const customize = (all) => all.overrideProvider(Plain).useFactory({ factory: () => new Fake() });
    await boot({ providers: [Plain], customize, strict: true, allow });
    await boot({ providers: [Plain], customize });
    expect(logged.warn).toEqual([expect.stringContaining('@RequestScoped() and injection into roles')]);
  });
});

describe('an unannotated proxy under a string token', () => {
  class Mailer {
    send() {
      return 'sent';
    }
  }
  class Fake extends Mailer {}
  @Decorator()
  @Priority(1)
  class Signing {
    constructor(@Delegate(Mailer) readonly inner: Mailer) {}
    send() {
      return `${this.inner.send()} and signed`;
    }
  }

  it.each(['useValue', 'useFactory'])('is asked nothing more because a decorator is enabled: %s', async (form) => {
    const trapsRun = async (target: object, decorators: any[]) => {
      const traps: string[] = [];
      const handler = {};
      for (const trap of ['get', 'has', 'getPrototypeOf', 'ownKeys', 'getOwnPropertyDescriptor'])
        handler[trap] = (...args) => (traps.push(`${trap} ${String(args[1])}`), Reflect[trap](...args));
      const proxy = new Proxy(new Proxy(target, handler), {});
      const provider: any = { provide: 'client', [form]: form === 'useValue' ? proxy : () => proxy };
      await boot({ providers: [provider, ...decorators] });
      return traps;
    };
    class Unrelated {}
    expect(await trapsRun(new Unrelated(), [Signing])).toEqual(await trapsRun(new Unrelated(), []));
    expect(logged.warn).toEqual([]);
    expect(await trapsRun(new Fake(), [Signing])).toEqual(await trapsRun(new Fake(), []));
    expect(logged.warn).toEqual([expect.stringContaining('Signing does not decorate the Fake')]);
    expect(Reflect.ownKeys(Mailer.prototype)).toEqual(['constructor', 'send']);
  });

  it('starts under strict if it is allowed, or wraps a bean that is decorated', async () => {
    const around = { provide: 'around', useFactory: (mailer) => new Proxy(mailer, {}), inject: [Mailer] };
    const missed = { provide: 'missed', useValue: new Proxy(new Fake(), {}) };
    const mailer = { provide: Mailer, useFactory: () => new Mailer() };
    const app = await boot({ providers: [Signing, mailer, around, missed], strict: true, allow });
    expect(app.get('around').send()).toBe('sent and signed');
  });
});

describe('a promised value that nothing injects', () => {
  @Marked()
  class Vault {
    open() {
      return 'open';
    }
  }
  class Listener {
    hear(@Observes() _vault: Vault) {}
  }

  it('does not hold start-up, and is reported if its interceptors come too late for some', async () => {
    const { open, opened } = gate();
    const useValue = Object.assign(
      opened.then(() => new Vault()),
      { cancel: () => 'cancelled' },
    );
    @Module({ providers: [{ provide: 'vault', useValue }], exports: ['vault'] })
    class VaultModule {}
    @Injectable()
    class Teller {
      constructor(@Inject('vault') readonly vault: Vault) {}
    }
    @Module({ imports: [VaultModule], providers: [Teller] })
    class LazyModule {}
    const app = await boot({ imports: [VaultModule], providers: [Marker] });
    expect(app.get('vault')).toBe(useValue);
    open();
    await until(() => logged.warn.length > 0);
    expect(logged.warn).toEqual([expect.stringMatching(/inert-annotation.*vault.*settled after start-up/)]);
    const promised = app.get('vault');
    expect(promised.cancel()).toBe('cancelled');
    expect((await promised).open()).toBe('open!');
    const lazy = await app.get(LazyModuleLoader).load(() => LazyModule);
    expect(lazy.get(Teller).vault.open()).toBe('open!');
  });

  it('is reported at start-up if it has settled, and else when it does', async () => {
    const providing = (useValue) => ({ providers: [{ provide: 'it', useValue }], strict: true });
    expect(await codesOf(providing(Promise.resolve(new Listener())))).toEqual(['inert-annotation']);
    const { open, opened } = gate();
    const app = await boot(providing(opened.then(() => new Listener())));
    open();
    await until(() => logged.error.length > 0);
    expect(logged.error).toEqual([expect.stringMatching(/Listener.*observers/s)]);
    await expect(app.get('it')).rejects.toThrow('inert-annotation');
  });

  it('may be rejected without stopping start-up', async () => {
    const useValue = Promise.reject(new Error('offline'));
    useValue.catch(() => undefined);
    const app = await boot({ providers: [{ provide: 'it', useValue }] });
    await expect(app.get('it')).rejects.toThrow('offline');
    expect(logged.error).toEqual([expect.stringContaining('offline')]);
  });
});
