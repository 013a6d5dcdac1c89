import { describe, expect, it } from '@jest/globals';
import { Controller, Injectable, UseInterceptors } from '@nestjs/common';
import { Alternative } from 'nestjs-cdi';
import { marker, moduleOf, named, target } from '../deployment/archives/support.js';
import { problemsOf, type Setup } from '../support/boot.js';

const messageOf = async (setup: Setup) => (await problemsOf(setup)).map(({ message }) => message).join('\n');

describe('a message names the real mistake when', () => {
  abstract class Payments {
    abstract charge(): void;
  }
  @Injectable()
  class Checkout {
    constructor(readonly payments: Payments) {}
  }
  const implementing = (name: string) => {
    @Injectable()
    class Implementer implements Payments {
      charge() {}
    }
    return named(name, Implementer);
  };
  @Injectable()
  @Alternative()
  class Pretence extends Payments {
    charge() {}
  }

  it.each([
    ['is named after it', [implementing('CardPayments')], 'CardPayments'],
    ['has the methods of an alternative', [implementing('Stripe'), Pretence], 'Stripe'],
    ['gives no sign of it', [implementing('Stripe')], 'a provider'],
  ])('a class only implements the wanted type, and %s', async (_, providers, subject) => {
    expect(await messageOf({ providers: [...providers, Checkout] })).toContain(
      `If ${subject} says "implements Payments", which TypeScript erases, write "extends Payments" or add @Implements(Payments).`,
    );
  });

  it('an interceptor is given to @UseInterceptors()', async () => {
    const Security = marker('Security');
    @Controller()
    @UseInterceptors(Security)
    class Routes {}
    const setup = { controllers: [Routes], providers: [Security], descriptor: { interceptors: [Security] } };
    expect(await messageOf(setup)).toMatch(
      /Take it out of @UseInterceptors\(\).* Write @Marked\(\) on the class or method/,
    );
  });

  it.each([
    ['numbered the classes', ['Security2', 'Shop2', 'Till2', 'CloudModule2'], 'A bundler has renamed'],
    ['minified them', ['a', 'Qe', 'Zt', 'n'], 'A minifier has renamed the classes'],
  ])('a bundler has %s', async (_, [interceptor, one, other, module], cause) => {
    const imports = [moduleOf(module, { providers: [marker(interceptor), target(one), target(other)] })];
    for (const descriptor of [
      { interceptors: ['Security'] },
      { excludes: [{ name: 'Shop' }] },
      { excludes: [{ name: 'CloudModule.*' }] },
    ])
      expect(await messageOf({ imports, descriptor })).toMatch(new RegExp(`Fix +${cause}.*keepNames`));
  });

  it('a bundler has renamed one class', async () => {
    const setup = { providers: [marker('Security$1'), target('Shop')], descriptor: { interceptors: ['Security'] } };
    expect(await messageOf(setup)).toMatch(/Did you mean Security\$1\? .*keepNames/);
  });
});
