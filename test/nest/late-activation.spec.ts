import { describe, expect, it } from '@jest/globals';
import { Injectable, type Type } from '@nestjs/common';
import { LazyModuleLoader } from '@nestjs/core';
import {
  Alternative,
  BeanManager,
  Decorator,
  defineInterceptorBinding,
  defineQualifier,
  Delegate,
  IfEnvironment,
  InjectAll,
  Instance,
  Lookup,
  PostConstruct,
  Priority,
  Specializes,
} from 'nestjs-cdi';
import { marker, Marked, moduleOf, target } from '../deployment/archives/support.js';
import { boot, type Setup } from '../support/boot.js';

const load = (app, module: Type) => app.get(LazyModuleLoader).load(() => module);

/** The codes with which a running application refuses a module. */
async function refusalsOf(running: Setup, module: Type): Promise<string[]> {
  return load(await boot(running), module).then(
    () => [],
    ({ problems }) => problems.map(({ code }) => code),
  );
}

function prioritized(type: Type): Type {
  Priority(1)(type);
  return type;
}

@Injectable()
class Greeter {
  greet() {
    return 'hi';
  }
}
const Greeting = moduleOf('Greeting', { providers: [Greeter], exports: [Greeter] });

function loud(): Type {
  @Decorator()
  class Loud {
    constructor(@Delegate() private readonly greeter: Greeter) {}
    greet() {
      return this.greeter.greet().toUpperCase();
    }
  }
  return Loud;
}

describe('an application-wide interceptor that is loaded lazily', () => {
  const Late = moduleOf('Late', { providers: [prioritized(marker('Tardy'))] });

  @Injectable()
  @Marked()
  class BoundClass {
    run() {}
  }

  it.each([
    ['method', target('BoundMethod')],
    ['class', BoundClass],
  ])('is refused when a running bean has its binding on a %s', async (_, bound) => {
    expect(await refusalsOf({ providers: [bound] }, Late)).toEqual(['late-activation']);
  });

  it('is accepted when only another interceptor, or a bean that is switched off, has its binding', async () => {
    const Off = target('Off');
    IfEnvironment('production')(Off);
    expect(await refusalsOf({ providers: [Off, prioritized(marker('Early'))] }, Late)).toEqual([]);
  });

  it('is accepted when no running bean has all of its bindings', async () => {
    const Both = prioritized(marker('Both'));
    defineInterceptorBinding('Timed')()(Both);
    expect(await refusalsOf({ providers: [BoundClass] }, moduleOf('Late', { providers: [Both] }))).toEqual([]);
  });

  it('is accepted when it is switched off itself', async () => {
    const Off = prioritized(marker('Off'));
    IfEnvironment('production')(Off);
    expect(await refusalsOf({ providers: [BoundClass] }, moduleOf('Late', { providers: [Off] }))).toEqual([]);
  });

  it('applies only to what is loaded from then on, once it is allowed', async () => {
    const [Before, After] = [target('Before'), target('After')];
    const app = await boot({ providers: [Before], allow: [{ code: 'late-activation', subject: 'Tardy' }] });
    await load(app, Late);
    const later = await load(app, moduleOf('Later', { providers: [After] }));
    expect([app.get(Before).run(), later.get(After).run()]).toEqual(['x', 'Tardy(x)']);
  });
});

describe('an application-wide decorator that is loaded lazily', () => {
  const Late = moduleOf('Late', { providers: [prioritized(loud())] });

  it('is refused when a running bean has its type', async () => {
    expect(await refusalsOf({ imports: [Greeting] }, Late)).toEqual(['late-activation']);
  });

  it('is accepted when none has', async () => {
    expect(await refusalsOf({ providers: [target('Other')] }, Late)).toEqual([]);
  });
});

describe('a replacement that is loaded lazily', () => {
  const Formal = defineQualifier('Formal');
  @Injectable()
  @Alternative()
  @Priority(1)
  @Formal()
  class Butler extends Greeter {}
  const Late = moduleOf('Late', { providers: [Butler] });

  @Injectable()
  class Collects {
    @InjectAll(Greeter) greeters: Greeter[];
  }
  @Injectable()
  class LooksUp {
    @Lookup(Greeter) @Formal() greeters: Instance<Greeter>;
  }
  @Injectable()
  class WantsDefault {
    constructor(readonly greeter: Greeter) {}
  }

  it.each([
    ['is refused when a running bean has collected its type', Collects, ['late-activation']],
    ['is accepted when a running bean only looks it up', LooksUp, []],
    ['is accepted when running beans ask for other qualifiers', WantsDefault, []],
  ])('%s', async (_, consumer, codes) => {
    expect(await refusalsOf({ imports: [Greeting], providers: [consumer] }, Late)).toEqual(codes);
  });

  it('is accepted when only its own module selects it', async () => {
    @Injectable()
    @Alternative()
    class Local extends Greeter {}
    const Own = moduleOf('Own', { providers: [Local] }, { descriptor: { alternatives: [Local] } });
    expect(await refusalsOf({ imports: [Greeting], providers: [WantsDefault] }, Own)).toEqual([]);
  });

  it('cannot specialize a running bean', async () => {
    @Injectable()
    @Specializes()
    class Special extends Greeter {}
    const codes = await refusalsOf({ imports: [Greeting] }, moduleOf('Late', { providers: [Special] }));
    expect(codes).toEqual(['late-activation']);
  });
});

describe("a lazily loaded module's descriptor", () => {
  @Injectable()
  @Alternative()
  class Fake extends Greeter {}
  const [Idle, Loud] = [marker('Idle'), loud()];

  it.each([
    ['interceptors', Idle],
    ['decorators', Loud],
    ['alternatives', Fake],
  ])('cannot enable %s that start-up left out', async (list, type) => {
    const Late = moduleOf('Late', {}, { descriptor: { [list]: [type] } });
    expect(await refusalsOf({ providers: [Idle, Loud, Fake] }, Late)).toEqual(['late-activation']);
  });

  it('may list what belongs to another environment', async () => {
    const Elsewhere = marker('Elsewhere');
    IfEnvironment('production')(Elsewhere);
    const Late = moduleOf('Late', {}, { descriptor: { interceptors: [Elsewhere] } });
    expect(await refusalsOf({ providers: [Elsewhere] }, Late)).toEqual([]);
  });

  it('selects an alternative and enables an interceptor that are running for another module', async () => {
    @Injectable()
    class Door {
      constructor(readonly greeter: Greeter) {}
      @Marked() run() {
        return 'x';
      }
    }
    const descriptor = { alternatives: [Fake], interceptors: [Idle] };
    const Fakes = moduleOf('Fakes', { providers: [Fake, Idle], exports: [Fake] }, { descriptor });
    const app = await boot({ imports: [Greeting, Fakes] });
    const late = await load(app, moduleOf('Late', { imports: [Greeting, Fakes], providers: [Door] }, { descriptor }));
    expect(late.get(Door).greeter).toBe(app.get(Fake));
    expect(late.get(Door).run()).toBe('Idle(x)');
  });
});

it('takes the beans of a lazily loaded module that failed to start out of the application, and no others', async () => {
  @Injectable()
  class Broken {
    @PostConstruct() start() {
      throw new Error('no licence');
    }
  }
  const app = await boot({ imports: [Greeting] });
  await expect(load(app, moduleOf('Late', { providers: [Broken] }))).rejects.toThrow('no licence');
  const beans = app.get(BeanManager);
  expect([beans.select(Broken).isUnsatisfied(), beans.select(Greeter).isResolvable()]).toEqual([true, true]);
  expect(JSON.stringify(beans.describe())).not.toContain('"Late"');
});
