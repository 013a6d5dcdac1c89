import { describe, expect, it } from '@jest/globals';
import { Inject, Injectable, Module, Scope } from '@nestjs/common';
import { Alternative } from 'nestjs-cdi';
import { Quote, Quoted } from '../../interception/tracing.js';
import { boot, compile, closeAfterTest } from '../../support/boot.js';

describe('a bean that is reached indirectly', () => {
  const built: string[] = [];
  abstract class Mail {
    constructor() {
      built.push(new.target.name);
    }
  }
  @Injectable()
  class Smtp extends Mail {}
  @Injectable()
  class Postal extends Mail {}
  @Injectable()
  @Alternative()
  class Fake extends Mail {}
  const descriptor = { alternatives: [Fake] };

  it('is not built when it loses a point to an alternative, even if it has an ordinary rival', async () => {
    @Injectable()
    class Sender {
      constructor(readonly mail: Mail) {}
    }
    built.length = 0;
    await boot({ providers: [Smtp, Postal, Fake, Sender], descriptor });
    expect(built).toEqual(['Fake']);
  });

  it("stays Nest's for a module of mode none, through an alias that everyone else sees replaced", async () => {
    @Injectable()
    class Legacy {
      constructor(@Inject('mail') readonly mail: Mail) {}
    }
    @Module({
      providers: [
        { provide: Mail, useClass: Smtp },
        { provide: 'mail', useExisting: Mail },
      ],
      exports: ['mail'],
    })
    class MailModule {}
    @Module({ imports: [MailModule], providers: [Legacy] })
    class LegacyModule {}
    const archives = [{ module: LegacyModule, descriptor: { discoveryMode: 'none' as const } }];
    const app = await boot({ imports: [LegacyModule], providers: [Fake], descriptor, archives });
    expect(app.get(Legacy).mail).toBeInstanceOf(Smtp);
    expect(app.get('mail')).toBeInstanceOf(Fake);
  });

  it("is intercepted once when a factory hands on another bean's field", async () => {
    @Injectable()
    @Quoted()
    class Greeter {
      greet() {
        return 'hello';
      }
    }
    @Injectable()
    class Holder {
      constructor(readonly greeter: Greeter) {}
    }
    const handedOn = { provide: 'greeter', useFactory: (holder) => holder.greeter, inject: [Holder] };
    const app = await boot({ providers: [Quote, Greeter, Holder, handedOn], descriptor: { interceptors: [Quote] } });
    expect(app.get('greeter').greet()).toBe('<hello>');
  });
});

describe('a missing dependency of a plain transient provider', () => {
  it('is left to Nest, which may not look at it until the provider is used', async () => {
    @Injectable({ scope: Scope.TRANSIENT })
    class Unused {
      constructor(@Inject('missing') readonly missing: unknown) {}
    }
    const use = async () => closeAfterTest(await compile({ providers: [Unused] })).resolve(Unused);
    await expect(use()).rejects.toThrow("Nest can't resolve dependencies of the Unused");
  });
});
