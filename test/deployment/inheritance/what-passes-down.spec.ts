import { describe, expect, it } from '@jest/globals';
import { Injectable } from '@nestjs/common';
import {
  BeanManager,
  defineInterceptorBinding,
  defineQualifier,
  defineType,
  Disposes,
  Implements,
  Observes,
  Priority,
  Produces,
  Singleton,
} from 'nestjs-cdi';
import { marker, Marked, warningCodes } from '../archives/support.js';
import { tracer } from '../../interception/tracing.js';
import { boot } from '../../support/boot.js';

const marking = (...providers) =>
  boot({ providers: [marker('Mark'), ...providers], descriptor: { interceptors: ['Mark'] } });

describe('a subclass', () => {
  it("has the types that its parent's @Implements() adds, beside its own", async () => {
    const [Readable, Writable] = [defineType<object>('Readable'), defineType<object>('Writable')];
    @Implements(Readable)
    class Source {}
    @Injectable()
    @Implements(Writable)
    class File extends Source {}
    const app = await boot({ providers: [File] });
    for (const type of [Readable, Writable]) expect(app.get(BeanManager).select(type).get()).toBe(app.get(File));
  });

  it('with a scope of its own still inherits bindings and qualifiers', async () => {
    const Local = defineQualifier('Local', { inherited: true });
    @Marked()
    @Local()
    class Base {
      run() {
        return 'x';
      }
    }
    @Singleton()
    class Shop extends Base {}
    const app = await marking(Shop);
    expect(app.get(BeanManager).select(Base, Local()).get().run()).toBe('Mark(x)');
  });

  it("does not repeat its parent's static observer", async () => {
    class Ping {
      heard = 0;
    }
    @Injectable()
    class Base {
      static hear(@Observes() ping: Ping) {
        ping.heard++;
      }
    }
    @Injectable()
    class Child extends Base {}
    const ping = new Ping();
    await (await boot({ providers: [Base, Child] })).get(BeanManager).event().fire(ping);
    expect(ping.heard).toBe(1);
  });

  it("does not take over its parent's disposer", async () => {
    class Socket {}
    const closedBy: string[] = [];
    @Injectable()
    class Base {
      @Produces() open(): Socket {
        return new Socket();
      }
      close(@Disposes() _socket: Socket) {
        closedBy.push(this.constructor.name);
      }
    }
    @Injectable()
    class Child extends Base {}
    await (await boot({ providers: [Base, Child] })).close();
    expect(closedBy).toEqual(['Base']);
  });
});

describe('the binding of an overridden method', () => {
  const Role = defineInterceptorBinding<string>('Role', { nonbinding: true });
  const Guard = tracer('Guard', Role(''), Priority(1));
  class Base {
    @Role('admin') remove() {}
  }

  it('is not lost when the override writes it again', async () => {
    @Injectable()
    class Files extends Base {
      @Role('owner') remove() {}
    }
    await boot({ providers: [Guard, Files] });
    expect(warningCodes()).toEqual([]);
  });

  it.each([
    ['admin', []],
    ['guest', ['lost-binding']],
  ])('gives, when the subclass is bound to the role %s, the warnings %p', async (role, codes) => {
    @Injectable()
    @Role(role)
    class Files extends Base {
      remove() {}
    }
    await boot({ providers: [Guard, Files] });
    expect(warningCodes()).toEqual(codes);
  });
});
