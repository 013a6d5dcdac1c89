import { setImmediate as turn } from 'node:timers/promises';
import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { describe, expect, it } from '@jest/globals';
import { Controller, Get, Injectable } from '@nestjs/common';
import { ActivateRequestContext, BeanManager, ObservesAsync, PreDestroy } from 'nestjs-cdi';
import { BehaviorSubject, defer, firstValueFrom, from, map } from 'rxjs';
import { boot, logged } from '../support/boot.js';
import { bootOwners, CurrentUser, INACTIVE, Lives } from './owners.js';
import { call, gate, PLATFORMS, serve, until } from './support.js';

@Injectable()
class Jobs {
  @ActivateRequestContext() async later(work: () => unknown) {
    return work();
  }
  @ActivateRequestContext() now<R>(work: () => R): R {
    return work();
  }
}

/** Runs when it is awaited, as a query builder does. */
class Query {
  #filters: string[] = [];
  runs = 0;
  constructor(private readonly run: (filters: string[]) => Promise<unknown>) {}
  where(filter: string) {
    this.#filters.push(filter);
    return this;
  }
  then(resolve, reject) {
    this.runs++;
    return this.run(this.#filters).then(resolve, reject);
  }
}

describe('an @ActivateRequestContext() method that nobody awaits', () => {
  it.each(PLATFORMS)('on %s, keeps the request that it joined until it has finished', async (platform) => {
    const answered = gate();
    let job;
    @Controller()
    class Pages {
      constructor(
        private readonly user: CurrentUser,
        private readonly jobs: Jobs,
      ) {}
      @Get() show() {
        this.user.name = 'ann';
        job = this.jobs.later(() => answered.opened.then(() => this.user.name));
      }
    }
    const { app, port } = await serve(platform, { controllers: [Pages], providers: [Lives, CurrentUser, Jobs] });
    await call(port, '/');
    await turn();
    expect(app.get(Lives).destroyed).toEqual([]);
    answered.open();
    expect(await job).toBe('ann');
    await until(() => app.get(Lives).destroyed.length === 1);
  });

  it('keeps the custom scopes too, and lets go when it fails', async () => {
    const { app, as, seen, lives } = await bootOwners([Jobs]);
    const returned = gate();
    let job;
    await as('ann', () => void (job = app.get(Jobs).later(() => returned.opened.then(() => Promise.reject(seen())))));
    returned.open();
    await expect(job).rejects.toEqual(['ann', 'ann', undefined]);
    expect(lives.destroyed).toEqual(['ann']);
  });

  it('keeps the request for an Observable that it returned', async () => {
    const { app, as, user, lives } = await bootOwners([Jobs]);
    const returned = gate();
    let name;
    await as('ann', () => {
      name = firstValueFrom(app.get(Jobs).now(() => from(returned.opened).pipe(map(() => user.name))));
    });
    returned.open();
    expect([await name, lives.destroyed]).toEqual(['ann', ['ann']]);
  });

  it('returns a Subject that is still one', async () => {
    const { app, as } = await bootOwners([Jobs]);
    await as('ann', async () => {
      const subject = app.get(Jobs).now(() => new BehaviorSubject(1));
      subject.next(2);
      expect([subject.getValue(), await firstValueFrom(subject)]).toEqual([2, 2]);
    });
  });
});

describe('a lazy result of an @ActivateRequestContext() method', () => {
  it.each(['now', 'later'] as const)('from %s(): an async generator has the context to its end', async (method) => {
    const { app, user, lives } = await bootOwners([Jobs]);
    async function* rows() {
      user.name = 'job';
      for (let row = 0; row < 2; row++) yield turn().then(() => `${user.name} ${row}, ${lives.destroyed.length} ended`);
    }
    const read: string[] = [];
    for await (const row of (await app.get(Jobs)[method](rows)) as AsyncGenerator<string>) read.push(row);
    expect([read, lives.destroyed]).toEqual([['job 0, 0 ended', 'job 1, 0 ended'], ['job']]);
  });

  it("a generator's context ends when the loop is left, after its finally block, and is never the consumer's", async () => {
    const { app, as, user, lives } = await bootOwners([Jobs]);
    const rows = app.get(Jobs).now(function* () {
      try {
        for (;;) yield user.name;
      } finally {
        user.name = 'cleaned up';
      }
    });
    await as('bob', () => {
      for (const row of rows) return expect([row, user.name]).toEqual(['nobody', 'bob']);
    });
    expect(lives.destroyed).toEqual(['cleaned up', 'bob']);
  });

  it("a generator's context ends when it is dropped half-way and collected", async () => {
    const { app, user, lives } = await bootOwners([Jobs]);
    function* rows() {
      for (;;) yield (user.name = 'job');
    }
    expect((() => app.get(Jobs).now(rows).next().value)()).toBe('job');
    expect(lives.destroyed).toEqual([]);
    setFlagsFromString('--expose-gc');
    const collect = runInNewContext('gc');
    for (let tries = 0; tries < 10 && lives.destroyed.length === 0; tries++)
      await turn()
        .then(() => collect())
        .then(() => turn());
    expect(lives.destroyed).toEqual(['job']);
  });

  it('a query is not started, can be refined, and runs in the context', async () => {
    const { app, user, lives } = await bootOwners([Jobs]);
    const query = app.get(Jobs).now(() => {
      user.name = 'job';
      return new Query((filters) => turn().then(() => [user.name, ...filters]));
    });
    await turn();
    expect([query.runs, lives.destroyed]).toEqual([0, []]);
    expect(await query.where('paid')).toEqual(['job', 'paid']);
    expect([query.runs, lives.destroyed]).toEqual([1, ['job']]);
  });

  it("runs in the transaction in which its caller consumes it, and not in another user's", async () => {
    const { app, as, seen, within } = await bootOwners([Jobs]);
    const query = () => ({ rows: app.get(Jobs).now(() => new Query(async () => seen())) });
    const results = await as('ann', async () => {
      const [own, handedOver] = [query(), query()];
      return [await within.required(() => own.rows), await as('bob', () => within.required(() => handedOver.rows))];
    });
    expect(results).toEqual([
      ['ann', 'ann', 1],
      ['ann', 'ann', undefined],
    ]);
  });

  it('that joined a request gives an error when it is run again after that has ended', async () => {
    const { app, as, seen } = await bootOwners([Jobs]);
    const { rows } = await as('ann', () => ({ rows: app.get(Jobs).now(() => defer(async () => seen())) }));
    expect(await as('bob', () => firstValueFrom(rows))).toEqual(['ann', 'ann', undefined]);
    expect(await as('bob', () => firstValueFrom(rows))).toEqual([INACTIVE, INACTIVE, undefined]);
  });
});

describe('shutdown', () => {
  const starts: [string, (app, work: () => unknown) => Promise<unknown>][] = [
    ['an @ActivateRequestContext() method', (app, work) => app.get(Jobs).later(work)],
    ['runInRequest()', (app, work) => app.get(BeanManager).runInRequest(work)],
  ];

  it.each(starts)('waits for %s before connections are closed', async (_, start) => {
    const [closing, steps] = [gate(), [] as string[]];
    @Injectable()
    class Database {
      onModuleDestroy() {
        closing.open();
      }
      onApplicationShutdown() {
        steps.push('hook');
      }
      @PreDestroy() close() {
        steps.push('destructor');
      }
    }
    const { app, user, lives } = await bootOwners([Jobs, Database]);
    const job = start(app, async () => {
      await closing.opened;
      for (let turns = 0; turns < 5; turns++) await turn();
      steps.push((user.name = 'job'));
    });
    await Promise.all([app.close(), job]);
    expect([steps, lives.destroyed]).toEqual([['job', 'hook', 'destructor'], ['job']]);
  });

  /** Whether `work` ends before any timer could have made it. */
  async function needsNoTimer(work: Promise<unknown>) {
    let isDone = false;
    void work.then(() => (isDone = true));
    for (let turns = 0; turns < 50 && !isDone; turns++) await turn();
    return isDone;
  }

  it.each(starts)('does not wait for %s that is closing the application', async (_, start) => {
    const { app } = await bootOwners([Jobs]);
    const closed = start(app, () => app.get(BeanManager).runInRequest(() => app.close()));
    expect(await needsNoTimer(closed)).toBe(true);
  });

  it.each([[[]], [[Lives, CurrentUser]]])(
    'does not wait for the asynchronous observer that is closing it, but does for the others (beans: %p)',
    async (scoped) => {
      class Stop {}
      const steps: string[] = [];
      @Injectable()
      class Operator {
        async stop(@ObservesAsync() _stop: Stop) {
          await turn();
          await app.close();
          steps.push('closed');
        }
        async flush(@ObservesAsync() _stop: Stop) {
          for (let turns = 0; turns < 10; turns++) await turn();
          steps.push('flushed');
        }
      }
      const app = await boot({ providers: [Operator, ...scoped] });
      expect(await needsNoTimer(app.get(BeanManager).event().fireAsync(new Stop()))).toBe(true);
      expect([steps, logged.error]).toEqual([['flushed', 'closed'], []]);
    },
  );
});
