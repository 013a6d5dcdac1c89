import { describe, expect, it } from '@jest/globals';
import { Inject, Injectable } from '@nestjs/common';
import * as cdi from 'nestjs-cdi';
import { Any, BeanManager, Default, Event, EventMetadata, Instance, Lookup, Observes } from 'nestjs-cdi';
import { Traced, Tracer } from '../ecosystem/support.js';
import { moduleNamed } from '../problems/support.js';
import { boot } from '../support/boot.js';

const Urgent = cdi.defineQualifier('Urgent');

class Notice {
  readonly heardBy: string[] = [];
  sender: unknown;
}

@Injectable()
class Reader {
  all(@Observes() notice: Notice, metadata: EventMetadata) {
    notice.heardBy.push('all');
    notice.sender = metadata.injectionPoint;
  }
  plain(@Observes() @Default() notice: Notice) {
    notice.heardBy.push('default');
  }
  urgent(@Observes() @Urgent() notice: Notice) {
    notice.heardBy.push('urgent');
  }
}

@Injectable()
class Writer {
  @Inject() @Urgent() readonly field: Event<Notice>;
  constructor(
    readonly plain: Event<Notice>,
    @Any() readonly any: Event<Notice>,
    @Lookup(Event) readonly lookup: Instance<Event<Notice>>,
  ) {}
}

async function fired(event) {
  const notice = new Notice();
  await event.fire(notice);
  return notice;
}
const hearers = async (event) => (await fired(event)).heardBy.sort();

describe('Event', () => {
  it('EVT-04 with @Any() alone does not fire with @Default()', async () => {
    const { any } = (await boot({ providers: [Reader, Writer] })).get(Writer);
    expect([await hearers(any), await hearers(any.select(Default()))]).toEqual([['all'], ['all', 'default']]);
  });

  it('RES-11 can be looked up, with any qualifiers', async () => {
    const app = await boot({ providers: [Reader, Writer] });
    const { lookup } = app.get(Writer);
    expect([lookup.isResolvable(), [...lookup].length]).toEqual([true, 1]);
    expect(await hearers(lookup.get())).toEqual(['all', 'default']);
    expect(await hearers(lookup.getHandle().get())).toEqual(['all', 'default']);
    expect(await hearers(await lookup.select(Urgent()).resolve())).toEqual(['all', 'urgent']);
    expect((await fired(lookup.get())).sender).toBeInstanceOf(cdi.InjectionPoint);
    const notice = await fired(app.get(BeanManager).select(Event, Urgent()).get());
    expect([notice.heardBy.sort(), notice.sender]).toEqual([['all', 'urgent'], undefined]);
  });

  it('DEC-12 is decorated when it is looked up, as when it is injected', async () => {
    @cdi.Decorator()
    class Signing {
      constructor(@cdi.Delegate(Event) @Urgent() readonly inner: Event<Notice>) {}
      fire(notice: Notice) {
        notice.heardBy.push('signed');
        return this.inner.fire(notice);
      }
    }
    const { lookup } = (await boot({ providers: [Writer, Signing], descriptor: { decorators: [Signing] } })).get(
      Writer,
    );
    expect([await hearers(lookup.select(Urgent()).get()), await hearers(lookup.get())]).toEqual([['signed'], []]);
  });

  it("gives way to a test's override at every point, in every module", async () => {
    const fake = { fire: () => undefined };
    const app = await boot({
      imports: [moduleNamed('Office', { providers: [Writer] })],
      customize: (builder) => builder.overrideProvider(Event).useValue(fake),
    });
    const { plain, any, field, lookup } = app.get(Writer);
    for (const event of [plain, any, field, lookup.select(Urgent()).get(), app.get(Event)]) expect(event).toBe(fake);
  });
});

describe('unlike in CDI', () => {
  it('INT-26 an enabled interceptor can be injected by its class', async () => {
    @Injectable()
    @Traced()
    class Watcher {
      constructor(readonly tracer: Tracer) {}
      watch() {}
    }
    const app = await boot({ providers: [Tracer, Watcher], descriptor: { interceptors: [Tracer] } });
    expect(app.get(Watcher).tracer).toBeInstanceOf(Tracer);
  });

  it('DEC-12 BeanManager can be decorated', async () => {
    @cdi.Decorator()
    class Secretive {
      constructor(@cdi.Delegate(BeanManager) readonly inner: BeanManager) {}
      describe() {
        return { hidden: true };
      }
    }
    const app = await boot({ providers: [Secretive], descriptor: { decorators: [Secretive] } });
    expect(app.get(BeanManager).describe()).toEqual({ hidden: true });
  });

  it('RES-01 all arrays are one bean type, which qualifiers tell apart', async () => {
    @Injectable()
    class Lists {
      @cdi.Produces() names(): string[] {
        return ['ann'];
      }
      @cdi.Produces() @Urgent() codes(): number[] {
        return [1];
      }
    }
    @Injectable()
    class User {
      constructor(
        readonly numbers: number[],
        @Urgent() readonly codes: number[],
      ) {}
    }
    expect({ ...(await boot({ providers: [Lists, User] })).get(User) }).toEqual({ numbers: ['ann'], codes: [1] });
  });
});

describe('Instance', () => {
  it.each([null, undefined])('RES-17 refuses to destroy %s', async (nothing) => {
    const lookup = (await boot({ providers: [Reader] })).get(BeanManager).select<any>(Reader);
    await expect(lookup.destroy(nothing)).rejects.toThrow(TypeError);
  });
});
