import { EventEmitter } from 'node:events';
import { describe, expect, it } from '@jest/globals';
import { ForbiddenException, Injectable } from '@nestjs/common';
import { OnEvent } from '@nestjs/event-emitter';
import { AroundInvoke, defineInterceptorBinding, Interceptor, InvocationContext, Priority } from 'nestjs-cdi';
import { Observable, of } from 'rxjs';
import { boot, logged, problemsOf } from '../support/boot.js';
import { warnings } from './tracing.js';

const Secure = defineInterceptorBinding('Secure');

@Interceptor()
@Secure()
@Priority(1)
class Security {
  @AroundInvoke() async check(call: InvocationContext) {
    return await call.proceed();
  }
}

/** An interceptor whose declaration does not show that it returns a promise. */
function undeclared(around: (call: InvocationContext) => unknown) {
  @Interceptor()
  @Secure()
  @Priority(1)
  class Hidden {
    @AroundInvoke() check(call: InvocationContext) {
      return around(call);
    }
  }
  return Hidden;
}
const AtOnce = undeclared((call) => Promise.resolve(call.proceed()));
const Later = undeclared((call) => Promise.resolve().then(() => call.proceed()));
const Refusing = undeclared(() => Promise.reject(new ForbiddenException()));

describe('an async interceptor', () => {
  it('is reported around a method that returns nothing, whose caller would not wait for a refusal', async () => {
    @Injectable()
    class Documents {
      @Secure() requireOwner(): void {}
    }
    const setup = { providers: [Security, Documents], strict: true };
    expect(await problemsOf(setup)).toEqual([
      { code: 'async-interceptor', message: expect.stringContaining('Documents.requireOwner returns nothing') },
    ]);
    await boot({ ...setup, allow: [{ code: 'async-interceptor', subject: 'Documents.requireOwner' }] });
  });

  it('is reported around an object, an Observable or a generator, and for a class binding', async () => {
    @Injectable()
    @Secure()
    class Documents {
      requireOwner() {
        if (Math.random() > 1) return;
      }
      @Secure() created(): Date {
        return new Date();
      }
      @Secure() changes(): Observable<number> {
        return of(1);
      }
      async *pages() {}
    }
    await boot({ providers: [Security, Documents] });
    expect(warnings()).toEqual(
      ['requireOwner returns nothing', 'returns the type Date', 'type Observable', 'pages returns a generator'].map(
        (text) => expect.stringContaining(text),
      ),
    );
  });

  it('is not reported around what may return a promise, is only a helper, or is awaited by Nest', async () => {
    @Injectable()
    @Secure()
    class Documents {
      find() {
        this.check();
        return Promise.resolve(1);
      }
      private check() {}
      @OnEvent('saved') index() {}
    }
    const documents = (await boot({ providers: [Security, Documents], strict: true })).get(Documents);
    expect([await documents.find(), logged.error]).toEqual([1, []]);
  });

  it("is reported once for the synchronous methods of a known library's class", async () => {
    @Injectable()
    @Secure()
    class Feed extends EventEmitter {}
    expect(await problemsOf({ providers: [Security, Feed], strict: true })).toEqual([
      { code: 'async-interceptor', message: expect.stringMatching(/Feed inherits.*EventEmitter.*Feed\.emit/s) },
    ]);
  });

  it('logs an error when a method of any other base class turns out to be synchronous', async () => {
    class Store {
      create() {
        return {};
      }
      save() {
        return Promise.resolve({});
      }
    }
    @Injectable()
    @Secure()
    class Orders extends Store {}
    const orders = (await boot({ providers: [Security, Orders], strict: true })).get(Orders);
    await Promise.all([orders.save(), orders.create(), orders.create()]);
    expect(logged.error).toEqual([expect.stringContaining('Orders.create returned an object')]);
  });
});

describe('an interceptor that returns a promise without being async', () => {
  @Injectable()
  @Secure()
  class Documents {
    @Secure() mayDelete(): boolean {
      return false;
    }
    mayRead(): boolean {
      return false;
    }
    requireOwner(): void {}
    find() {
      return Promise.resolve(false);
    }
    @Secure() cached(): boolean | Promise<boolean> {
      return false;
    }
    @Secure() canActivate(): boolean {
      return false;
    }
  }
  const documentsWith = async (interceptor) => (await boot({ providers: [interceptor, Documents] })).get(Documents);

  it.each([
    ['proceeds at once', AtOnce],
    ['proceeds later', Later],
    ['refuses', Refusing],
  ])('makes every call of a method that is declared to return a primitive throw, if it %s', async (_, interceptor) => {
    const documents = await documentsWith(interceptor);
    for (let call = 0; call < 50; call++)
      expect(() => documents.mayDelete()).toThrow('Documents.mayDelete returns a boolean, but an interceptor gave');
  });

  it('does so where no type was emitted, if the method has returned a boolean by then', async () => {
    const documents = await documentsWith(AtOnce);
    for (let call = 0; call < 50; call++) expect(() => documents.mayRead()).toThrow('Documents.mayRead returns a');
  });

  it('does so even if the interceptor first returns a promise after many calls', async () => {
    let calls = 0;
    const documents = await documentsWith(
      undeclared((call) => (++calls > 100 ? Promise.resolve(call.proceed()) : call.proceed())),
    );
    while (calls < 100) expect(documents.mayRead()).toBe(false);
    expect(() => documents.mayRead()).toThrow('Documents.mayRead returns a boolean');
  });

  it('logs an error if the boolean comes later, or the method returns nothing', async () => {
    const documents = await documentsWith(Later);
    await Promise.all([documents.mayRead(), documents.mayRead(), documents.requireOwner(), documents.find()]);
    expect(logged.error).toEqual([
      expect.stringContaining('Documents.requireOwner returned nothing'),
      expect.stringContaining('Documents.mayRead returned a boolean'),
    ]);
  });

  it('may do so where callers expect a promise', async () => {
    const documents = await documentsWith(AtOnce);
    expect(await Promise.all([documents.find(), documents.cached(), documents.canActivate()])).toEqual([
      false,
      false,
      false,
    ]);
    expect(logged.error).toEqual([]);
  });
});
