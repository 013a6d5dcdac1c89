import { describe, it } from '@jest/globals';
import { Injectable } from '@nestjs/common';
import * as cdi from 'nestjs-cdi';
import { expectFailure } from './support.js';

const Secure = cdi.defineInterceptorBinding<{ role?: string }>('Secure');
class Order {}

@cdi.Interceptor()
@Secure()
class SecurityInterceptor {
  @cdi.AroundInvoke() async check(call: cdi.InvocationContext) {
    return call.proceed();
  }
}

describe('the whole message for', () => {
  it('annotations that cannot take effect', async () => {
    @Injectable()
    class Vault {
      @Secure() code = '';
      @Secure() static open() {}
    }
    class Forgotten {
      @Secure() async run() {}
    }
    @cdi.RequestScoped()
    @cdi.Dependent()
    class Torn {}
    await expectFailure('annotations', { providers: [Vault, Forgotten, Torn] });
  });

  it('chains that would mislead', async () => {
    @Injectable()
    class Door {
      @Secure({ role: 'admin' }) async open() {}
      @Secure() isOpen(): boolean {
        return false;
      }
    }
    const descriptor = { interceptors: [SecurityInterceptor] };
    await expectFailure('chains', { providers: [Door, SecurityInterceptor], descriptor });
  });

  it('an asynchronous interceptor around synchronous methods', async () => {
    @Injectable()
    class Door {
      @Secure() requireOwner(): void {}
      @Secure() openedAt(): Date {
        return new Date();
      }
    }
    @Injectable()
    @Secure()
    class Keys extends Map {}
    const descriptor = { interceptors: [SecurityInterceptor] };
    await expectFailure('synchronous-methods', {
      providers: [Door, Keys, SecurityInterceptor],
      descriptor,
      strict: true,
    });
  });

  it('classes that are not what their annotations say', async () => {
    @cdi.Interceptor()
    @Secure()
    class Idle {}
    @cdi.Decorator()
    class Detached {}
    @Injectable()
    @cdi.Typed(Order)
    class Mistyped {}
    @Injectable()
    @cdi.Specializes()
    class Orphan {}
    const Confused = cdi.defineStereotype('Confused', [cdi.Named('all')]);
    @Confused()
    class Labelled {}
    @cdi.Dependent()
    class Members {
      close(@cdi.Disposes() _order: Order) {}
      hear(@cdi.Observes({ ifExists: true }) _order: Order) {}
      @cdi.Produces() @cdi.RequestScoped() count(): number {
        return 1;
      }
    }
    await expectFailure('definitions', { providers: [Idle, Detached, Mistyped, Orphan, Labelled, Members] });
  });

  it('warnings under strict', async () => {
    @Injectable()
    class Account {
      @Secure() async close() {}
      @Secure() async rename() {}
      mail(@cdi.ObservesAsync({ durable: true }) _order: Order) {}
    }
    @Injectable()
    class Savings extends Account {
      async close() {}
    }
    @cdi.SessionScoped()
    class Cart {
      #items = [];
      get items() {
        return this.#items;
      }
    }
    await expectFailure('strict', { providers: [Savings, SecurityInterceptor, Cart], strict: true });
  });
});
