import { beforeEach, describe, expect, it } from '@jest/globals';
import { Injectable } from '@nestjs/common';
import {
  AutoClose,
  BeanManager,
  defineStereotype,
  Dependent,
  Disposes,
  PreDestroy,
  Produces,
  RequestScoped,
  TransientReference,
} from 'nestjs-cdi';
import { boot, codesOf, logged } from '../../support/boot.js';

const steps: string[] = [];
beforeEach(() => void (steps.length = 0));

@Dependent()
class Helper {
  @PreDestroy() end() {
    steps.push('helper ends');
  }
}

describe('@AutoClose()', () => {
  it('LIF-03 closes a bean after its @PreDestroy(), and waits for that before its dependents end', async () => {
    @Injectable()
    @AutoClose()
    class Pool {
      constructor(readonly helper: Helper) {}
      @PreDestroy() drain() {
        steps.push('drains');
      }
      async close() {
        await new Promise(setImmediate);
        steps.push('closes');
      }
    }
    await (await boot({ providers: [Pool, Helper] })).close();
    expect(steps).toEqual(['drains', 'closes', 'helper ends']);
  });

  it('LIF-03 closes a product after its disposer, through its dispose symbol if it has no close()', async () => {
    class Client {
      [Symbol.asyncDispose]() {
        steps.push('closes');
      }
    }
    @Injectable()
    class Clients {
      @Produces() @AutoClose() make(): Client {
        return new Client();
      }
      drop(@Disposes() _client: Client) {
        steps.push('disposes');
      }
    }
    await (await boot({ providers: [Clients] })).close();
    expect(steps).toEqual(['disposes', 'closes']);
  });

  it('STE-07 comes through a stereotype, and closes each instance with its context', async () => {
    const Resource = defineStereotype('Resource', [RequestScoped(), AutoClose()]);
    @Resource()
    class Cursor {
      read() {}
      close() {
        steps.push('closes');
      }
    }
    const app = await boot({ providers: [Cursor] });
    await app.get(BeanManager).runInRequest(() => app.get(Cursor).read());
    expect(steps).toEqual(['closes']);
  });

  it('LIF-03 does nothing for an object that cannot be closed, so a stereotype can carry it', async () => {
    @Injectable()
    @AutoClose()
    class Plain {
      @PreDestroy() stop() {
        steps.push('stops');
      }
    }
    await (await boot({ providers: [Plain], strict: true })).close();
    expect([steps, logged.error]).toEqual([['stops'], []]);
  });
});

describe('@TransientReference()', () => {
  it('LIF-05 ends the argument of a constructor or producer once the object is built, and no other', async () => {
    class Report {}
    @Injectable()
    class Reports {
      constructor(
        @TransientReference() _brief: Helper,
        readonly kept: Helper,
      ) {
        steps.push('constructs');
      }
      @Produces() make(@TransientReference() _brief: Helper): Report {
        steps.push('produces');
        return new Report();
      }
    }
    const app = await boot({ providers: [Reports, Helper] });
    expect(steps.splice(0)).toEqual(['constructs', 'helper ends', 'produces', 'helper ends']);
    await app.close();
    expect(steps).toEqual(['helper ends']);
  });

  it('is reported where it would destroy nothing', async () => {
    @Injectable()
    class Shared {}
    @Injectable()
    class User {
      constructor(@TransientReference() _shared: Shared) {}
    }
    expect(await codesOf({ providers: [Shared, User], strict: true })).toEqual(['inert-annotation']);
  });
});
