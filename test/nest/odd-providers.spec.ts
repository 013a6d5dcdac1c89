import { describe, expect, it } from '@jest/globals';
import { Injectable, type Provider } from '@nestjs/common';
import { Test } from '@nestjs/testing';
import { BeanManager, CdiModule, Observes, RequestScoped } from 'nestjs-cdi';
import { trace, Traced, Tracer } from '../ecosystem/support.js';
import { logged, logger } from '../support/boot.js';

type Note = (what: string) => void;

/** A proxy that notes every trap that is triggered. */
function watched<T extends object>(target: T, note: Note): T {
  const trapFor = (_handler, trap: string) => {
    return (...args) => {
      note(typeof args[1] === 'object' ? trap : `${trap} ${String(args[1])}`);
      return Reflect[trap](...args);
    };
  };
  return new Proxy(target, new Proxy({}, { get: trapFor }));
}

function withGetters<T extends object>(holder: T, note: Note): T {
  for (const key of ['constructor', 'name', 'connection', Symbol.toStringTag])
    Object.defineProperty(holder, key, { enumerable: true, get: () => void note(String(key)) });
  return holder;
}

const oddities: Record<string, (note: Note) => unknown> = {
  'a proxy': (note) => watched({}, note),
  'a callable proxy': (note) => watched(() => undefined, note),
  'a proxy of an instance': (note) => watched(new (class Client {})(), note),
  'an object that inherits from a proxy': (note) => Object.create(watched({}, note)),
  'an object that holds proxies': (note) => ({ users: watched({}, note), query: watched(() => undefined, note) }),
  'an instance of a proxied class': (note) => new (watched(class Client {}, note))(),
  'an object with getters': (note) => withGetters({}, note),
  'an object that inherits getters': (note) => Object.create(withGetters({}, note)),
  'an object with no prototype': () => Object.create(null),
  'a frozen object': () => Object.freeze({}),
  'a primitive': () => 0,
  null: () => null,
};

const forms: Record<string, (odd) => Omit<Provider, 'provide'>> = {
  value: (odd) => ({ useValue: odd }),
  factory: (odd) => ({ useFactory: () => odd }),
  'async factory': (odd) => ({ useFactory: async () => odd }),
  constructor: (odd) => ({
    useClass: class {
      constructor() {
        return Object(odd) === odd ? odd : this;
      }
    },
  }),
};

abstract class Client {}
class Ping {}

@Injectable()
@Traced()
class User {
  constructor(readonly client: Client) {}
  hear(@Observes() _ping: Ping) {}
}
@RequestScoped()
class Visit {}

/** What an application's whole life does to the odd provider. */
async function touchesOf(makeOdd, form, withCdi: boolean): Promise<string[]> {
  const touches: string[] = [];
  const odd = makeOdd((what) => touches.push(what));
  const app = await Test.createTestingModule({
    imports: withCdi ? [CdiModule.forRoot({ descriptor: { interceptors: [Tracer] } })] : [],
    providers: [{ provide: Client, ...form(odd) }, { provide: 'client', ...form(odd) }, User, Tracer, Visit],
  })
    .setLogger(logger)
    .compile();
  await app.init();
  const { client } = app.get(User);
  expect(client === app.get(Client)).toBe(true);
  if (Object(odd) === odd) expect(client === odd).toBe(true);
  if (withCdi) {
    await app.get(BeanManager).event().fire(new Ping());
    app.get(BeanManager).describe();
  }
  await app.close();
  return touches;
}

describe.each(Object.entries(oddities))('an unrelated provider that is %s', (_oddity, makeOdd) => {
  it.each(Object.entries(forms))('is touched no more than plain Nest touches it, as a %s', async (_form, form) => {
    const byNest = new Set(await touchesOf(makeOdd, form, false));
    expect((await touchesOf(makeOdd, form, true)).filter((touch) => !byNest.has(touch))).toEqual([]);
    expect([trace, logged.warn]).toEqual([['User.hear'], []]);
  });
});
