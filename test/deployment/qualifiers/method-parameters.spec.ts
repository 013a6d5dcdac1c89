import { describe, expect, it } from '@jest/globals';
import { forwardRef, Inject, Injectable, Optional } from '@nestjs/common';
import fc from 'fast-check';
import { BeanManager, defineQualifier, DeploymentError, Disposes, Named, Observes, Produces } from 'nestjs-cdi';
import { boot, compile, problemsOf } from '../../support/boot.js';

class Ping {}
class Missing {}
@Injectable()
class Clock {}
const values = ['a', 'b', 'c'].map((token) => ({ provide: token, useValue: token.toUpperCase() }));

/** Fires a Ping, and returns what the observers of the class noted. */
async function heardBy(type: new (...args: any[]) => { heard: object }, ...others) {
  const app = await boot({ providers: [...values, Clock, type, ...others] });
  await app.get(BeanManager).event().fire(new Ping());
  return app.get(type).heard;
}

describe("Nest's @Inject() and @Optional() on the parameters of methods", () => {
  it('reach the right method among producers, disposers and observers', async () => {
    const Spare = defineQualifier('Spare');
    const disposed: unknown[] = [];
    @Injectable()
    class Mixed {
      heard: Record<string, unknown> = {};
      constructor(@Inject('c') readonly own: string) {}
      @Produces('joined') join(@Inject('a') a: string, @Inject('b') b: string) {
        return a + b;
      }
      first(@Observes() _ping: Ping, @Inject('b') b: string, @Optional() @Spare() spare: Clock) {
        this.heard.first = [this.own, b, spare];
      }
      @Inject() field: Clock;
      second(
        @Observes() _ping: Ping,
        @Inject() clock: Clock,
        @Optional() missing: Missing,
        @Inject('joined') joined: string,
      ) {
        this.heard.second = [clock, missing, joined];
      }
      close(@Disposes('joined') joined: string, @Inject(forwardRef(() => Clock)) clock: unknown) {
        disposed.push(joined, clock);
      }
    }
    const app = await compile({ providers: [...values, Clock, Mixed] });
    await app.get(BeanManager).event().fire(new Ping());
    expect(app.get(Mixed).heard).toEqual({
      first: ['C', 'B', undefined],
      second: [expect.any(Clock), undefined, 'AB'],
    });
    await app.close();
    expect(disposed).toEqual(['AB', expect.any(Clock)]);
  });

  it("are not passed from a base class's method to a subclass's", async () => {
    class Base {
      heard: Record<string, unknown> = {};
      base(@Observes() _ping: Ping, @Inject('a') a: string, @Optional() missing: Missing) {
        this.heard.base = [a, missing];
      }
    }
    @Injectable()
    class Derived extends Base {
      derived(@Observes() _ping: Ping, @Optional() missing: Missing, _clock: Clock, @Inject('b') b: string) {
        this.heard.derived = [missing, b];
      }
    }
    @Injectable()
    class Needy extends Base {
      needy(@Observes() _ping: Ping, @Optional() _clock: Clock, _missing: Missing) {}
    }
    expect(await heardBy(Derived)).toEqual({ base: ['A', undefined], derived: [undefined, 'B'] });
    expect(await problemsOf({ providers: [...values, Clock, Needy] })).toEqual([
      { code: 'unsatisfied-dependency', message: expect.stringContaining('parameter 2 of needy()') },
    ]);
  });

  it('go to the parameter that has no type of its own, where two methods could have them', async () => {
    @Injectable()
    class Two {
      heard: unknown[] = [];
      first(@Inject('a') a: string, @Observes() _ping: Ping) {
        this.heard.push(a);
      }
      @Produces('made') second(clock: Clock) {
        return this.heard.push(clock);
      }
    }
    expect(await heardBy(Two)).toEqual([expect.any(Clock), 'A']);
  });

  it('are refused rather than guessed at', async () => {
    @Injectable()
    class Two {
      first(@Inject('a') _clock: Clock, @Observes() _ping: Ping) {}
      @Produces('made') second(@Named('a') _name: string) {}
    }
    expect((await problemsOf({ providers: [...values, Clock, Two] }))[0].message).toMatch(
      /could belong to first\(\) or to second\(\).*first one of first\(\)/s,
    );
  });

  it('are refused on a static method, and on one that the container never calls', async () => {
    @Injectable()
    class OnStatic {
      static hear(@Observes() _ping: Ping, @Inject('a') _a: Clock) {}
    }
    @Injectable()
    class OnOrdinary {
      hear(@Observes() _ping: Ping) {}
      run(@Inject('a') _a: string) {}
    }
    expect((await problemsOf({ providers: [...values, Clock, OnStatic] }))[0].message).toContain(
      'Make hear() an instance method',
    );
    expect((await problemsOf({ providers: [...values, OnOrdinary] }))[0].message).toContain(
      'fits no injected parameter',
    );
  });

  it('give every generated class the right arguments, or refuse it only if an event parameter is not first', async () => {
    const method = fc.record({
      tokens: fc.array(fc.constantFrom('a', 'b', 'c', undefined), { maxLength: 3 }),
      eventAt: fc.nat(3),
      erased: fc.boolean(),
    });
    const holds = async (methods) => {
      class Generated {
        heard = {};
      }
      const expected = {};
      methods.forEach(({ tokens, eventAt, erased }, at) => {
        const key = `method${at}`;
        const parameters = tokens.toSpliced(eventAt, 0, Ping);
        Generated.prototype[key] = function (...args) {
          this.heard[key] = args;
        };
        expected[key] = parameters.map((one) =>
          typeof one === 'string' ? one.toUpperCase() : expect.any(one ?? Clock),
        );
        const types = parameters.map((one) => (one === Ping ? Ping : one && erased ? Object : Clock));
        Reflect.defineMetadata('design:paramtypes', types, Generated.prototype, key);
        for (const [index, one] of [...parameters.entries()].reverse())
          if (one) (one === Ping ? Observes() : Inject(one))(Generated.prototype, key, index);
      });
      Injectable()(Generated);
      const heard = await heardBy(Generated).catch((error) => error);
      if (heard instanceof DeploymentError && methods.some(({ eventAt }) => eventAt > 0))
        expect(heard.message).toContain('could belong to');
      else expect(heard).toEqual(expected);
    };
    await fc.assert(fc.asyncProperty(fc.array(method, { minLength: 1, maxLength: 4 }), holds), {
      seed: 7,
      numRuns: 200,
    });
  });
});
