import { describe, expect, it } from '@jest/globals';
import { Controller, Injectable, Scope } from '@nestjs/common';
import {
  AroundInvoke,
  Decorator,
  Delegate,
  Dependent,
  Interceptor,
  InvocationContext,
  LifecycleContext,
  PostConstruct,
  PreDestroy,
  Priority,
  Produces,
  Singleton,
} from 'nestjs-cdi';
import { Marked, target, warningCodes } from '../deployment/archives/support.js';
import { boot, codesOf } from '../support/boot.js';
import { Log, Logged, trace } from './tracing.js';

const Shop = target('Shop');

describe("a class's bindings", () => {
  it('leave out its callbacks', async () => {
    @Injectable()
    @Logged()
    class Till {
      @PostConstruct() open() {}
      sell() {}
    }
    const till = (await boot({ providers: [Log, Till] })).get(Till);
    till.open();
    till.sell();
    expect(trace).toEqual(['Log:sell']);
  });

  it('bring no lifecycle interceptor to a product', async () => {
    @Interceptor()
    @Logged()
    @Priority(1)
    class Announces {
      @PostConstruct() created(context: LifecycleContext) {
        trace.push('created');
        return context.proceed();
      }
      @PreDestroy() destroyed(context: LifecycleContext) {
        trace.push('destroyed');
        return context.proceed();
      }
    }
    @Logged()
    class Till {
      sell() {}
    }
    @Injectable()
    class Tills {
      @Produces() make(): Till {
        return new Till();
      }
    }
    @Injectable()
    class Store {
      constructor(readonly till: Till) {}
    }
    const app = await boot({ providers: [Log, Announces, Tills, Store] });
    app.get(Store).till.sell();
    await app.close();
    expect(trace).toEqual(['Log:sell']);
  });
});

describe('the instances of an interceptor', () => {
  async function countsWith(annotation: ClassDecorator) {
    @Interceptor()
    @Marked()
    @Priority(1)
    @annotation
    class Counts {
      private calls = 0;
      @AroundInvoke() around(_call: InvocationContext) {
        return ++this.calls;
      }
    }
    @Injectable()
    class Till {
      @Marked() open() {}
      @Marked() close() {}
    }
    const app = await boot({ providers: [Counts, Till, Shop] });
    return [app.get(Till).open(), app.get(Till).close(), app.get(Shop).run()];
  }

  it('are one for each bean, shared by its methods, when it is dependent or transient', async () => {
    expect(await countsWith(Dependent())).toEqual([1, 2, 1]);
    expect(await countsWith(Injectable({ scope: Scope.TRANSIENT }))).toEqual([1, 2, 1]);
  });

  it('are one in all when it is a singleton', async () => {
    expect(await countsWith(Singleton())).toEqual([1, 2, 3]);
  });
});

it('knows an interceptor to be asynchronous by its return type alone', async () => {
  @Interceptor()
  @Marked()
  @Priority(1)
  class Waits {
    @AroundInvoke() around(call: InvocationContext): Promise<unknown> {
      return Promise.resolve(call.proceed());
    }
  }
  @Injectable()
  class Door {
    @Marked() isOpen(): boolean {
      return false;
    }
  }
  expect(await codesOf({ providers: [Waits, Door] })).toEqual(['async-interceptor']);
});

describe('a decorator', () => {
  function exclaims(type, ...annotations: ClassDecorator[]) {
    @Decorator()
    @Priority(1)
    class Exclaims {
      constructor(@Delegate(type) private readonly delegate) {}
      run() {
        return `${this.delegate.run()}!`;
      }
    }
    for (const annotate of annotations) annotate(Exclaims);
    return Exclaims;
  }

  it('wraps a controller', async () => {
    @Controller()
    class Pages {
      run() {
        return 'x';
      }
    }
    const app = await boot({ providers: [exclaims(Pages)], controllers: [Pages] });
    expect([app.get(Pages).run(), warningCodes()]).toEqual(['x!', []]);
  });

  it('may say that it is dependent, but cannot be a singleton', async () => {
    @Injectable()
    class Till {
      run() {
        return 'x';
      }
    }
    expect((await boot({ providers: [Till, exclaims(Till, Dependent())] })).get(Till).run()).toBe('x!');
    expect(await codesOf({ providers: [Till, exclaims(Till, Singleton())] })).toEqual(['invalid-decorator']);
  });
});

describe("a provider of Nest's Scope.REQUEST", () => {
  @Injectable({ scope: Scope.REQUEST })
  class Visitor {}

  it('cannot be injected into a dependent bean', async () => {
    @Dependent()
    class Greeting {
      constructor(readonly visitor: Visitor) {}
    }
    expect(await codesOf({ providers: [Visitor, Greeting] })).toEqual(['scope-mismatch']);
  });
});
