import { afterEach, describe, expect, it, jest } from '@jest/globals';
import { Inject, Injectable } from '@nestjs/common';
import { LazyModuleLoader } from '@nestjs/core';
import { Disposes, Observes, PreDestroy, Produces, Startup } from 'nestjs-cdi';
import { moduleOf, needs, trace, turn } from '../../deployment/resolution/fixtures.js';
import { boot, codesOf, compile } from '../../support/boot.js';
import { resource } from './resource.js';

afterEach(() => void jest.useRealTimers());

const Pool = resource('Pool');
const Broken = resource('Broken', { needs: [Pool], fails: 'start' });
const turns = async (count: number) => {
  for (let done = 0; done < count; done++) await turn();
};

describe('a start-up that fails', () => {
  it('LIF-08 builds nothing if deployment finds a problem', async () => {
    expect(await codesOf({ providers: [Pool, needs('missing')] })).toEqual(['unsatisfied-dependency']);
    expect(trace).toEqual([]);
  });

  it('destroys and disposes of what was built before it rejects', async () => {
    @Injectable()
    class Maker {
      @Produces('socket') open(@Inject(Pool) _: unknown) {
        return {};
      }
      close(@Disposes('socket') _: unknown) {
        trace.push('disposed');
      }
    }
    const plain = { provide: 'plain', useFactory: () => Promise.reject(new Error('no disk')), inject: ['socket'] };
    await expect(compile({ providers: [Pool, Maker, plain] })).rejects.toThrow('no disk');
    expect(trace).toEqual(['+Pool', 'disposed', '-Pool']);
  });

  it('waits for what is still starting, destroys it first, and begins nothing more', async () => {
    const Slow = resource('Slow', { needs: [Pool], starting: () => turns(5) });
    @Injectable()
    class Later {
      constructor(@Inject(Slow) _: unknown) {
        trace.push('Later was built');
      }
      @PreDestroy() end() {}
    }
    await expect(compile({ providers: [Pool, Broken, Slow, Later] })).rejects.toThrow('Broken cannot start');
    expect(trace).toEqual(['+Pool', '+Slow', '-Slow', '-Pool']);
  });

  it('does not wait for ever, and destroys a straggler when it arrives', async () => {
    jest.useFakeTimers({ doNotFake: ['setImmediate', 'nextTick'] });
    let arrive: (value?: unknown) => void;
    const Stuck = resource('Stuck', { starting: () => new Promise((resolve) => (arrive = resolve)) });
    const failed = expect(compile({ providers: [Pool, Broken, Stuck] })).rejects.toThrow('Broken cannot start');
    await turns(10);
    jest.advanceTimersByTime(5000);
    await failed;
    arrive!();
    await turns(3);
    expect(trace).toEqual(['+Pool', '-Pool', '+Stuck', '-Stuck']);
  });

  it('of a lazily loaded module destroys only what that module built', async () => {
    const app = await boot({ providers: [resource('Running')] });
    const loading = app.get(LazyModuleLoader).load(() => moduleOf('Late', { providers: [Pool, Broken] }));
    await expect(loading).rejects.toThrow('Broken cannot start');
    expect(trace).toEqual(['+Running', '+Pool', '-Pool']);
  });

  it('in a hook or an observer of Startup leaves an application that close() releases', async () => {
    @Injectable()
    class Refusing {
      hear(@Observes() _: Startup) {
        throw new Error('not today');
      }
    }
    const hook = { provide: 'hook', useValue: { onModuleInit: () => Promise.reject(new Error('not today')) } };
    for (const provider of [Refusing, hook]) {
      const app = (await compile({ providers: [Pool, provider] })).createNestApplication();
      await expect(app.init()).rejects.toThrow('not today');
      await app.close();
      expect(trace.splice(0)).toEqual(['+Pool', '-Pool']);
    }
  });
});
