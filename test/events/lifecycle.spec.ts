import { afterEach, beforeEach, describe, expect, it, jest } from '@jest/globals';
import { Global, Injectable, Module } from '@nestjs/common';
import { LazyModuleLoader } from '@nestjs/core';
import { BeanManager, Event, Observes, ObservesAsync, PostConstruct, Shutdown, Startup } from 'nestjs-cdi';
import { boot, closeAfterTest, compile, logged } from '../support/boot.js';
import { Failures, latch, nextTurn } from './support.js';

class Note {
  constructor(readonly text: string) {}
}
const log: string[] = [];
beforeEach(() => void (log.length = 0));

@Injectable()
class Diary {
  now(@Observes() { text }: Note) {
    log.push(text);
  }
  later(@ObservesAsync() { text }: Note) {
    log.push(`${text}, later`);
  }
}

@Injectable()
class Eager {
  constructor(private readonly notes: Event<Note>) {
    void notes.fire(new Note('constructor'));
  }
  @PostConstruct() async ready() {
    await this.notes.fire(new Note('post-construct'));
    await this.notes.fireAsync(new Note('post-construct'));
  }
}

describe('start-up', () => {
  it('observers are live in the first onModuleInit', async () => {
    @Global()
    @Module({})
    class First {
      constructor(private readonly notes: Event<Note>) {}
      onModuleInit() {
        this.notes.fireSync(new Note('init'));
      }
    }

    await boot({ imports: [First], providers: [Diary] });

    expect(log).toEqual(['init']);
  });

  it('observers are live after a bare compile()', async () => {
    const app = closeAfterTest(await compile({ providers: [Diary] }));

    await app.get(BeanManager).event().fire(new Note('compiled'));

    expect(log).toEqual(['compiled']);
  });

  it('what is fired while beans are built is delivered, in order, once they exist', async () => {
    await closeAfterTest(await compile({ providers: [Eager, Diary] })).close();

    expect(log).toEqual(['constructor', 'post-construct', 'post-construct, later']);
  });

  it('an observer that fails on such an event stops start-up', async () => {
    @Injectable()
    class Picky {
      hear(@Observes() _: Note) {
        throw new Error('too early');
      }
    }

    await expect(boot({ providers: [Eager, Picky] })).rejects.toThrow('too early');
  });

  it('fireSync() in a constructor is refused', async () => {
    @Injectable()
    class Hasty {
      constructor(notes: Event<Note>) {
        notes.fireSync(new Note('constructor'));
      }
    }

    await expect(boot({ providers: [Hasty, Diary] })).rejects.toThrow(/still being built.*onModuleInit/);
  });

  it('a bad payload in a constructor reaches a handler that is built later', async () => {
    @Injectable()
    class Careless {
      constructor(notes: Event<Note>) {
        void notes.fireAsync({ text: 'plain' });
      }
    }
    const handler = { provide: Failures, useFactory: () => nextTurn().then(() => new Failures()) };

    const app = await boot({ providers: [Careless, handler] });

    expect(app.get(Failures).lines).toEqual([expect.stringMatching(/fireAsync\(\) in Careless: A plain object/)]);
  });
});

describe('a lazily loaded module', () => {
  it('hears what its own constructors fire, and what an Event in use fires afterwards', async () => {
    @Module({ providers: [Eager, Diary] })
    class Lazy {}
    const app = await boot({});
    const notes = app.get(BeanManager).event();
    await notes.fire(new Note('before'));

    await app.get(LazyModuleLoader).load(() => Lazy);
    await notes.fire(new Note('after'));

    expect(log.filter((line) => !line.endsWith('later'))).toEqual(['constructor', 'post-construct', 'after']);
  });

  it('leaves no observer behind if it fails to start', async () => {
    @Injectable()
    class Picky {
      hear(@Observes() { text }: Note) {
        throw new Error(`heard ${text}`);
      }
    }
    @Module({ providers: [Eager, Picky] })
    class Lazy {}
    const app = await boot({});

    await expect(app.get(LazyModuleLoader).load(() => Lazy)).rejects.toThrow('heard constructor');
    await expect(app.get(BeanManager).event().fire(new Note('after'))).resolves.toBeUndefined();
  });
});

describe('Startup and Shutdown', () => {
  it('come after every start hook and before every stop hook, and are awaited', async () => {
    @Injectable()
    class Service {
      onApplicationBootstrap() {
        log.push('bootstrap');
      }
      onModuleDestroy() {
        log.push('destroy');
      }
      async start(@Observes() _: Startup) {
        await nextTurn();
        log.push('Startup');
      }
      async stop(@Observes() _: Shutdown) {
        await nextTurn();
        log.push('Shutdown');
        throw new Error('untidy');
      }
    }

    const app = await boot({ providers: [Service] });
    expect(log).toEqual(['bootstrap', 'Startup']);
    await app.close();

    expect(log.slice(2)).toEqual(['Shutdown', 'destroy']);
    expect(logged.error).toEqual([expect.stringMatching(/untidy/)]);
  });
});

describe('shutdown', () => {
  afterEach(() => void jest.useRealTimers());

  it('waits for asynchronous observers, and for those that they start, before any stop hook', async () => {
    @Injectable()
    class Relay {
      constructor(private readonly notes: Event<Note>) {}
      async pass(@ObservesAsync() { text }: Note) {
        await nextTurn();
        log.push(text);
        if (text === 'first') void this.notes.fireAsync(new Note('second'));
      }
      onModuleDestroy() {
        log.push('destroy');
      }
    }
    const app = await boot({ providers: [Relay] });

    void app.get(BeanManager).event().fireAsync(new Note('first'));
    await app.close();

    expect(log).toEqual(['first', 'second', 'destroy']);
  });

  it('gives up after ten seconds in all, and says which observer it abandoned with which event', async () => {
    @Injectable()
    class Stuck {
      wait(@ObservesAsync() _: Note) {
        return latch();
      }
    }
    const app = await boot({ providers: [Stuck, Diary, Failures] });
    const failures = app.get(Failures);
    const note = new Note('lost');
    jest.useFakeTimers({ doNotFake: ['nextTick', 'setImmediate'] });

    void app.get(BeanManager).event().fireAsync(note);
    const closing = app.close();
    await nextTurn();
    await jest.advanceTimersByTimeAsync(9999);
    expect(failures.all).toEqual([]);
    await jest.advanceTimersByTimeAsync(1);
    await closing;

    expect(failures.lines).toEqual([expect.stringMatching(/^Stuck.wait: It was still running after 10 seconds/)]);
    expect(failures.all[0].payload).toBe(note);
  });
});
