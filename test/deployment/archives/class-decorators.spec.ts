import { describe, expect, it } from '@jest/globals';
import { Catch, Inject, Injectable, Optional, Scope, SetMetadata } from '@nestjs/common';
import { Alternative, BeanManager, CdiModule, Decorator, Delegate, InjectAll, Named, Reserve } from 'nestjs-cdi';
import { trace, traced, Traced } from '../../ecosystem/support.js';
import { boot, codesOf } from '../../support/boot.js';

/** As a package that Nest has never heard of would write it. */
const Job = () => SetMetadata('acme:job', true);

abstract class Handler {
  run() {
    return this.constructor.name;
  }
}
@Job()
class Nightly extends Handler {}
@Catch()
class Hourly extends Handler {}

@Injectable()
class Runner {
  constructor(readonly handler: Handler) {}
}

describe("a class with another package's class decorator", () => {
  it('XML-03 is a bean, so its bindings run, and it keeps the scope that the decorator gave', async () => {
    @Job()
    @SetMetadata('scope:options', { scope: Scope.REQUEST })
    class Import {
      @Traced() run() {}
    }
    const app = await boot(traced({ providers: [Import], strict: true }));
    const [first, second] = [await app.resolve(Import), await app.resolve(Import)];
    first.run();
    expect([trace, first === second]).toEqual([['Import.run'], false]);
  });

  it('is not made one by the decorators of its parameters and properties', async () => {
    class Import {
      @Optional() @Inject('size') size;
      constructor(@Optional() @Inject('name') readonly name) {}
      @Traced() run() {}
    }
    expect(await codesOf(traced({ providers: [Import] }))).toEqual(['undiscovered-class']);
  });

  it('is found by its base class, collected and decorated', async () => {
    @Decorator()
    class Loud {
      constructor(@Delegate(Handler) readonly inner: Handler) {}
      run() {
        return `${this.inner.run()}!`;
      }
    }
    @Injectable()
    class All {
      constructor(@InjectAll(Handler) readonly handlers: Handler[]) {}
    }
    const app = await boot({ providers: [Nightly, Runner, All, Loud], descriptor: { decorators: [Loud] } });
    expect([app.get(Runner).handler, ...app.get(All).handlers].map((one) => one.run())).toEqual([
      'Nightly!',
      'Nightly!',
    ]);
  });

  it.each([
    ['an ordinary bean', []],
    ['a reserve', [Reserve()]],
    ['a selected alternative', [Alternative()]],
  ])('leaves a shared base class to %s, and is still built', async (kind, annotations: ClassDecorator[]) => {
    @Injectable()
    class Main extends Handler {}
    for (const annotate of annotations) annotate(Main);
    const built: string[] = [];
    @Job()
    class Eager extends Handler {
      onModuleInit() {
        built.push('Eager');
      }
    }
    const descriptor = { alternatives: kind.includes('alternative') ? [Main] : [] };
    const app = await boot({ providers: [Eager, Hourly, Main, Runner], descriptor, strict: true });
    expect(app.get(Runner).handler).toBeInstanceOf(Main);
    expect(app.get(BeanManager).select(Handler).get()).toBeInstanceOf(Main);
    expect(built).toEqual(['Eager']);
  });

  it('leaves a qualified provider its own token, and an optional point empty', async () => {
    @Injectable()
    @Named('main')
    class Main {}
    @Job()
    class Special extends Main {}
    @Injectable()
    class User {
      constructor(
        readonly main: Main,
        @Optional() readonly handler?: Handler,
      ) {}
    }
    const { main, handler } = (await boot({ providers: [Main, Special, Nightly, Hourly, User] })).get(User);
    expect([main.constructor, handler]).toEqual([Main, undefined]);
  });

  it('is registered from a list of beans, but from a barrel only if it uses CDI', async () => {
    @Job()
    class Audited {
      @Traced() run() {}
    }
    @SetMetadata('acme:schema', true)
    class Row {
      constructor(readonly id: number) {}
    }
    const imports = [
      CdiModule.forFeature({ beans: [Nightly, Row] }),
      CdiModule.forFeature({ beans: { Hourly, Audited } }),
    ];
    const manager = (await boot(traced({ imports }))).get(BeanManager);
    const registered = [Nightly, Row, Hourly, Audited].filter((type: any) => manager.select(type).isResolvable());
    expect(registered).toEqual([Nightly, Audited]);
  });
});
