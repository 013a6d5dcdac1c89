import { describe, expect, it } from '@jest/globals';
import { Injectable } from '@nestjs/common';
import {
  ApplicationScoped,
  BeanManager,
  Dependent,
  Disposes,
  Instance,
  Lookup,
  Named,
  PostConstruct,
  PreDestroy,
  Produces,
  RequestScoped,
  Singleton,
  UnsatisfiedResolutionError,
} from 'nestjs-cdi';
import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { payments, Payments, trace, turn } from '../../deployment/resolution/fixtures.js';
import { boot } from '../../support/boot.js';

async function jobs(scope: ClassDecorator, start: () => unknown = () => undefined) {
  let made = 0;
  @scope
  class Job {
    readonly number = ++made;
    @PostConstruct() start() {
      return start();
    }
    @PreDestroy() end() {
      trace.push(`ended ${this.number}`);
    }
  }
  const app = await boot({ providers: [Job] });
  const beans = app.get(BeanManager);
  return { app, beans, lookup: beans.select(Job) };
}

describe('Instance.destroy()', () => {
  it('RES-17 destroys a dependent object once, and leaves the others for shutdown', async () => {
    const { app, lookup } = await jobs(Dependent());
    const [first] = [lookup.get(), lookup.get()];
    await lookup.destroy(first);
    await lookup.destroy(first);
    expect(trace).toEqual(['ended 1']);
    await app.close();
    expect(trace).toEqual(['ended 1', 'ended 2']);
  });

  it('RES-17 evicts the instance behind a scoped reference', async () => {
    const { beans, lookup } = await jobs(RequestScoped());
    await beans.runInRequest(async () => {
      const job = lookup.get();
      expect(job.number).toBe(1);
      await lookup.destroy(job);
      expect([...trace, job.number]).toEqual(['ended 1', 2]);
    });
  });

  it.each([Singleton, ApplicationScoped])(
    'RES-17 refuses a bean that lives as long as the application',
    async (scope) => {
      const { lookup } = await jobs(scope());
      await expect(lookup.destroy(lookup.get())).rejects.toThrow('cannot be destroyed early');
    },
  );

  it.each([7, { pooled: true }])('disposes of %p as often as it was produced', async (value) => {
    @Injectable()
    class Pool {
      @Produces('slot') @Dependent() take() {
        return value;
      }
      release(@Disposes('slot') _: unknown) {
        trace.push('released');
      }
    }
    const lookup = (await boot({ providers: [Pool] })).get(BeanManager).select('slot');
    for (const slot of [lookup.get(), lookup.get(), value]) await lookup.destroy(slot);
    expect(trace).toEqual(['released', 'released']);
  });
});

describe('a bean whose creation is asynchronous', () => {
  it('is refused by get(), which leaves nothing behind, and given by resolve()', async () => {
    const { lookup } = await jobs(Dependent(), turn);
    expect(() => lookup.get()).toThrow('await instance.resolve()');
    expect((await lookup.resolve()).number).toBe(2);
    await turn();
    expect(trace).toEqual(['ended 1']);
  });

  it('is built once for a handle, however many wait for it', async () => {
    const handle = (await jobs(Dependent(), turn)).lookup.getHandle();
    await Promise.all([handle.resolve(), handle.resolve()]);
    await handle.destroy();
    expect(trace).toEqual(['ended 1']);
    expect((await (await jobs(Dependent(), turn)).lookup.getHandle().resolve()).number).toBe(1);
  });

  it('is built for a handle in each request', async () => {
    const { beans, lookup } = await jobs(RequestScoped(), turn);
    const handle = lookup.getHandle();
    const use = () => beans.runInRequest(async () => (await handle.resolve()).number);
    expect([await use(), await use()]).toEqual([1, 2]);
  });
});

describe('a handle', () => {
  it('RES-18 fails at once if nothing fits, and builds nothing before get()', async () => {
    const providers = [payments('Card', Dependent(), Named()), payments('Cash', Dependent())];
    const beans = (await boot({ providers })).get(BeanManager);
    expect(() => beans.select('nothing').getHandle()).toThrow(UnsatisfiedResolutionError);
    const handles = beans.select(Payments).handles();
    const [[card, cash], [cardAgain]] = [handles, handles];
    expect([card.name, cash.beanClass, trace]).toEqual(['card', providers[1], []]);
    expect(card.get()).toBe(card.get());
    expect(cardAgain.get()).not.toBe(card.get());
  });

  it('RES-19 destroys nothing before get() or a second time, and is then spent', async () => {
    const handle = (await jobs(Dependent())).lookup.getHandle();
    await handle.destroy();
    handle.get();
    await handle.close();
    await handle.destroy();
    expect(trace).toEqual(['ended 1']);
    expect(() => handle.get()).toThrow('has been destroyed');
  });

  it.each([Singleton, ApplicationScoped])('of a shared bean can be closed like any other', async (scope) => {
    const handle = (await jobs(scope())).lookup.getHandle();
    handle.get();
    await handle.close();
    expect([handle.get().number, trace]).toEqual([1, []]);
  });
});

describe('repeated lookup of dependent beans', () => {
  setFlagsFromString('--expose-gc');
  const collectGarbage = runInNewContext('gc');

  @Dependent()
  class Plain {
    @PostConstruct() start() {}
  }
  @Dependent()
  class Closeable {
    @PreDestroy() end() {}
  }
  @Dependent()
  class Owner {
    constructor(readonly owned: Closeable) {}
  }
  @Injectable()
  class Worker {
    @Lookup(Object) readonly lookup: Instance<object>;
  }

  it.each([
    { type: Plain, destroyed: false, held: 0 },
    { type: Closeable, destroyed: true, held: 0 },
    { type: Owner, destroyed: true, held: 0 },
    { type: Closeable, destroyed: false, held: 50 },
  ])('holds $held of 50 $type.name objects, destroyed: $destroyed', async ({ type, destroyed, held }) => {
    const lookup = (await boot({ providers: [Plain, Closeable, Owner, Worker] }))
      .get(Worker)
      .lookup.select<object>(type);
    const use = async () => {
      const object = lookup.get();
      if (destroyed) await lookup.destroy(object);
      return new WeakRef(object instanceof Owner ? object.owned : object);
    };
    const references = await Promise.all(Array.from({ length: 50 }, use));
    await turn();
    collectGarbage();
    expect(references.filter((reference) => reference.deref()).length).toBe(held);
  });
});
