import { describe, expect, it } from '@jest/globals';
import { Controller, Get } from '@nestjs/common';
import { LazyModuleLoader } from '@nestjs/core';
import { BeanManager, DeploymentError, Instance, Lookup } from 'nestjs-cdi';
import { call } from '../../contexts/support.js';
import { moduleNamed } from '../../problems/support.js';
import { compile, logger } from '../../support/boot.js';
import { features, type Trial } from './features.js';
import { forms, type Form } from './forms.js';
import { modes } from './modes.js';

type Outcome = 'takes effect' | 'reported' | 'silent';

async function listening(module) {
  const app = module.createNestApplication({ logger });
  await app.listen(0, '127.0.0.1');
  return app;
}

/** Starts an application under `strict`, so that a warning shows as an error. */
async function outcomeOf(
  { Subject, works, isServed, providers = [], ...options }: Trial,
  form: Form,
): Promise<Outcome> {
  const { token = Subject, isLazy, ...setup } = form(Subject);
  const eager = isLazy ? providers : [...providers, ...(setup.providers ?? [])];
  const imports = [...(options.imports ?? []), ...(setup.imports ?? [])];
  let handle;
  @Controller()
  class Pages {
    constructor(@Lookup(token) readonly subjects: Instance<unknown>) {}
    @Get() show() {
      return { result: handle(this.subjects.get()) };
    }
  }
  const controllers = isServed ? [Pages] : [];
  let app;
  try {
    app = await compile({ ...options, ...setup, imports, controllers, providers: eager, strict: true });
    if (isServed) app = await listening(app);
    await app.init();
    if (isLazy) await app.get(LazyModuleLoader).load(() => moduleNamed('LazyModule', { providers: setup.providers }));
    const manager = app.get(BeanManager);
    const get = async () => manager.select(token).resolve();
    const inHandler = async (read) => {
      handle = read;
      return (await call(app.getHttpServer().address().port, '/', { headers: { connection: 'close' } })).json.result;
    };
    return (await works({ app, manager, get, inHandler })) ? 'takes effect' : 'silent';
  } catch (error) {
    if (error instanceof DeploymentError && /Subject|Mock/.test(error.message)) return 'reported';
    throw error;
  } finally {
    await app?.close();
  }
}

const formsLike = (pattern: RegExp) => Object.keys(forms).filter((name) => pattern.test(name));
const OVERRIDES = formsLike(/^override/);
const MADE_BY_USER = formsLike(/useValue|useFactory/);

/** Where doing nothing is the right result, and why. docs/modules.md lists the same. */
const OVERRULED: { reason: string; features: string[]; forms: string[] }[] = [
  {
    reason: 'The test asked for this one object, to use with no context.',
    features: ['@RequestScoped()', '@SessionScoped()', '@ConversationScoped()', '@Dependent()', 'a custom scope'],
    forms: ['override, useValue'],
  },
  {
    reason: 'The test has switched its double on, in the place of one bean and no other.',
    features: [
      '@Alternative(), unselected',
      '@Alternative() with @Priority()',
      '<alternatives><stereotype>',
      '@Specializes()',
      '@IfEnvironment()',
      '@UnlessEnvironment()',
      '@Vetoed()',
    ],
    forms: OVERRIDES,
  },
  {
    reason: 'A double has the types of the bean that it replaces, and so the decorators that run in production.',
    features: ['<decorators>, around the provider'],
    forms: OVERRIDES,
  },
  {
    reason: 'A veto removes the bean of that class, which is how one leaves it to a factory to make the objects.',
    features: ['@Vetoed()'],
    forms: formsLike(/^useFactory.*named|promised.*named/),
  },
  {
    reason: 'Whoever calls the constructor owns its arguments. The container has made none to destroy.',
    features: ["@TransientReference(), on a constructor's parameter"],
    forms: MADE_BY_USER,
  },
  {
    reason: 'Nest serves no routes of a lazy module, and no other handler can inject its beans.',
    features: ['@Preload()'],
    forms: ['lazy module'],
  },
  {
    reason: 'Writing a custom provider declares a bean, as @Injectable() does.',
    features: ['mode annotated, on an undecorated class', '<trim/>, on an undecorated class'],
    forms: ['useClass, named', ...formsLike(/^useValue(, named|, promised|, a proxy)?$|^useFactory(?!.*named)/)],
  },
];

function overruledFor(feature: string): string[] {
  const listed = OVERRULED.filter(({ features }) => features.includes(feature)).flatMap((entry) => entry.forms);
  return Object.keys(forms).filter((name) => listed.includes(name));
}

/** What belongs to an object, and not to its bean, works however the object was made. */
const OF_ANY_OBJECT = /binding (on|from)|@NoClassInterceptors|@AroundInvoke|@PostConstruct|@PreDestroy/;

describe('on every form of provider', () => {
  it.each(Object.entries({ ...features, ...modes }))(
    '%s takes effect or is reported by name',
    async (feature, makeTrial) => {
      const formsThat: Record<Outcome, string[]> = { 'takes effect': [], reported: [], silent: [] };
      for (const [name, form] of Object.entries(forms)) formsThat[await outcomeOf(makeTrial(), form)].push(name);

      expect(formsThat.silent).toEqual(overruledFor(feature));
      const usual = ['class', 'forFeature({ beans })', 'useClass, named'];
      expect(usual.filter((name) => formsThat.reported.includes(name))).toEqual([]);
      expect(formsThat['takes effect']).toContain('class');
      if (OF_ANY_OBJECT.test(feature)) expect(formsThat.reported).toEqual([]);
    },
  );
});
