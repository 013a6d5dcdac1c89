import { inspect } from 'node:util';
import { describe, expect, it } from '@jest/globals';
import { Injectable } from '@nestjs/common';
import * as cdi from 'nestjs-cdi';
import { boot, codesOf, logged, problemsOf } from '../support/boot.js';

const Secure = cdi.defineInterceptorBinding<{ role?: string }>('Secure');
@Injectable()
class Door {
  @Secure({ role: 'admin' }) open() {}
  @Secure({ role: 'admin' }) lock() {}
}
@cdi.Interceptor()
@Secure()
@cdi.Priority(1)
class Guard {
  @cdi.AroundInvoke() check(call: cdi.InvocationContext) {
    return call.proceed();
  }
}
const providers = [Door];
const code = 'unserved-binding';
const unsatisfied = [{ provide: 'job', inject: ['queue'], useFactory() {} }];

describe('a warning', () => {
  it('is logged once, and the application starts', async () => {
    await boot({ providers });
    expect(logged.warn).toEqual([expect.stringMatching(/^\[unserved-binding\] [^]*Door\.open[^]*Door\.lock/)]);
  });

  it('stops start-up under strict', async () => {
    expect(await codesOf({ providers, strict: true })).toEqual([code]);
  });

  it.each([{}, { subject: 'Secure' }, { subject: '@Secure' }, { subject: 'Door' }, { environment: 'staging' }])(
    'is accepted, silently and even under strict, by a rule with its code and %j',
    async (rule) => {
      await boot({ providers, strict: true, environment: 'staging', allow: [{ code, ...rule }] });
      expect(logged.warn).toEqual([]);
    },
  );

  it.each([{ code: 'lost-binding' }, { subject: 'Window' }, { environment: 'production' }])(
    'is not accepted by a rule with %j',
    async (rule) => {
      const allow = [{ code, ...rule }];
      expect(await codesOf({ providers, strict: true, environment: 'staging', allow })).toEqual([code]);
    },
  );

  it('still names the methods that a narrower rule leaves', async () => {
    const [{ message }] = await problemsOf({ providers, strict: true, allow: [{ code, subject: 'Door.open' }] });
    expect([message.includes('Door.open'), message.includes('Door.lock')]).toEqual([false, true]);
  });
});

describe('an error', () => {
  it('can be accepted if it is a mismatch of bindings', async () => {
    expect(await codesOf({ providers: [Door, Guard] })).toEqual(['binding-mismatch']);
    await boot({ providers: [Door, Guard], allow: [{ code: 'binding-mismatch', subject: 'Secure' }] });
  });

  it('says so when allow names it in vain', async () => {
    const [{ message }] = await problemsOf({ providers: unsatisfied, allow: [{ code: 'unsatisfied-dependency' }] });
    expect(message).toContain('The allow option cannot accept this problem.');
  });

  it('is printed once by a logger that inspects it', async () => {
    const error = await boot({ providers: unsatisfied }).catch((thrown) => thrown);
    expect(inspect(error).match(/No bean provides/g)).toHaveLength(1);
  });
});
