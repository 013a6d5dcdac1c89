import { describe, expect, it } from '@jest/globals';
import { Inject, Injectable, Optional } from '@nestjs/common';
import {
  Alternative,
  ApplicationScoped,
  BeanManager,
  Decorator,
  defineQualifier,
  defineStereotype,
  Delegate,
  Dependent,
  Named,
  Observes,
  parseBeansXml,
  Priority,
  Produces,
  RequestScoped,
  Singleton,
  Vetoed,
} from 'nestjs-cdi';
import { boot, codesOf, logged, problemsOf } from '../../support/boot.js';
import { has, Marked, marker, Mock, moduleOf, target, warningCodes } from './support.js';

class Ping {}
abstract class Mailer {}
@Injectable()
class Shop {
  constructor(readonly mailer: Mailer) {}
}
class Bare extends Mailer {}
const all = { discoveryMode: 'all' } as const;
const none = { discoveryMode: 'none' } as const;

describe('mode annotated', () => {
  it.each([
    ['@Injectable()', Injectable()],
    ['@Singleton()', Singleton()],
    ['@ApplicationScoped()', ApplicationScoped()],
    ['@RequestScoped()', RequestScoped()],
    ['@Dependent()', Dependent()],
    ['a stereotype', defineStereotype('Service', [])()],
  ])('XML-03 discovers a class with %s', async (_, annotation: ClassDecorator) => {
    @annotation
    class Smtp extends Mailer {}
    expect((await boot({ providers: [Smtp, Shop] })).get(Shop).mailer).toBeInstanceOf(Smtp);
  });

  it('discovers the class of a custom provider', async () => {
    const app = await boot({ providers: [{ provide: 'mail', useClass: Bare }, Shop] });
    expect(app.get(Shop).mailer).toBe(app.get('mail'));
  });

  it.each([
    ['a qualifier', defineQualifier('Fast')()],
    ['@Named()', Named()],
    ['@Alternative()', Alternative()],
    ['@Priority()', Priority(1)],
    ['a binding', Marked()],
  ])('XML-03 refuses a provider with only %s, and says what to add', async (_, annotation: ClassDecorator) => {
    @annotation
    class Smtp {}
    expect(await problemsOf({ providers: [Smtp] })).toEqual([
      { code: 'undiscovered-class', message: expect.stringContaining('Add @Injectable()') },
    ]);
  });

  it('XML-02 refuses an observer or producer in an undiscovered provider', async () => {
    class Listener {
      on(@Observes() _ping: Ping) {}
    }
    class Factory {
      @Produces() make(): Ping {
        return new Ping();
      }
    }
    expect(await codesOf({ providers: [Listener, Factory] })).toEqual(['undiscovered-class', 'undiscovered-class']);
  });

  it.each(['', '<beans/>', '<beans version="1.0"/>'])(
    'XML-02 XML-04 XML-05 which %j means, leaves any other class a plain provider, and says so where it is missed',
    async (content) => {
      const descriptor = parseBeansXml(content);
      expect((await boot({ providers: [Bare], descriptor })).get(Bare)).toBeInstanceOf(Bare);
      expect(await problemsOf({ providers: [Bare, Shop], descriptor })).toEqual([
        { code: 'unsatisfied-dependency', message: expect.stringContaining('Bare is not discovered, as it has no') },
      ]);
    },
  );
});

describe('mode all', () => {
  it('XML-01 makes a bean of every provider, with its observers', async () => {
    class Listener {
      heard = 0;
      on(@Observes() _ping: Ping) {
        this.heard++;
      }
    }
    const app = await boot({ providers: [Bare, Shop, Listener], descriptor: all });
    await app.get(BeanManager).event().fire(new Ping());
    expect(app.get(Shop).mailer).toBeInstanceOf(Bare);
    expect(app.get(Listener).heard).toBe(1);
  });

  it('XML-08 with <trim/> drops the classes that have no annotation, and keeps a @Singleton()', async () => {
    @Singleton()
    class Smtp extends Mailer {}
    const providers = [Bare, Smtp, Shop];
    const descriptor = parseBeansXml('<beans bean-discovery-mode="all"><trim/></beans>');
    expect((await boot({ providers, descriptor })).get(Shop).mailer).toBeInstanceOf(Smtp);
    expect(await codesOf({ providers, descriptor: all })).toEqual(['ambiguous-dependency']);
  });

  it('XML-09 is what a trim needs, written or inherited', async () => {
    const imports = [moduleOf('Trimmed', {}, { descriptor: { trim: true } })];
    await boot({ imports, descriptor: all });
    expect(warningCodes()).toEqual([]);
    await boot({ imports });
    await boot({ descriptor: { trim: true } });
    expect(warningCodes()).toEqual(['ignored-descriptor-content', 'ignored-descriptor-content']);
  });
});

describe("the root's mode", () => {
  const providers = [Bare, Shop];

  it('is the default for a module with no descriptor, or whose object gives no mode', async () => {
    for (const feature of [undefined, { descriptor: {} }]) {
      const app = await boot({ imports: [moduleOf('Mail', { providers }, feature)], descriptor: all });
      expect(app.get(Shop).mailer).toBeInstanceOf(Bare);
    }
  });

  it("gives way to a module's own", async () => {
    const withMode = (descriptor) => [moduleOf('Mail', { providers }, { descriptor })];
    expect(await codesOf({ imports: withMode(parseBeansXml('')), descriptor: all })).toEqual([
      'unsatisfied-dependency',
    ]);
    expect((await boot({ imports: withMode(all), descriptor: none })).get(Shop).mailer).toBeInstanceOf(Bare);
  });
});

describe.each(['forFeature', 'archives'])('mode none, given through %s,', (way) => {
  function library(metadata, descriptor: object = none) {
    const module = moduleOf('Library', metadata, way === 'forFeature' ? { descriptor } : undefined);
    return { imports: [module], archives: way === 'archives' ? [{ module, descriptor }] : [] };
  }

  it('XML-01 applies and observes nothing, with one warning', async () => {
    const [Target, Audit] = [target('Target'), marker('Audit')];
    @RequestScoped()
    class Listener {
      heard = 0;
      on(@Observes() _ping: Ping) {
        this.heard++;
      }
      @Produces() make(): Mailer {
        return new Bare();
      }
    }
    @Mock()
    class Unselected {}
    @Decorator()
    class Loud {
      constructor(@Delegate(Target) readonly delegate: unknown) {}
      run() {
        return 'decorated';
      }
    }
    const app = await boot({
      ...library({ providers: [Target, Listener, Unselected] }),
      providers: [Audit, Loud],
      descriptor: { interceptors: [Audit], decorators: [Loud] },
    });
    await app.get(BeanManager).event().fire(new Ping());
    expect([app.get(Target).run(), app.get(Listener).heard]).toEqual(['x', 0]);
    expect([has(app, Mailer), has(app, Unselected)]).toEqual([false, true]);
    expect(logged.warn.filter((warning) => warning.includes('Library'))).toEqual([
      expect.stringMatching(/discovery mode is none.*Target.*Listener.*Unselected/s),
    ]);
  });

  @Injectable()
  class Smtp extends Mailer {}
  @Injectable()
  class Client {
    constructor(
      readonly smtp: Smtp,
      @Optional() @Inject(Mailer) readonly mailer?: Mailer,
    ) {}
  }

  it('leaves providers injectable by their own token only', async () => {
    const setup = library({ providers: [Smtp], exports: [Smtp] });
    expect((await boot({ ...setup, providers: [Client] })).get(Client).smtp).toBeInstanceOf(Smtp);
    const [{ message }] = await problemsOf({ ...setup, providers: [Shop] });
    expect(message).toContain('Smtp is in Library, whose discovery mode is none');
    expect(logged.warn).toEqual([]);
  });

  it("keeps the application's alternatives out of the module's own dependencies", async () => {
    @Mock()
    class FakeSmtp extends Smtp {}
    const descriptor = { alternativeStereotypes: [Mock] };
    const app = await boot({ ...library({ providers: [Smtp, Client] }), providers: [FakeSmtp], descriptor });
    expect(app.get(Client).smtp.constructor).toBe(Smtp);
    expect(app.get(Client).mailer).toBeUndefined();
  });

  it("is out of reach of the root's excludes", async () => {
    const app = await boot({ ...library({ providers: [Smtp] }), descriptor: { excludes: [{ name: 'Library.*' }] } });
    expect(has(app, Smtp)).toBe(true);
    expect(logged.warn).toEqual([expect.stringContaining('Library has discovery mode none')]);
  });

  it("warns that the module's own entries do nothing", async () => {
    await boot({ ...library({}, { ...none, interceptors: ['Audit'] }), providers: [marker('Audit')] });
    expect(warningCodes()).toEqual(['ignored-descriptor-content']);
  });
});

describe('a vetoed class', () => {
  const seen: string[] = [];
  @Vetoed()
  @Injectable()
  class Retired extends Mailer {
    constructor(@Inject('gone') readonly gone: unknown) {
      super();
    }
    on(@Observes() _ping: Ping) {
      seen.push('observed');
    }
    @Produces() make(): Ping {
      return new Ping();
    }
  }

  it.each(['annotated', 'all'] as const)(
    'XML-07 is removed in mode %s, with its observers and producers',
    async (discoveryMode) => {
      const app = await boot({ providers: [Retired], descriptor: { discoveryMode } });
      await app.get(BeanManager).event().fire(new Ping());
      expect([has(app, Retired), has(app, Ping), seen]).toEqual([false, false, []]);
    },
  );

  it('is named where it is missed', async () => {
    expect((await problemsOf({ providers: [Retired, Shop] }))[0].message).toContain('Retired is @Vetoed()');
  });

  it('can still be extended, or made by a producer', async () => {
    @Vetoed()
    class Base extends Mailer {}
    @Injectable()
    class Smtp extends Base {}
    @Vetoed()
    class Settings {}
    @Injectable()
    class Factory {
      @Produces() make(): Settings {
        return Object.assign(new Settings(), { produced: true });
      }
    }
    const app = await boot({ providers: [Base, Smtp, Shop, Settings, Factory] });
    expect(app.get(Shop).mailer).toBeInstanceOf(Smtp);
    expect(app.get(Settings)).toHaveProperty('produced');
  });
});
