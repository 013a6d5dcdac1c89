import { describe, expect, it } from '@jest/globals';
import { Controller, Get, Module } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import {
  AroundInvoke,
  CdiModule,
  defineInterceptorBinding,
  Interceptor,
  InvocationContext,
  RequestScoped,
} from 'nestjs-cdi';
import { closeAfterTest } from '../support/boot.js';

/** As tracing tools do: a proxy around every instance, whose methods run on the instance. */
function instanceDecorator(instance) {
  if (typeof instance !== 'object' || instance === null) return instance;
  return new Proxy(instance, {
    get(target, key) {
      const value = target[key];
      if (typeof value !== 'function' || key === 'constructor') return value;
      return Object.setPrototypeOf((...args) => value.apply(target, args), value);
    },
  });
}

describe("Nest's instrument option", () => {
  it('leaves beans intercepted, and each request with a context of its own', async () => {
    const Quoted = defineInterceptorBinding('Quoted');
    @Interceptor()
    @Quoted()
    class Quote {
      @AroundInvoke() quote(call: InvocationContext) {
        return `<${call.proceed()}>`;
      }
    }
    @RequestScoped()
    class Counter {
      count = 0;
      @Quoted() next() {
        return ++this.count;
      }
    }
    @Controller()
    @Quoted()
    class Counts {
      constructor(private readonly counter: Counter) {}
      @Get() get() {
        return `${this.counter.next()}${this.counter.next()}`;
      }
    }
    @Module({
      imports: [CdiModule.forRoot({ descriptor: { interceptors: [Quote] } })],
      providers: [Quote, Counter],
      controllers: [Counts],
    })
    class App {}

    const app = closeAfterTest(
      await NestFactory.create(App, { logger: false, abortOnError: false, instrument: { instanceDecorator } }),
    );
    await app.listen(0, '127.0.0.1');
    const get = async () => (await fetch(await app.getUrl())).text();
    expect([await get(), await get()]).toEqual(['<<1><2>>', '<<1><2>>']);
  });
});
