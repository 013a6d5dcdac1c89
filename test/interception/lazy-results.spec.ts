import { Readable } from 'node:stream';
import { describe, expect, it } from '@jest/globals';
import { Injectable } from '@nestjs/common';
import { AroundInvoke, Interceptor, InvocationContext, Priority } from 'nestjs-cdi';
import { BehaviorSubject, firstValueFrom, range, take, tap } from 'rxjs';
import { boot } from '../support/boot.js';
import { Logged, trace } from './tracing.js';

@Interceptor()
@Logged()
@Priority(1)
class Reporter {
  @AroundInvoke() around(call: InvocationContext) {
    return call.proceedWith({
      onResult: (value) => trace.push(`result ${typeof value === 'object' ? 'object' : String(value)}`),
      onError: (error) => trace.push(`error ${(error as Error).message}`),
      onFinally: () => trace.push('finally'),
    });
  }
}

@Injectable()
@Logged()
class Source {
  give<T>(result: T): T {
    return result;
  }
  self() {
    return this;
  }
  async *[Symbol.asyncIterator]() {}
}

const start = async () => (await boot({ providers: [Reporter, Source] })).get(Source);
const failure = new Error('refused');

class Query {
  #limit = 0;
  limit(limit: number) {
    this.#limit = limit;
    return this;
  }
  clone() {
    return new Query().limit(this.#limit);
  }
  exec() {
    trace.push('ran');
    return this.#limit < 0 ? Promise.reject(failure) : Promise.resolve(this.#limit);
  }
  then(resolve, reject) {
    return this.exec().then(resolve, reject);
  }
  catch(reject) {
    return this.exec().catch(reject);
  }
}

describe('proceedWith() around a query', () => {
  it('does not start it, keeps its methods, and reports each run', async () => {
    const query = (await start()).give(new Query()).limit(3);
    expect([query instanceof Query, trace]).toEqual([true, []]);
    expect([await query, await query.clone().limit(4), await query.exec()]).toEqual([3, 4, 3]);
    expect(trace).toEqual([3, 4, 3].flatMap((rows) => ['ran', `result ${rows}`, 'finally']));
  });

  it('reports a failure when it happens, even if the caller catches it', async () => {
    const query = (await start()).give(new Query()).limit(-1);
    expect(await query.catch((error) => error)).toBe(failure);
    expect(trace).toEqual(['ran', 'error refused', 'finally']);
  });

  it('leaves the query itself unchanged, even if it is frozen or shared', async () => {
    const shared = Object.freeze({ then: (resolve) => resolve(1) });
    const source = await start();
    source.give(shared);
    expect([await source.give(shared), await shared, trace]).toEqual([1, 1, ['result 1', 'finally']]);
  });

  it('takes a promise with a then() of its own for one, and keeps what was added to a native promise', async () => {
    class Request extends Promise<number> {
      then(...callbacks): any {
        trace.push('sent');
        return Promise.resolve(1).then(...callbacks);
      }
    }
    const source = await start();
    const request = source.give(new Request(() => undefined));
    expect(trace).toEqual([]);
    const cancellable = source.give(Object.assign(Promise.resolve(2), { cancel: () => 'cancelled' }));
    expect([await cancellable, cancellable.cancel(), await request]).toEqual([2, 'cancelled', 1]);
    expect(trace).toEqual(['result 2', 'finally', 'sent', 'result 1', 'finally']);
  });
});

describe('proceedWith() around an iterator', () => {
  function* pages() {
    trace.push(`got ${String(yield 1)}`);
    yield 2;
    throw failure;
  }
  async function* asyncPages() {
    yield* pages();
  }
  class Cursor {
    #pages = asyncPages();
    [Symbol.asyncIterator]() {
      return { next: () => this.#pages.next() };
    }
    toArray() {
      return Promise.resolve([1, 2]);
    }
  }
  const KINDS: [string, () => any][] = [
    ['a generator', pages],
    ['an async generator', asyncPages],
    ['an async iterable', () => new Cursor()],
  ];

  it.each(KINDS)('reports the values of %s, and its failure when that happens', async (_, make) => {
    const result = (await start()).give(make());
    expect(trace).toEqual([]);
    const read = async () => {
      for await (const page of result) trace.push(`read ${page}`);
    };
    await expect(read()).rejects.toBe(failure);
    expect(trace).toEqual(['result 1', 'read 1', 'got undefined', 'result 2', 'read 2', 'error refused', 'finally']);
  });

  it.each(KINDS)('reports the end of %s that is left early', async (_, make) => {
    for await (const page of (await start()).give(make())) if (page === 1) break;
    expect(trace).toEqual(['result 1', 'finally']);
  });

  it('passes on what is sent to a generator, and reports its end once', () =>
    start().then((source) => {
      const generator = source.give(pages());
      const steps = [generator.next(), generator.next('a'), generator.return(undefined), generator.next()];
      expect(steps.map(({ done }) => done)).toEqual([false, false, true, true]);
      expect(trace).toEqual(['result 1', 'got a', 'result 2', 'finally']);
    }));

  it('reports a cursor that is read by toArray()', async () => {
    expect(await (await start()).give(new Cursor()).toArray()).toEqual([1, 2]);
    expect(trace).toEqual(['result object', 'finally']);
  });
});

describe('proceedWith()', () => {
  it('takes a stream, a strict proxy and the bean itself for values', async () => {
    const source = await start();
    const strict = new Proxy({}, { get: () => [][0]!['unknown'] });
    const values = [Readable.from([]), new ReadableStream(), strict];
    expect([...values.map((value) => source.give(value) === value), source.self() === source]).not.toContain(false);
    expect(trace).toEqual(Array(4).fill(['result object', 'finally']).flat());
  });

  it("keeps a Subject's own methods, and lets take() stop a synchronous source", async () => {
    const source = await start();
    const subject = source.give(new BehaviorSubject(1));
    subject.next(2);
    expect([subject.getValue(), await firstValueFrom(subject.pipe(take(1)))]).toEqual([2, 2]);
    const emitted = tap((value) => trace.push(`emitted ${String(value)}`));
    await firstValueFrom(source.give(range(5, 3).pipe(emitted)));
    expect(trace).toEqual(['result 2', 'finally', 'emitted 5', 'result 5', 'finally']);
  });
});
