import { beforeEach, describe, expect, it } from '@jest/globals';
import { Injectable } from '@nestjs/common';
import {
  AroundInvoke,
  BeanManager,
  defineInterceptorBinding,
  Interceptor,
  InvocationContext,
  RequestScoped,
} from 'nestjs-cdi';
import { boot, codesOf } from '../support/boot.js';

const Logged = defineInterceptorBinding('Logged');
const calls: unknown[] = [];
beforeEach(() => void (calls.length = 0));

@Interceptor()
@Logged()
class Log {
  @AroundInvoke() log(call: InvocationContext) {
    calls.push(call.methodName);
    return call.proceed();
  }
}
const descriptor = { interceptors: [Log] };

@Injectable()
@Logged()
class Query {
  async prepare() {
    return this;
  }
  run() {}
}

@RequestScoped()
class ScopedQuery extends Query {}

describe('an async method that returns this', () => {
  it.each([Query, ScopedQuery])('gives the reference of %p, so that the next call is intercepted too', async (type) => {
    const app = await boot({ providers: [Log, type], descriptor });
    await app.get(BeanManager).runInRequest(async () => (await app.get(type).prepare()).run());
    expect(calls).toEqual(['prepare', 'run']);
  });
});

describe('an object with a bound method, given to two running applications', () => {
  class Vault {
    @Logged() open() {}
  }
  const providing = (vault) => [Log, { provide: Vault, useValue: vault }];

  it.each([
    ['first', descriptor, {}],
    ['second', {}, descriptor],
  ])('is refused when only the %s intercepts it', async (_, first, second) => {
    const providers = providing(new Vault());
    await boot({ providers, descriptor: first });
    expect(await codesOf({ providers, descriptor: second })).toEqual(['unmanageable-instance']);
  });

  it('is shared when neither does', async () => {
    const providers = providing(new Vault());
    expect((await boot({ providers })).get(Vault)).toBe((await boot({ providers })).get(Vault));
  });
});
