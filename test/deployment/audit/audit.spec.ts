import { describe, expect, it } from '@jest/globals';
import { LazyModuleLoader } from '@nestjs/core';
import { BeanManager, DeploymentError } from 'nestjs-cdi';
import { moduleNamed } from '../../problems/support.js';
import { compile } from '../../support/boot.js';
import { features, type Trial } from './features.js';
import { forms, type Form } from './forms.js';

type Outcome = 'takes effect' | 'reported' | 'silent';

/** Starts an application under `strict`, so that a warning shows as an error. */
async function outcomeOf({ Subject, works, providers = [], ...options }: Trial, form: Form): Promise<Outcome> {
  const { token = Subject, isLazy, ...setup } = form(Subject);
  const eager = isLazy ? providers : [...providers, ...(setup.providers ?? [])];
  const imports = [...(options.imports ?? []), ...(setup.imports ?? [])];
  let app;
  try {
    app = await compile({ ...options, ...setup, imports, providers: eager, strict: true });
    await app.init();
    if (isLazy) await app.get(LazyModuleLoader).load(() => moduleNamed('LazyModule', { providers: setup.providers }));
    const manager = app.get(BeanManager);
    const get = async () => manager.select(token).resolve();
    return (await works({ app, manager, get })) ? 'takes effect' : 'silent';
  } catch (error) {
    if (error instanceof DeploymentError && /Subject|Mock/.test(error.message)) return 'reported';
    throw error;
  } finally {
    await app?.close();
  }
}

const OBJECT_OVERRIDES = ['override, useValue', 'override, useFactory'];
const OVERRIDES = ['override, useClass', ...OBJECT_OVERRIDES];
const each = (names: string[], overruling: string[]) => Object.fromEntries(names.map((name) => [name, overruling]));

/** Where the way of providing is itself a decision against the annotation. docs/modules.md lists the same. */
const OVERRULED: Record<string, string[]> = {
  // A test's object is used as it is given.
  ...each(['a qualified field', '@InjectAll()', '@Lookup()'], OBJECT_OVERRIDES),
  ...each(['@RequestScoped()', '@SessionScoped()', '@Dependent()', 'a custom scope'], OBJECT_OVERRIDES),
  // An override is switched on by the test, and stands for the bean that it replaces and no other.
  ...each(['@Alternative(), unselected', '@Alternative() with @Priority()', '<alternatives><stereotype>'], OVERRIDES),
  ...each(['@Specializes()', '@IfEnvironment()', '@UnlessEnvironment()'], OVERRIDES),
  // A vetoed class is no bean of its own, and may still be what another token's factory makes.
  '@Vetoed()': [
    'useValue, promised and named',
    ...Object.keys(forms).filter((name) => /^useFactory.*named/.test(name)),
    ...OVERRIDES,
  ],
  // A proxy of a class with no annotation is never asked for its class.
  '<decorators>, around the provider': ['useValue, a named proxy', 'useFactory, a named proxy', ...OVERRIDES],
};

/** What belongs to an object, and not to its bean, works however the object was made. */
const OF_ANY_OBJECT = /binding (on|from)|@NoClassInterceptors|@AroundInvoke|@PostConstruct|@PreDestroy/;

describe('on every form of provider', () => {
  it.each(Object.entries(features))('%s takes effect or is reported by name', async (feature, makeTrial) => {
    const formsThat: Record<Outcome, string[]> = { 'takes effect': [], reported: [], silent: [] };
    for (const [name, form] of Object.entries(forms)) formsThat[await outcomeOf(makeTrial(), form)].push(name);

    expect(formsThat.silent).toEqual(OVERRULED[feature] ?? []);
    expect(formsThat['takes effect']).toEqual(
      expect.arrayContaining(['class', 'forFeature({ beans })', 'useClass, named']),
    );
    if (OF_ANY_OBJECT.test(feature)) expect(formsThat.reported).toEqual([]);
  });
});
