import { describe, expect, it } from '@jest/globals';
import { Controller, Get, Injectable } from '@nestjs/common';
import { Alternative, Named, type CdiExtension } from 'nestjs-cdi';
import { expectFailure } from '../../problems/support.js';
import { boot, codesOf, logged } from '../../support/boot.js';
import { Marked, Marker, on, Setting, settings } from './support.js';

@Injectable()
class Orders {
  count() {}
}

describe('validate()', () => {
  it('sees the enabled beans, with every method and what runs around it', async () => {
    @Controller()
    class Routes {
      @Get() @Marked() list() {}
      helper() {}
    }
    @Injectable()
    @Alternative()
    class Unselected {}
    let seen;
    const look: CdiExtension = { name: 'look', validate: ({ beans }) => void (seen = beans) };
    await boot({
      providers: [Marker, Orders, Unselected],
      controllers: [Routes],
      extensions: [look, on(Orders, ({ add }) => add(Named('main')))],
    });
    expect(seen.map(({ type, role }) => [type, role])).toEqual([
      [Marker, 'provider'],
      [Orders, 'provider'],
      [Routes, 'controller'],
    ]);
    expect(seen[1].qualifiers.map(({ members }) => members)).toContain('main');
    expect(seen[2].methods).toEqual([
      { name: 'list', isHandler: true, bindings: [Marked()], interceptors: [Marker] },
      { name: 'helper', isHandler: false, bindings: [], interceptors: [] },
    ]);
  });
});

describe("an extension's problems", () => {
  const strictly: CdiExtension = {
    name: 'policy',
    validate({ error }) {
      error('no-owner', 'A class has no owner.', 'Orders');
      error('no-owner', 'A class has no owner.', 'Refunds');
    },
  };
  const mildly: CdiExtension = { name: 'advice', validate: ({ warn }) => warn('too-large', 'Split the module.') };

  it('are accepted by allow, under their own codes and subjects', async () => {
    const allowing = (...subjects: string[]) => ({
      extensions: [strictly],
      allow: subjects.map((subject) => ({ code: 'no-owner', subject })),
    });
    expect(await codesOf(allowing('Orders'))).toEqual(['no-owner']);
    await boot(allowing('Orders', 'Refunds'));
    expect(logged.warn).toEqual([]);
  });

  it('are logged if they are warnings, which strict makes fatal', async () => {
    await boot({ extensions: [mildly] });
    expect(logged.warn).toEqual([
      expect.stringMatching(/^\[too-large\] Split the module\.\nFrom +the extension "advice"/),
    ]);
    expect(await codesOf({ extensions: [mildly], strict: true })).toEqual(['too-large']);
    await boot({ extensions: [mildly], strict: true, allow: [{ code: 'too-large' }] });
  });

  it('leave a misspelt code in allow an error where no extension can report', async () => {
    const setup = { extensions: [on(Orders, () => undefined)], allow: [{ code: 'unserved-bindings' }] };
    expect(await codesOf(setup)).toEqual(['invalid-options']);
  });

  it('arrive with all others, which name the extension behind a near miss', async () => {
    abstract class Mailer {}
    @Injectable()
    class SmtpMailer extends Mailer {}
    @Injectable()
    class QueueMailer extends Mailer {}
    @Injectable()
    class Checkout {
      constructor(_mailer: Mailer, @Setting('port') _port: number, @Named('port') _other: number) {}
    }
    await expectFailure('extensions', {
      environment: 'production',
      providers: [SmtpMailer, QueueMailer, Checkout],
      extensions: [
        on(SmtpMailer, ({ veto }) => veto(), 'no-smtp'),
        on(QueueMailer, ({ add }) => add(Named('queue'), Setting('slow')), 'queues'),
        settings({}),
        strictly,
      ],
    });
  });
});

describe('a faulty extension', () => {
  const withoutStack = (error: Error) => Object.assign(error, { stack: '' });

  it('stops start-up with a message that says which', async () => {
    const extensions: any[] = [
      { enhance() {} },
      undefined,
      class Tracing {},
      { name: 'odd', validate: true },
      { name: 'typo', enhanse() {} },
      {
        name: 'throwing',
        enhance() {
          throw withoutStack(new Error('No such rule.'));
        },
      },
      {
        name: 'waiting',
        async synthesize({ addBean }) {
          await Promise.resolve();
          addBean({ type: String, create: () => '' });
        },
      },
    ];
    await expectFailure('faulty-extensions', {
      environment: 'production',
      providers: [Orders],
      extensions,
      strict: true,
    });
  });

  it.each<[string, Partial<CdiExtension>]>([
    ['is no annotation of this library', { enhance: ({ add }) => add(Injectable()) }],
    ['Write Marked()', { enhance: ({ add }) => add(Marked as any) }],
    ['without calling it: Secure', { enhance: ({ remove }) => remove(Marked() as any) }],
    ['The type of addBean() is no class', { synthesize: ({ addBean }) => addBean({ create: () => 1 } as any) }],
    ['needs a function for create', { synthesize: ({ addBean }) => addBean({ type: Number } as any) }],
    [
      'has no field "dispose"',
      { synthesize: ({ addBean }) => addBean({ type: Number, create: () => 1, dispose() {} } as any) },
    ],
    ['take a code such as', { validate: ({ error }) => error('A route is open.', undefined as any) }],
  ])('is told when it passes something wrong: %s', async (message, hooks) => {
    const started = boot({
      providers: [Orders],
      extensions: [{ name: 'clumsy', ...hooks }],
      allow: [{ code: 'invalid-extension' }],
    });
    await expect(started).rejects.toThrow('The extension "clumsy" threw');
    await expect(started).rejects.toThrow(message);
  });

  it('cannot use what it was given after its phase', async () => {
    const kept: any = {};
    const keeper: CdiExtension = {
      name: 'keeper',
      enhance: (config) => void Object.assign(kept, { config, method: config.methods[0] }),
      synthesize: (synthesis) => void (kept.synthesis = synthesis),
      validate: (validation) => void (kept.validation = validation),
    };
    await boot({ providers: [Orders], extensions: [keeper] });
    for (const use of [
      () => kept.config.add(Marked()),
      () => kept.config.veto(),
      () => kept.config.annotations,
      () => kept.method.remove(Marked),
      () => kept.synthesis.addBean({ type: Number, create: () => 1 }),
      () => kept.validation.error('late', 'Too late.'),
    ])
      expect(use).toThrow('The extension "keeper" used what');
  });
});
