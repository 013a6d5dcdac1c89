import { describe, expect, it } from '@jest/globals';
import { Inject, Injectable } from '@nestjs/common';
import * as cdi from 'nestjs-cdi';
import { Log, Logged, trace } from '../interception/tracing.js';
import { boot, problemsOf } from '../support/boot.js';

/** The API as JavaScript sees it. */
const js: any = { ...cdi, Logged, Fast: cdi.defineQualifier('Fast'), Mock: cdi.defineStereotype('Mock', []) };

describe('an annotation that is not called', () => {
  it.each(['Logged', 'Fast', 'Mock', 'Named', 'Priority', 'RequestScoped', 'Interceptor', 'IfEnvironment'])(
    '@%s throws on a class',
    (name) => {
      expect(() => Reflect.decorate([js[name]], class {})).toThrow(`Write @${name}(`);
    },
  );

  it.each(['Logged', 'Produces', 'Implements', 'Observes', 'Delegate'])(
    '@%s throws on a member or parameter, static or not',
    (name) => {
      class Bean {
        static make() {}
        run() {}
      }
      for (const [holder, key] of [
        [Bean.prototype, 'run'],
        [Bean.prototype, 'field'],
        [Bean, 'make'],
        [Bean, 'field'],
      ] as const) {
        const descriptor = Object.getOwnPropertyDescriptor(holder, key);
        expect(() => Reflect.decorate([js[name]], holder, key, descriptor)).toThrow(`Write @${name}()`);
      }
      expect(() => js[name](Bean, undefined, 0)).toThrow(`Write @${name}()`);
      expect(() => js[name](Bean.prototype, 'run', 0)).toThrow(`Write @${name}()`);
    },
  );

  it('stops start-up where a class is a valid argument, and so could not be told from one', async () => {
    const Replaced: any = Reflect.decorate([js.Implements], class Bean {});
    expect((await problemsOf({ providers: [Replaced] }))[0].message).toContain(
      '@Implements was used without being called',
    );
  });
});

it.each<[string, () => unknown]>([
  ['needs a name', () => js.defineQualifier('')],
  ['unknown option "nonBinding"', () => js.defineInterceptorBinding('A', { nonBinding: ['role'] })],
  ['"nonbinding" of @A must be an array', () => js.defineQualifier('A', { nonbinding: 'role' })],
  ['options of @A must be an object', () => js.defineInterceptorBinding('A', [Logged()])],
  ['includes of @A must be an array', () => js.defineStereotype('A', Logged())],
  ['includes Logged without calling it', () => js.defineStereotype('A', [Logged])],
  ['Look for a circular import', () => js.defineStereotype('A', [undefined])],
  ['not an interceptor binding', () => js.defineInterceptorBinding('A', { includes: [js.Fast()] })],
  ['experimentalDecorators', () => js.Logged()(class {}, { kind: 'class' })],
])('refuses a bad definition or use, saying "%s"', (message, misuse) => {
  expect(misuse).toThrow(message);
});

// Decorators that are applied by hand get no emitted types, just as with esbuild and tsx.
describe('without emitted types', () => {
  class Clock {}
  const clock = { provide: Clock, useValue: new Clock() };

  it('works where each type is written', async () => {
    class Alarm {
      constructor(readonly clock) {}
      make() {
        return 'tone';
      }
      hear(_date, tone) {
        trace.push(tone);
      }
    }
    cdi.Produces('tone')(Alarm.prototype, 'make');
    Inject('tone')(Alarm.prototype, 'hear', 1);
    cdi.Observes(Date)(Alarm.prototype, 'hear', 0);
    Inject(Clock)(Alarm, undefined, 0);
    cdi.Default()(Alarm, undefined, 0);
    Reflect.decorate([Injectable(), Logged()], Alarm);

    const app = await boot({ providers: [Log, clock, Alarm] });
    await app.get(cdi.BeanManager).event().fire(new Date());
    expect([app.get(Alarm).clock, trace]).toEqual([clock.useValue, ['Log:make', 'Log:hear', 'tone']]);
  });

  it.each<[string, (type: any) => void]>([
    ['a qualified parameter', (type) => js.Fast()(type, undefined, 0)],
    ['a plain parameter of an annotated class', (type) => Logged()(type)],
    ['a qualified property', (type) => js.Fast()(type.prototype, 'field')],
    ['a producer', (type) => cdi.Produces()(type.prototype, 'run')],
    ['an observer', (type) => cdi.Observes()(type.prototype, 'run', 0)],
    ["an observer's other parameter", (type) => cdi.Observes(Date)(type.prototype, 'run', 0)],
  ])('says why %s cannot work', async (what, annotate) => {
    class Bean {
      constructor(_clock) {}
      run(_date, _clock) {}
    }
    annotate(Bean);
    if (!/^a (qualified|plain) parameter/.test(what)) Inject(Clock)(Bean, undefined, 0);
    Injectable()(Bean);
    expect((await problemsOf({ providers: [Log, clock, Bean] }))[0]).toEqual({
      code: 'missing-type',
      message: expect.stringContaining('esbuild'),
    });
  });
});
