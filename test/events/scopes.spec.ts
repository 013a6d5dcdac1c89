import { beforeEach, expect, it } from '@jest/globals';
import { Controller, Get, Inject, Injectable, Scope } from '@nestjs/common';
import { REQUEST } from '@nestjs/core';
import { BeanManager, Dependent, Event, Observes, ObservesAsync, PreDestroy, RequestScoped } from 'nestjs-cdi';
import { boot, closeAfterTest, compile } from '../support/boot.js';
import { latch } from './support.js';

class Ping {}
const log: string[] = [];
let built = 0;
beforeEach(() => void (built = log.length = 0));

async function start(...providers) {
  const manager = (await boot({ providers })).get(BeanManager);
  return { manager, event: manager.event<Ping>() };
}

it('EVT-08 EVT-14 an observer’s bean is built in the sender’s context, and passed over where there is none', async () => {
  @RequestScoped()
  class Trail {
    id = ++built;
    pings = 0;
    count(@Observes() _: Ping) {
      this.pings++;
    }
    static always(@Observes() _: Ping) {
      log.push('static');
    }
  }
  const { manager, event } = await start(Trail);

  await event.fire(new Ping());
  expect([built, log]).toEqual([0, ['static']]);

  const pings = await manager.runInRequest(async () => {
    await event.fire(new Ping());
    event.fireSync(new Ping());
    return manager.select(Trail).get().pings;
  });
  expect([built, pings]).toEqual([1, 2]);
});

it('EVT-14 a dependent bean is built for each delivery, and destroyed after it', async () => {
  @Dependent()
  class Once {
    id = ++built;
    async hear(@Observes() _: Ping) {
      log.push(`heard ${this.id}`);
    }
    @PreDestroy() end() {
      log.push(`ended ${this.id}`);
    }
  }
  const { event } = await start(Once);

  await event.fire(new Ping());
  await event.fire(new Ping());

  expect(log).toEqual(['heard 1', 'ended 1', 'heard 2', 'ended 2']);
});

it('EVT-15 an ifExists observer hears only once its context holds an instance', async () => {
  @RequestScoped()
  class Cache {
    id = ++built;
    use() {}
    clear(@Observes({ ifExists: true }) _: Ping) {
      log.push('cleared');
    }
  }
  const { manager, event } = await start(Cache);

  await event.fire(new Ping());
  await manager.runInRequest(async () => {
    await event.fire(new Ping());
    expect([built, log]).toEqual([0, []]);
    manager.select(Cache).get().use();
    await event.fire(new Ping());
  });

  expect(log).toEqual(['cleared']);
});

it('EVT-13 each asynchronous observer has a request context of its own, which outlasts the sender’s', async () => {
  const senderEnded = latch();
  @RequestScoped()
  class Unit {
    id = ++built;
    @PreDestroy() end() {
      log.push(`ended ${this.id}`);
    }
  }
  @Injectable()
  class Workers {
    constructor(private readonly unit: Unit) {}
    async one(@ObservesAsync() _: Ping) {
      await senderEnded;
      log.push(`used ${this.unit.id}`);
    }
    two(@ObservesAsync() ping: Ping) {
      return this.one(ping);
    }
  }
  const { manager, event } = await start(Unit, Workers);
  let background;

  await manager.runInRequest(() => {
    log.push(`sender ${manager.select(Unit).get().id}`);
    background = event.fireAsync(new Ping());
  });
  senderEnded.open();
  await background;

  expect(log.slice(0, 2)).toEqual(['sender 1', 'ended 1']);
  expect(log.slice(2).sort()).toEqual(['ended 2', 'ended 3', 'used 2', 'used 3']);
});

it('a Scope.REQUEST provider observes as the request’s own instance, or as a new one in the background', async () => {
  @Injectable({ scope: Scope.REQUEST })
  class Visit {
    readonly heard: string[] = [];
    constructor(@Inject(REQUEST) private readonly request: any) {}
    now(@Observes() _: Ping) {
      this.heard.push(this.request.url);
      log.push('now');
    }
    later(@ObservesAsync() _: Ping) {
      log.push(`later, having heard ${this.heard.length}, for ${this.request?.url}`);
    }
  }
  @Controller()
  class Pages {
    constructor(
      private readonly visit: Visit,
      private readonly event: Event<Ping>,
    ) {}
    @Get(':name') async show() {
      await this.event.fire(new Ping());
      await this.event.fireAsync(new Ping());
      return this.visit.heard;
    }
  }
  const app = closeAfterTest((await compile({ providers: [Visit], controllers: [Pages] })).createNestApplication());
  await app.listen(0, '127.0.0.1');
  const get = async (path: string) => (await fetch(`${await app.getUrl()}${path}`)).json();

  await app.get(BeanManager).event().fire(new Ping());
  expect(log).toEqual([]);
  expect(await Promise.all([get('/a'), get('/b')])).toEqual([['/a'], ['/b']]);
  expect(log.filter((line) => line !== 'now')).toEqual(Array(2).fill('later, having heard 0, for undefined'));
});
