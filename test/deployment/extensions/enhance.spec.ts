import { describe, expect, it } from '@jest/globals';
import { Controller, Get, Inject, Injectable, Module, UseGuards } from '@nestjs/common';
import {
  Alternative,
  CdiModule,
  defineStereotype,
  Implements,
  Interceptor,
  Named,
  Observes,
  BeanManager,
  PostConstruct,
  Priority,
  Produces,
  Singleton,
  type CdiExtension,
} from 'nestjs-cdi';
import { boot, codesOf, logged, problemsOf } from '../../support/boot.js';
import { Marked, Marker, methodOf, on, Setting } from './support.js';

@Injectable()
class Greeter {
  hello() {
    return 'hello';
  }
  bye() {
    return 'bye';
  }
  both() {
    return `${this.hello()} ${this.bye()}`;
  }
}

const markClass = (type: unknown) => on(type, (config) => config.add(Marked()));

describe('what an extension adds', () => {
  it('intercepts a class in its own application only, and leaves the class as it was', async () => {
    const before = Object.getOwnPropertyDescriptors(Greeter.prototype);
    const extended = await boot({ providers: [Marker, Greeter], extensions: [markClass(Greeter)] });
    const plain = await boot({ providers: [Marker, Greeter] });

    expect(extended.get(Greeter).hello()).toBe('hello!');
    expect(plain.get(Greeter).hello()).toBe('hello');
    expect(Object.getOwnPropertyDescriptors(Greeter.prototype)).toEqual(before);
  });

  it('intercepts one method, and its self-calls, as a binding written on it does', async () => {
    const rule = on(Greeter, (config) => methodOf(config, 'hello').add(Marked({ with: '?' })));
    const app = await boot({ providers: [Marker, Greeter], extensions: [rule] });
    expect(app.get(Greeter).both()).toBe('hello? bye');
  });

  it('makes a vendor class a bean, with a qualifier, a callback and a producer', async () => {
    class Vendor {
      connected = false;
      connect() {
        this.connected = true;
      }
      region() {
        return 'eu';
      }
    }
    @Injectable()
    class User {
      constructor(
        @Named('v') readonly vendor: Vendor,
        @Setting('region') readonly region: string,
      ) {}
    }
    const rule = on(Vendor, (config) => {
      config.add(Singleton(), Named('v'));
      methodOf(config, 'connect').add(PostConstruct());
      methodOf(config, 'region').add(Produces(String), Setting('region'));
    });
    const app = await boot({ providers: [Vendor, User], extensions: [rule], strict: true });
    expect(app.get(User)).toMatchObject({ vendor: { connected: true }, region: 'eu' });
  });

  it('passes down to subclasses, while a change to an inherited method leaves the base class alone', async () => {
    @Injectable()
    class Polite extends Greeter {}
    const providers = [Marker, Polite, Greeter];
    let inherited;
    const down = await boot({
      providers,
      extensions: [markClass(Greeter), on(Polite, (config) => (inherited = config.annotation(Marked)))],
    });
    expect([down.get(Polite).hello(), inherited]).toEqual(['hello!', { with: '!' }]);

    const up = await boot({ providers, extensions: [on(Polite, (config) => methodOf(config, 'bye').add(Marked()))] });
    expect([up.get(Polite).bye(), up.get(Greeter).bye()]).toEqual(['bye!', 'bye']);
  });

  it('keeps the injected parameters of an observer that it changes', async () => {
    class Ping {}
    const heard: unknown[] = [];
    @Injectable()
    class Listener {
      first(@Observes() _: Ping) {
        heard.push('first');
      }
      second(@Observes() _: Ping, @Inject('word') word: string) {
        heard.push(word);
      }
    }
    const app = await boot({
      providers: [Listener, { provide: 'word', useValue: 'second' }],
      extensions: [on(Listener, (config) => methodOf(config, 'second').add(Priority(1)))],
    });
    await app.get(BeanManager).event().fire(new Ping());
    expect(heard).toEqual(['second', 'first']);
  });

  it('keeps the annotations of a method that a mixin copied', async () => {
    class Mixin {
      started = false;
      @PostConstruct() start() {
        this.started = true;
        return 'started';
      }
    }
    @Injectable()
    class Mixed {}
    Object.defineProperty(Mixed.prototype, 'start', Object.getOwnPropertyDescriptor(Mixin.prototype, 'start')!);
    const rule = on(Mixed, (config) => methodOf(config, 'start').add(Marked()));
    const mixed = (await boot({ providers: [Marker, Mixed], extensions: [rule] })).get<Mixin>(Mixed);
    expect([mixed.started, mixed.start()]).toEqual([true, 'started!']);
  });

  class Client {
    call() {
      return 'called';
    }
  }
  @Injectable()
  class Clients {
    @Produces() client(): Client {
      return new Client();
    }
  }
  it.each<[string, any, any]>([
    ['a factory under a string', { provide: 'client', useFactory: () => new Client() }, 'client'],
    ['an asynchronous factory', { provide: Client, useFactory: async () => new Client() }, Client],
    ['a factory of a subclass', { provide: Client, useFactory: () => new (class extends Client {})() }, Client],
    ['a value', { provide: 'client', useValue: new Client() }, 'client'],
    ['a class under another token', { provide: 'client', useClass: Client }, 'client'],
    ['a producer', Clients, Client],
  ])('reaches the object of %s', async (_, provider, token) => {
    const app = await boot({ providers: [Marker, provider], extensions: [markClass(Client)], strict: true });
    expect(app.get(token).call()).toBe('called!');
  });

  it('is not added twice, and conflicts with a written one whose members differ', async () => {
    @Injectable()
    @Marked()
    class Already extends Greeter {}
    const providers = [Marker, Already];
    expect((await boot({ providers, extensions: [markClass(Already)] })).get(Already).bye()).toBe('bye!');
    const other = on(Already, (config) => config.add(Marked({ with: '?' })));
    expect(await codesOf({ providers, extensions: [other] })).toEqual(['conflicting-annotations']);
  });

  it.each([
    ['misplaced-annotation', on(Greeter, (config) => config.add(PostConstruct()))],
    ['misplaced-annotation', on(Greeter, (config) => methodOf(config, 'bye').add(Singleton()))],
    ['unserved-binding', markClass(Greeter)],
  ])('passes the same checks: %s', async (code, rule) => {
    const problems = await problemsOf({ providers: [Greeter], extensions: [rule], strict: true });
    expect(problems).toEqual([
      { code, message: expect.stringMatching(/Extension +"rule" added @\w+\(.*\) to Greeter/) },
    ]);
  });

  it('warns that the ordinary decorators of a stereotype cannot come along', async () => {
    const Guarded = defineStereotype('Guarded', [Marked(), UseGuards({ canActivate: () => false })]);
    const app = await boot({ providers: [Marker, Greeter], extensions: [on(Greeter, ({ add }) => add(Guarded()))] });
    expect(app.get(Greeter).bye()).toBe('bye!');
    expect(logged.warn).toEqual([expect.stringContaining('in @Guarded() cannot be added by the extension "rule"')]);
    expect(Reflect.getMetadata('__guards__', Greeter)).toBeUndefined();
  });
});

describe('what an extension removes', () => {
  @Injectable()
  @Marked()
  class Base {
    plain() {
      return 'plain';
    }
    @Marked({ with: '?' }) own() {
      return 'own';
    }
  }
  @Injectable()
  class Derived extends Base {}

  it('is gone from a subclass that inherited it, and stays on the base class', async () => {
    const rule = on(Derived, (config) => {
      config.remove(Marked);
      methodOf(config, 'own').remove(Marked);
    });
    const app = await boot({ providers: [Marker, Base, Derived], extensions: [rule], strict: true });
    expect([app.get(Derived).plain(), app.get(Derived).own()]).toEqual(['plain', 'own']);
    expect([app.get(Base).plain(), app.get(Base).own()]).toEqual(['plain!', 'own?']);
  });

  it('can be added again with other members', async () => {
    const rule = on(Base, ({ remove, add }) => {
      remove(Marked);
      add(Marked({ with: '.' }));
    });
    expect((await boot({ providers: [Marker, Base], extensions: [rule] })).get(Base).plain()).toBe('plain.');
  });

  it('cannot be a part of a stereotype, which would silently stay', async () => {
    const Service = defineStereotype('Service', [Marked()]);
    @Service()
    class Served extends Greeter {}
    const [problem] = await problemsOf({
      providers: [Marker, Served],
      extensions: [on(Served, (c) => c.remove(Marked))],
    });
    expect(problem.message).toContain('cannot take @Marked away, as it comes with @Service()');
  });

  it('is named when a point misses it', async () => {
    abstract class Payments {}
    @Injectable()
    @Implements(Payments)
    class Card {}
    @Injectable()
    class Checkout {
      constructor(_: Payments) {}
    }
    const [problem] = await problemsOf({
      providers: [Card, Checkout],
      extensions: [on(Card, (c) => c.remove(Implements))],
    });
    expect(problem.message).toMatch(/Extension +"rule" removed @Implements\(.*Payments.*\) from Card/);
  });
});

describe('a veto', () => {
  it('keeps a class from being built, so that another takes its place', async () => {
    @Injectable()
    class Legacy extends Greeter {
      constructor() {
        super();
        throw new Error('built');
      }
    }
    @Injectable()
    class Modern extends Greeter {}
    const app = await boot({ providers: [Legacy, Modern], extensions: [on(Legacy, ({ veto }) => veto())] });
    expect(app.get(Greeter)).toBeInstanceOf(Modern);
  });

  it('is refused for a guard, and reported for the class of a product', async () => {
    @Injectable()
    class Guard {
      canActivate = () => false;
    }
    @Controller()
    @UseGuards(Guard)
    class Routes {}
    expect(await codesOf({ controllers: [Routes], extensions: [on(Guard, (c) => c.veto())] })).toEqual([
      'misplaced-annotation',
    ]);
    const providers = [{ provide: 'greeter', useFactory: () => new Greeter() }];
    expect(await codesOf({ providers, extensions: [on(Greeter, (c) => c.veto())], strict: true })).toEqual([
      'inert-annotation',
    ]);
  });
});

describe('enhance()', () => {
  it('sees each class once, with its module and role, and none of the framework', async () => {
    @Injectable()
    class Guard {
      canActivate = () => true;
    }
    @Controller()
    @UseGuards(Guard)
    class Routes {}
    @Injectable()
    class Untouched {}
    @Module({ imports: [CdiModule.forFeature({ descriptor: { discoveryMode: 'none' } })], providers: [Untouched] })
    class NoneModule {}
    @Module({ providers: [Greeter, { provide: 'map', useFactory: () => new Map() }], controllers: [Routes] })
    class FirstModule {}
    @Module({ providers: [Greeter] })
    class SecondModule {}
    const seen: unknown[] = [];
    await boot({
      imports: [FirstModule, SecondModule, NoneModule],
      environment: 'staging',
      extensions: [{ name: 'look', enhance: (c) => void seen.push([c.type, c.module, c.role, c.environment]) }],
    });
    expect(seen).toEqual([
      [Greeter, FirstModule, 'provider', 'staging'],
      [Routes, FirstModule, 'controller', 'staging'],
      [Guard, FirstModule, 'enhancer', 'staging'],
    ]);
  });

  it('reads annotations through stereotypes, and tells handlers and lifecycle methods', async () => {
    const Mock = defineStereotype('Mock', [Alternative(), Marked({ with: '~' })]);
    @Controller()
    @Mock()
    class Routes {
      @Get() list() {}
      @PostConstruct() start() {}
      onModuleInit() {}
    }
    let seen;
    const rule = on(Routes, ({ annotations, annotation, has, methods }) => {
      seen = {
        annotations: annotations.map(({ annotationType }) => annotationType.name),
        found: [annotation(Marked), has(Alternative), has(Interceptor)],
        methods: methods.map(({ name, isHandler, isBusinessMethod }) => [name, isHandler, isBusinessMethod]),
      };
    });
    await boot({ controllers: [Routes], extensions: [rule] });
    expect(seen).toEqual({
      annotations: ['Mock', 'Alternative', 'Marked'],
      found: [{ with: '~' }, true, false],
      methods: [
        ['list', true, true],
        ['start', false, false],
        ['onModuleInit', false, false],
      ],
    });
  });
});

it("runs the root's extensions and then each module's, phase by phase, and one that is given twice once", async () => {
  const calls: string[] = [];
  class Logging implements CdiExtension {
    constructor(readonly name: string) {}
    enhance() {
      calls.push(`enhance ${this.name}`);
    }
    synthesize() {
      calls.push(`synthesize ${this.name}`);
    }
    validate() {
      calls.push(`validate ${this.name}`);
    }
  }
  const [a, b, c] = ['a', 'b', 'c'].map((name) => new Logging(name));
  @Module({ imports: [CdiModule.forFeature({ extensions: [c, a] })] })
  class LibraryModule {}
  await boot({ imports: [LibraryModule], providers: [Greeter], extensions: [b, a, b] });
  expect(calls).toEqual(
    ['enhance', 'synthesize', 'validate'].flatMap((hook) => ['b', 'a', 'c'].map((name) => `${hook} ${name}`)),
  );
});
