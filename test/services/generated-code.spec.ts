import { describe, expect, it } from '@jest/globals';
import { compiledApplication } from './support/compiled-application.js';

/** Prints, for a call, a scoped call and an event, whether the first and the last of many ran through generated code. */
const MAIN = `
  import { Injectable, Module } from '@nestjs/common';
  import { NestFactory } from '@nestjs/core';
  import * as cdi from 'nestjs-cdi';

  const isGenerated = () => new Error().stack.includes('nestjs-cdi-hot-path');
  const Passed = cdi.defineInterceptorBinding('Passed');
  class Sale {}
  @cdi.Interceptor() @Passed() class Passer { @cdi.AroundInvoke() pass(call) { return call.proceed(); } }
  @Injectable() class Prices { @Passed() ask() { return isGenerated(); } }
  @cdi.RequestScoped() class Basket { ask() { return isGenerated(); } }
  @Injectable() class Ledger { hear(@cdi.Observes() sale: Sale) { sale.answer = isGenerated(); } }
  @Module({
    imports: [cdi.CdiModule.forRoot({ descriptor: { interceptors: [Passer] } })],
    providers: [Passer, Prices, Basket, Ledger],
  })
  class Root {}

  const app = await NestFactory.createApplicationContext(Root, { logger: ['error'] });
  const [prices, basket, manager] = [Prices, Basket, cdi.BeanManager].map((type) => app.get(type));
  const fire = (sale = new Sale()) => (manager.event().fireSync(sale), sale.answer);
  const rounds = await manager.runInRequest(() => Array.from({ length: 1500 }, () => [prices.ask(), basket.ask(), fire()]));
  console.log(JSON.stringify([rounds[0], rounds.at(-1)]));
`;

describe('the built package', () => {
  const { node } = compiledApplication({ 'main.ts': MAIN });
  const [none, all] = [Array(3).fill(false), Array(3).fill(true)];

  it.each([
    ['generates code once a path is hot', [], {}, [none, all]],
    ['generates it from the first call when the tests ask', [], { CDI_CALLS_UNTIL_HOT: '0' }, [all, all]],
    ['does the same work where that is forbidden', ['--disallow-code-generation-from-strings'], {}, [none, none]],
  ])('%s', (_, flags, variables, expected) => {
    const { out, err } = node([...flags, 'main.js'], variables);
    expect(err).toBe('');
    expect(JSON.parse(out)).toEqual(expected);
  });
});
