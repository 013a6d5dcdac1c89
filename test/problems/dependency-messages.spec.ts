import { describe, it } from '@jest/globals';
import { Inject, Injectable, Scope } from '@nestjs/common';
import * as cdi from 'nestjs-cdi';
import { descriptorFile, expectFailure, moduleNamed } from './support.js';

const PayBy = cdi.defineQualifier<string>('PayBy');
abstract class PaymentProcessor {}

describe('the whole message for', () => {
  it('two consumers of one missing bean', async () => {
    @Injectable()
    @cdi.Alternative()
    @PayBy('cheque')
    class ChequeProcessor extends PaymentProcessor {}
    @Injectable()
    @PayBy('card')
    class CardProcessor extends PaymentProcessor {}
    @Injectable()
    class Checkout {
      constructor(
        readonly beans: cdi.BeanManager,
        @PayBy('cheque') readonly processor: PaymentProcessor,
      ) {}
    }
    @Injectable()
    class Refunds {
      @PayBy('cheque') processor: PaymentProcessor;
    }
    const imports = [moduleNamed('ShopModule', { providers: [ChequeProcessor, CardProcessor, Checkout, Refunds] })];
    await expectFailure('unsatisfied', { imports, descriptor: descriptorFile('beans') });
  });

  it('every kind of near miss', async () => {
    @Injectable()
    @PayBy('card')
    class Qualified extends PaymentProcessor {}
    @Injectable()
    @cdi.Alternative()
    class NotEnabled extends PaymentProcessor {}
    @Injectable()
    class NotExported extends PaymentProcessor {}
    @Injectable()
    class NotImported extends PaymentProcessor {}
    class NotDiscovered extends PaymentProcessor {}
    @Injectable()
    class Excluded extends PaymentProcessor {}
    @Injectable()
    @cdi.Vetoed()
    class Vetoed extends PaymentProcessor {}
    @Injectable()
    class Specialized extends PaymentProcessor {}
    @Injectable()
    @cdi.Specializes()
    @PayBy('cash')
    class Specializer extends Specialized {}
    @Injectable()
    @cdi.IfEnvironment('production')
    class Elsewhere extends PaymentProcessor {}
    @Injectable()
    @cdi.Typed()
    class Untyped extends PaymentProcessor {}
    @Injectable()
    class Checkout {
      constructor(readonly processor: PaymentProcessor) {}
    }
    PayBy('cash')(Specialized);
    const providers = [
      Qualified,
      NotEnabled,
      NotDiscovered,
      Excluded,
      Vetoed,
      Specialized,
      Specializer,
      Elsewhere,
      Untyped,
    ];
    const hidden = moduleNamed('HiddenModule', { providers: [NotExported] });
    const far = moduleNamed('FarModule', { providers: [NotImported], exports: [NotImported] });
    const shop = moduleNamed('ShopModule', { imports: [hidden], providers: [...providers, Checkout] });
    await expectFailure('near-misses', { imports: [shop, far], descriptor: { excludes: [{ name: 'Excluded' }] } });
  });

  it('two modules that each need a fix of their own', async () => {
    @Injectable()
    class Clock {}
    @Injectable()
    class Timetable {
      constructor(readonly clock: Clock) {}
    }
    const imports = ['TrainModule', 'BusModule'].map((name) => moduleNamed(name, { providers: [Timetable] }));
    await expectFailure('two-fixes', {
      imports: [...imports, moduleNamed('TimeModule', { providers: [Clock], exports: [Clock] })],
    });
  });

  it('more consumers than anybody would read', async () => {
    const providers = Array.from({ length: 30 }, (_, index) => ({
      provide: `job${index}`,
      inject: ['queue'],
      useFactory() {},
    }));
    await expectFailure('many-consumers', { providers });
  });

  it('the global Event', async () => {
    @Injectable()
    class Checkout {
      constructor(readonly paid: Event) {}
    }
    await expectFailure('global-event', { providers: [Checkout] });
  });

  it('several problems at once', async () => {
    interface Clock {
      now(): Date;
    }
    @Injectable()
    class Card extends PaymentProcessor {}
    @Injectable()
    class Cash extends PaymentProcessor {}
    @Injectable({ scope: Scope.REQUEST })
    class Visitor {}
    @cdi.ApplicationScoped()
    class Checkout {
      constructor(
        readonly processor: PaymentProcessor,
        readonly clock: Clock,
        readonly visitor: Visitor,
      ) {}
    }
    abstract class Egg {}
    @Injectable()
    class Hen {
      constructor(readonly egg: Egg) {}
    }
    @Injectable()
    class BrownEgg extends Egg {
      constructor(@Inject(Hen) readonly hen: Hen) {
        super();
      }
    }
    await expectFailure('several', { providers: [Card, Cash, Visitor, Checkout, Hen, BrownEgg] });
  });
});
