import { describe, expect, it } from '@jest/globals';
import { Injectable } from '@nestjs/common';
import {
  Any,
  BeanManager,
  Dependent,
  Disposes,
  Observes,
  PostConstruct,
  PreDestroy,
  Produces,
  RequestScoped,
  Startup,
} from 'nestjs-cdi';
import { needs, PayBy, Payments, refusal, trace, turn } from '../../deployment/resolution/fixtures.js';
import { boot, codesOf, logged } from '../../support/boot.js';

@Injectable()
class Tills {
  @Produces() plain(): Payments {
    return { id: 'plain' };
  }
}

describe('a disposer', () => {
  function tills(...onParameter: ParameterDecorator[]) {
    @Injectable()
    class Closing {
      @Produces() plain(): Payments {
        return { id: 'plain' };
      }
      @Produces() @PayBy('cash') static cash(): Payments {
        return { id: 'cash' };
      }
      close(@Disposes() { id }: Payments) {
        trace.push(id);
      }
    }
    for (const mark of onParameter) mark(Closing.prototype, 'close', 0);
    return Closing;
  }

  it.each([
    { marks: [], closed: ['plain'] },
    { marks: [PayBy('cash')], closed: ['cash'] },
    { marks: [Any()], closed: ['cash', 'plain'] },
  ])('PRO-08 serves the producers of its own class that fit: $closed', async ({ marks, closed }) => {
    await (await boot({ providers: [tills(...marks), Tills] })).close();
    expect(trace.sort()).toEqual(closed);
  });

  it("PRO-09 PRO-12 LIF-05 gets the product and injected arguments, before the product's dependents end", async () => {
    let made = 0;
    @Dependent()
    class Key {
      readonly number = ++made;
      @PreDestroy() end() {
        trace.push(`key ${this.number} ended`);
      }
    }
    @Injectable()
    class Till {
      @Produces() open(key: Key): Payments {
        return { id: `drawer ${key.number}` };
      }
      async close(key: Key, @Disposes() { id }: Payments) {
        await turn();
        trace.push(`${id} closed with key ${key.number}`);
      }
      @PreDestroy() end() {
        trace.push('till ended');
      }
    }
    const app = await boot({ providers: [Till, Key] });
    expect(trace).toEqual([]);
    await app.close();
    expect(trace).toEqual(['drawer 1 closed with key 2', 'key 2 ended', 'key 1 ended', 'till ended']);
  });

  it('runs before the singletons that it takes are destroyed', async () => {
    @Injectable()
    class Audit {
      @PostConstruct() start() {
        return turn();
      }
      @PreDestroy() end() {
        trace.push('audit ended');
      }
    }
    @Injectable()
    class Till {
      @Produces() readonly drawer: Payments = { id: 'drawer' };
      close(@Disposes() _drawer: Payments, _audit: Audit) {
        trace.push('closed');
      }
    }
    await (await boot({ providers: [Till, Audit] })).close();
    expect(trace).toEqual(['closed', 'audit ended']);
  });

  it('PRO-03 runs on the current instance when a request ends', async () => {
    @RequestScoped()
    class Till {
      private opened = 'nothing';
      @Produces() @RequestScoped() open(): Payments {
        return { id: (this.opened = 'drawer') };
      }
      close(@Disposes() _: Payments) {
        trace.push(this.opened);
      }
    }
    const app = await boot({ providers: [Till] });
    await app.get(BeanManager).runInRequest(() => app.get(Payments).id);
    expect(trace).toEqual(['drawer']);
  });

  it('is not called for a null product', async () => {
    @Injectable()
    class Till {
      @Produces(Payments) @Dependent() static open() {
        return null;
      }
      static close(@Disposes() { id }: Payments) {
        trace.push(id);
      }
    }
    await (await boot({ providers: [Till, needs(Payments)] })).close();
    expect([...trace, ...logged.error]).toEqual([]);
  });

  it('PRO-10 must fit a producer of its class, and be the only one that does', async () => {
    @Injectable()
    class Twice {
      @Produces(Payments) open() {}
      close(@Disposes() _: Payments) {}
      shut(@Disposes() @Any() _: Payments) {}
    }
    expect(await refusal({ providers: [Twice] })).toContain('[invalid-disposer] Both Twice.close and Twice.shut');
    expect(await refusal({ providers: [tills(PayBy('gold'))] })).toContain('which no producer of its class makes');
  });

  it('PRO-11 disposes of one thing, and does nothing else', async () => {
    @Injectable()
    class Two {
      close(@Disposes() _one: Payments, @Disposes() _two: Payments) {}
    }
    @Injectable()
    class Observing {
      close(@Disposes() _one: Payments, @Observes() _two: Startup) {}
    }
    @Injectable()
    class Producing {
      @Produces() recycle(@Disposes() one: Payments): Payments {
        return one;
      }
    }
    for (const provider of [Two, Observing, Producing])
      expect(await codesOf({ providers: [provider] })).toEqual(['conflicting-annotations']);
  });
});
