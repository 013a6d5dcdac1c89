import { beforeEach, describe, expect, it } from '@jest/globals';
import { Inject, Injectable, Module } from '@nestjs/common';
import {
  Alternative,
  Any,
  BeanManager,
  Default,
  defineQualifier,
  defineType,
  Event,
  EventMetadata,
  Implements,
  Named,
  Observes,
  ObservesAsync,
} from 'nestjs-cdi';
import { boot } from '../support/boot.js';

const Updated = defineQualifier('Updated');
const By = defineQualifier<{ role: string; note?: string }>('By', { nonbinding: ['note'] });
class Doc {}
class Blog extends Doc {}

const heard: string[] = [];
beforeEach(() => void (heard.length = 0));

async function hearers(event: Event<any>, payload: unknown = new Doc()): Promise<string[]> {
  await event.fire(payload);
  return heard.splice(0).sort();
}

describe('by type', () => {
  const Printable = defineType<object>('Printable');
  @Implements(Printable)
  class Poster {}

  @Injectable()
  class Reader {
    doc(@Observes() _: Doc) {
      heard.push('doc');
    }
    blog(@Observes() _: Blog) {
      heard.push('blog');
    }
    printable(@Observes(Printable) _: object) {
      heard.push('printable');
    }
    token(@Observes('row') _: object) {
      heard.push('row');
    }
    text(@Observes() _: string) {
      heard.push('text');
    }
  }
  const start = async (...more) => (await boot({ providers: [Reader, ...more] })).get(BeanManager).event<any>();

  it('EVT-01 the payload’s own class and its supertypes choose the observers, each time', async () => {
    const event = await start();

    for (let round = 0; round < 2; round++) {
      expect(await hearers(event, new Blog())).toEqual(['blog', 'doc']);
      expect(await hearers(event, new Doc())).toEqual(['doc']);
      expect(await hearers(event, new Poster())).toEqual(['printable']);
      expect(await hearers(event, '')).toEqual(['text']);
    }
  });

  it('EVT-01 observers of enabled beans count, exported or not, and no others', async () => {
    @Alternative()
    @Injectable()
    class Off {
      doc(@Observes() _: Doc) {
        heard.push('off');
      }
    }
    @Module({ providers: [Reader, Off] })
    class Hidden {}
    const app = await boot({ imports: [Hidden] });

    expect(await hearers(app.get(BeanManager).event())).toEqual(['doc']);
  });

  it('@Observes(Object) hears everything', async () => {
    @Injectable()
    class Spy {
      all(@Observes(Object) _: unknown) {
        heard.push('all');
      }
    }
    const event = await start(Spy);
    heard.length = 0;

    expect(await hearers(event, 7)).toEqual(['all']);
    expect(await hearers(event.select('row'), {})).toEqual(['all', 'row']);
  });

  it('a plain object takes its type from select()', async () => {
    const event = await start();

    expect(await hearers(event.select(Blog), { ...new Blog() })).toEqual(['blog', 'doc']);
    expect(await hearers(event.select(Printable).select(Updated()), Object.create(null))).toEqual(['printable']);
  });

  it.each([
    [{}, /event\.select\(TheType\)/],
    [Object.create(null), /event\.select\(TheType\)/],
    [null, /needs a payload/],
    [undefined, /needs a payload/],
    [Doc, /class or function Doc.*Fire an instance/],
    [Promise.resolve(new Doc()), /Await it/],
  ])('%p is refused as a payload', async (payload, message) => {
    const event = await start();
    await event.fire(new Doc());

    await expect(event.fire(payload)).rejects.toThrow(message);
    expect(() => event.fireSync(payload)).toThrow(message);
  });

  it('EVT-07 fire() and fireAsync() each reach their own observers, and none is fine', async () => {
    @Injectable()
    class Later {
      doc(@ObservesAsync() _: Doc) {
        heard.push('later');
      }
    }
    const event = await start(Later);

    expect(await hearers(event)).toEqual(['doc']);
    await event.fireAsync(new Doc());
    await event.fireAsync(new Date());
    await event.fire(new Date());
    expect(heard).toEqual(['later']);
  });
});

describe('by qualifier', () => {
  @Injectable()
  class Reader {
    plain(@Observes() _: Doc) {
      heard.push('plain');
    }
    any(@Observes() @Any() _: Doc) {
      heard.push('any');
    }
    byDefault(@Observes() @Default() _: Doc) {
      heard.push('default');
    }
    updated(@Observes() @Updated() _: Doc) {
      heard.push('updated');
    }
    both(@Observes() @Updated() @By({ role: 'admin', note: 'one' }) _: Doc) {
      heard.push('updated by admin');
    }
    named(@Observes() @Named('draft') _: Doc) {
      heard.push('named');
    }
  }
  @Injectable()
  class Editor {
    @Inject() @Named('draft') readonly named: Event<Doc>;
    constructor(
      readonly plain: Event<Doc>,
      @Default() readonly byDefault: Event<Doc>,
      @Updated() readonly updated: Event<Doc>,
    ) {}
  }
  const start = async () => (await boot({ providers: [Reader, Editor] })).get(Editor);

  it('EVT-02 an observer needs each of its qualifiers, with equal binding members, and extra ones do no harm', async () => {
    const { plain, updated } = await start();

    expect(await hearers(updated.select(By({ role: 'admin', note: 'two' })))).toEqual([
      'any',
      'plain',
      'updated',
      'updated by admin',
    ]);
    expect(await hearers(updated.select(By({ role: 'guest' })))).toEqual(['any', 'plain', 'updated']);
    expect(await hearers(plain.select(By({ role: 'admin' })))).toEqual(['any', 'plain']);
  });

  it('EVT-03 EVT-05 a qualified event reaches unqualified and @Any observers, but not @Default ones', async () => {
    const { updated, named } = await start();

    expect(await hearers(updated)).toEqual(['any', 'plain', 'updated']);
    expect(await hearers(named)).toEqual(['any', 'named', 'plain']);
  });

  it('EVT-04 an unqualified event reaches unqualified, @Any and @Default observers', async () => {
    const { plain, byDefault } = await start();

    expect(await hearers(plain)).toEqual(['any', 'default', 'plain']);
    expect(await hearers(byDefault)).toEqual(['any', 'default', 'plain']);
  });

  it('EVT-06 select() drops the implied @Default, and leaves its parent as it was', async () => {
    const { plain } = await start();

    expect(await hearers(plain.select(Updated()))).toEqual(['any', 'plain', 'updated']);
    expect(await hearers(plain)).toEqual(['any', 'default', 'plain']);
  });

  it('stays right after more distinct qualifiers than are cached', async () => {
    const { updated } = await start();
    for (let role = 0; role < 2500; role++) await updated.select(By({ role: String(role) })).fire(new Doc());

    expect(heard.splice(0)).toHaveLength(2500 * 3);
    expect(await hearers(updated.select(By({ role: 'admin' })))).toContain('updated by admin');
  });
});

it('EVT-17 other parameters are injected, and EventMetadata tells how each event was fired', async () => {
  const seen: EventMetadata[] = [];
  @Injectable()
  class Clock {}
  @Injectable()
  class Audit {
    doc(clock: Clock, @Observes() doc: Doc, metadata: EventMetadata, @Inject('zone') zone: string) {
      heard.push(`${clock.constructor.name} ${doc.constructor.name} ${zone}`);
      seen.push(metadata);
    }
  }
  @Injectable()
  class Editor {
    constructor(@Updated() readonly updated: Event<Doc>) {}
  }
  const app = await boot({ providers: [Clock, Audit, Editor, { provide: 'zone', useValue: 'UTC' }] });

  for (const note of ['one', 'two'])
    await app
      .get(Editor)
      .updated.select(By({ role: 'admin', note }))
      .fire(new Blog());
  await app.get(BeanManager).event().select(Doc).fire({});

  expect(heard[0]).toBe('Clock Blog UTC');
  expect(seen.map(({ type }) => type)).toEqual([Blog, Blog, Doc]);
  expect(seen.map((metadata) => metadata.qualifier(By)?.note)).toEqual(['one', 'two', undefined]);
  expect(seen[0].qualifiers.map(({ annotationType }) => annotationType)).toEqual([Updated, By, Any]);
  expect(seen[0].injectionPoint?.qualifiers.map(({ annotationType }) => annotationType)).toEqual([Updated]);
  expect(seen[2].injectionPoint).toBeUndefined();
});
