import { describe, expect, it } from '@jest/globals';
import { Injectable } from '@nestjs/common';
import {
  Alternative,
  Any,
  BeanManager,
  Implements,
  InjectAll,
  Lookup,
  Named,
  Observes,
  Priority,
  Produces,
  Reserve,
  Startup,
} from 'nestjs-cdi';
import { moduleOf, needs, PayBy, payments, Payments, subclass, trace } from '../resolution/fixtures.js';
import { boot } from '../../support/boot.js';

const Card = payments('Card');
const selected = [Alternative(), Priority(1)];
const Fake = payments('Fake', ...selected);

async function built(...providers): Promise<string[]> {
  trace.length = 0;
  await boot({ providers });
  return trace.toSorted();
}

describe('a bean that an application-wide alternative displaces', () => {
  it('is not built, however it is provided', async () => {
    @Injectable()
    class Till {
      @Produces() open(): Payments {
        return new Card();
      }
    }
    const forms = [
      [Card],
      [Till],
      [{ provide: Payments, useClass: Card }],
      [{ provide: Payments, useFactory: () => new Card() }],
      [Card, { provide: Payments, useExisting: Card }],
    ];
    for (const providers of forms) {
      expect(await built(...providers, Fake, needs(Payments))).toEqual(['Fake']);
      expect(await built(...providers, Fake)).toEqual(['Fake']);
    }
  });

  it('is not built when the alternative extends it, has a name, or beats it in a lookup', async () => {
    abstract class Stubbed extends Payments {}
    expect(await built(Card, subclass(Card, 'Fake', ...selected))).toEqual(['Fake']);
    expect(await built(Card, payments('Fake', Named(), ...selected))).toEqual(['Fake']);
    expect(await built(Card, subclass(Stubbed, 'Fake', ...selected), needs(Object, Lookup(Payments)))).toEqual([
      'Fake',
    ]);
  });

  it('is built if a point, a list or a lookup still needs it', async () => {
    for (const user of [needs(Card), needs(Array, InjectAll(Payments)), needs(Object, Lookup(Card))])
      expect(await built(Card, Fake, needs(Payments), user)).toEqual(['Card', 'Fake']);
  });

  it('ALT-10 is built for its own observers and producers', async () => {
    @Injectable()
    class Listening extends Payments {
      hear(@Observes() _: Startup) {
        trace.push('heard');
      }
    }
    @Injectable()
    class Producing extends Payments {
      @Produces() fee(): number {
        trace.push('produced');
        return 3;
      }
    }
    expect(await built(Listening, Fake, needs(Payments))).toEqual(['Fake', 'Listening', 'heard']);
    expect(await built(Producing, Fake, needs(Payments))).toEqual(['Fake', 'Producing', 'produced']);
  });

  it("is built once, with Nest's hooks, when code asks for it after all", async () => {
    @Injectable()
    class Live extends Payments {
      onModuleInit() {
        trace.push('connected');
      }
      onModuleDestroy() {
        trace.push('disconnected');
      }
    }
    const app = await boot({ providers: [Live, Fake] });
    expect(trace).toEqual(['Fake']);
    expect(app.get(Live)).toBe(app.get(BeanManager).select(Live).get());
    await app.close();
    expect(trace).toEqual(['Fake', 'Live', 'connected', 'disconnected']);
  });

  it('may be an outranked alternative, or a reserve that is not needed', async () => {
    expect(await built(Fake, payments('Better', Alternative(), Priority(2)))).toEqual(['Better']);
    const Spare = payments('Spare', Reserve());
    expect(await built(Spare, Card)).toEqual(['Card']);
    expect(await built(Spare, { provide: Payments, useClass: Card })).toEqual(['Card']);
  });
});

describe('a bean that is not displaced', () => {
  it("is one that only a module's own descriptor replaces", async () => {
    const Local = payments('Local', Alternative());
    const providers = [Card, Local, needs(Payments)];
    await boot({ imports: [moduleOf('Shop', { providers }, { descriptor: { alternatives: [Local] } })] });
    expect(trace.toSorted()).toEqual(['Card', 'Local']);
  });

  it('shares only a far base class with the alternative', async () => {
    abstract class Mailer extends Payments {}
    const providers = [Card, subclass(Mailer, 'Smtp'), subclass(Mailer, 'Outbox', ...selected), needs(Mailer)];
    expect(await built(...providers)).toEqual(['Card', 'Outbox']);
  });

  it('is one of several that share its parent class', async () => {
    expect(await built(Card, payments('Cash'), Fake)).toEqual(['Card', 'Cash', 'Fake']);
  });

  it('shares its parent class, but does another job', async () => {
    @Injectable()
    class Poller extends Payments {
      onModuleInit() {}
      poll() {}
    }
    @Injectable()
    @Alternative()
    @Priority(1)
    @Implements('mailer')
    class Outbox extends Payments {
      onModuleInit() {}
      send() {}
    }
    expect(await built(Poller, Outbox, needs('mailer'))).toEqual(['Outbox', 'Poller']);
  });

  it('is merely within reach of a wide lookup', async () => {
    const Job = { provide: 'job', useFactory: () => trace.push('job') };
    const lookups = [needs(Object, Lookup(Object), Any()), needs(Object, Lookup(Payments), Any())];
    expect(await built(Job, payments('Cheque', PayBy('cheque')), Fake, ...lookups)).toEqual(['Cheque', 'Fake', 'job']);
  });
});
