import { describe, expect, it } from '@jest/globals';
import { Injectable } from '@nestjs/common';
import {
  Alternative,
  CdiModule,
  Decorator,
  defineQualifier,
  Delegate,
  Event,
  Implements,
  Observes,
  Priority,
} from 'nestjs-cdi';
import { expectFailure, moduleNamed } from '../problems/support.js';
import { boot, logged, problemsOf } from '../support/boot.js';

abstract class Mailer {
  abstract send(): string;
}
@Injectable()
class SmtpMailer extends Mailer {
  send() {
    return 'smtp';
  }
}
@Injectable()
class Shop {
  constructor(readonly mailer: Mailer) {}
}

const reported = (text: string) => [{ code: 'unused-entry', message: expect.stringContaining(text) }];

describe('a selected alternative that replaces nothing', () => {
  @Injectable()
  @Alternative()
  class FakeMailer implements Mailer {
    send() {
      return 'fake';
    }
  }
  const setup = { providers: [SmtpMailer, Shop, FakeMailer], descriptor: { alternatives: [FakeMailer] }, strict: true };

  it('is reported with the type that it seems to stand for', () => expectFailure('idle-alternative', setup));

  it('can be accepted', async () => {
    const app = await boot({ ...setup, allow: [{ code: 'unused-entry', subject: 'FakeMailer' }] });
    expect(app.get(Shop).mailer.send()).toBe('smtp');
  });

  it('is reported though a test injects it by its own class', async () => {
    @Injectable()
    class Outbox {
      constructor(readonly fake: FakeMailer) {}
    }
    expect(await problemsOf({ ...setup, providers: [...setup.providers, Outbox] })).toEqual(reported('FakeMailer'));
  });

  it('is reported when a priority selects it, and its methods are fields', async () => {
    @Injectable()
    @Alternative()
    @Priority(1)
    class Stub implements Mailer {
      send = () => 'stub';
    }
    expect(await problemsOf({ providers: [SmtpMailer, Shop, Stub], strict: true })).toEqual(reported('Stub'));
  });

  it('is reported when it lacks the qualifier that is asked for', async () => {
    const Bulk = defineQualifier('Bulk');
    @Injectable()
    @Bulk()
    class BulkMailer extends SmtpMailer {}
    @Injectable()
    class Newsletter {
      constructor(@Bulk() readonly mailer: Mailer) {}
    }
    @Injectable()
    @Alternative()
    class Fake extends SmtpMailer {}
    const providers = [BulkMailer, Newsletter, Fake];
    expect(await problemsOf({ providers, descriptor: { alternatives: [Fake] }, strict: true })).toEqual(
      reported('@Bulk()'),
    );
  });

  it('is reported when only a module that never asks for it selects it', async () => {
    @Injectable()
    @Alternative()
    @Implements(Mailer)
    class Fake {}
    const Mail = moduleNamed('MailModule', {
      imports: [CdiModule.forFeature({ descriptor: { alternatives: [Fake] } })],
      providers: [SmtpMailer, Fake],
      exports: [SmtpMailer, Fake],
    });
    expect(await problemsOf({ imports: [Mail], providers: [Shop], strict: true })).toEqual(reported('root descriptor'));
  });

  it('is not reported when it is a switch for a bean that listens, or that is injected as itself', async () => {
    @Injectable()
    @Alternative()
    class Audit {
      hear(@Observes() _: Shop) {}
    }
    @Injectable()
    @Alternative()
    class Preview {
      render() {}
    }
    @Injectable()
    class Editor {
      constructor(readonly preview: Preview) {}
    }
    await boot({
      providers: [SmtpMailer, Shop, Audit, Preview, Editor],
      descriptor: { alternatives: [Audit, Preview] },
    });
    expect(logged.warn).toEqual([]);
  });
});

describe("a decorator in a module's descriptor", () => {
  @Decorator()
  class Retrying {
    constructor(@Delegate(Mailer) readonly inner: Mailer) {}
    send() {
      return `${this.inner.send()} again`;
    }
  }
  const Mail = moduleNamed('MailModule', { providers: [SmtpMailer], exports: [SmtpMailer] });
  const enabling = (decorator) => CdiModule.forFeature({ descriptor: { decorators: [decorator] } });

  it("is reported if it matches none of that module's beans", () => {
    const module = moduleNamed('ShopModule', { imports: [Mail, enabling(Retrying)], providers: [Shop, Retrying] });
    return expectFailure('idle-decorator', { imports: [module], strict: true });
  });

  it('is not reported if another importer of the same forFeature() has a match', async () => {
    const feature = enabling(Retrying);
    const plugin = moduleNamed('Plugin', { imports: [feature], providers: [SmtpMailer, Retrying] });
    const app = await boot({ imports: [moduleNamed('Api', { imports: [feature, plugin] })], strict: true });
    expect(app.get(SmtpMailer).send()).toBe('smtp again');
  });

  it("is not reported if it decorates one of the module's Event points", async () => {
    @Decorator()
    class Muted {
      constructor(@Delegate(Event) readonly inner: Event<object>) {}
      async fire() {
        return 'muted';
      }
    }
    @Injectable()
    class Bell {
      constructor(readonly rings: Event<object>) {}
    }
    const module = moduleNamed('Tower', { imports: [enabling(Muted)], providers: [Bell, Muted] });
    expect(await (await boot({ imports: [module], strict: true })).get(Bell).rings.fire({})).toBe('muted');
  });
});
