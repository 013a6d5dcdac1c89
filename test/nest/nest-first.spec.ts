import { expect, it } from '@jest/globals';
import { Inject, Injectable, Module, Optional, Global } from '@nestjs/common';
import { ContextIdFactory, NestFactory } from '@nestjs/core';
import fc from 'fast-check';
import { CdiModule } from 'nestjs-cdi';
import { logged, logger } from '../support/boot.js';
import { CLASSES, plainApplications, TOKENS, type Plan, type ProviderPlan } from './plain-application.js';
import { HOOKS } from './support.js';

const named = <T>(name: string, type: T) => Object.defineProperty(type, 'name', { value: name });

/** Turns a plan into real classes and modules, whose instances note their construction and their hooks. */
function realize(plan: Plan, extraImports) {
  const made: any[] = [];
  const hooks: [string, object][] = [];
  class Noting {
    origin = 'nest';
    readonly args: unknown[];
    constructor(...args) {
      this.args = args;
      made.push(this);
    }
  }
  for (const hook of HOOKS) {
    Noting.prototype[hook] = function () {
      hooks.push([hook, this]);
    };
  }

  const tokens: any[] = [];
  plan.classes.forEach(({ parent }, own) => {
    tokens.push(named(`Class${own}`, class extends (parent < own ? tokens[parent] : Noting) {}));
  });
  for (let own = CLASSES; own < TOKENS; own++) tokens.push(own % 2 ? `token${own}` : Symbol(`token${own}`));
  plan.classes.forEach(({ injectable, scope, parameters, properties }, own) => {
    const type = tokens[own];
    Reflect.defineMetadata(
      'design:paramtypes',
      parameters.map(({ token }) => tokens[token]),
      type,
    );
    Reflect.defineMetadata(
      'optional:paramtypes',
      parameters.flatMap(({ optional }, at) => (optional ? at : [])),
      type,
    );
    properties.forEach(({ token, optional }, at) => {
      Inject(tokens[token])(type.prototype, `property${own}${at}`);
      if (optional) Optional()(type.prototype, `property${own}${at}`);
    });
    if (injectable) Injectable({ scope })(type);
  });

  const providerOf = ({ form, token, type, target, inject, scope }: ProviderPlan, module: number) => {
    const make = (...args) => Object.assign(new tokens[type](...args), { origin: `${form} ${token} of ${module}` });
    const provide = tokens[token];
    if (form === 'class') return provide;
    if (form === 'useClass') return { provide, useClass: tokens[type] };
    if (form === 'useValue') return { provide, useValue: make() };
    if (form === 'useExisting') return { provide, useExisting: tokens[target] };
    const useFactory = form === 'async' ? async (...args) => make(...args) : make;
    return { provide, useFactory, scope, inject: inject.map((point) => ({ ...point, token: tokens[point.token] })) };
  };
  const modules = plan.modules.map((_, own) => named(`Module${own}`, class extends Noting {}));
  plan.modules.forEach(({ imports, global, providers: listed }, own) => {
    const providers = listed.filter(({ form }) => form !== 'controller');
    Module({
      imports: [...(own === 0 ? extraImports : []), ...imports.map(({ module }) => modules[module])],
      providers: providers.map((provider) => providerOf(provider, own)),
      controllers: listed.filter(({ form }) => form === 'controller').map(({ type }) => tokens[type]),
      exports: [
        ...providers.filter(({ exported }) => exported).map(({ token }) => tokens[token]),
        ...imports.filter(({ exported }) => exported).map(({ module }) => modules[module]),
      ],
    })(modules[own]);
    if (global) Global()(modules[own]);
  });
  return { tokens, modules, made, hooks };
}

/** Who holds which instance, and whose hooks ran when. Instances are numbered in the order in which they are met. */
async function observe(plan: Plan, extraImports) {
  const { tokens, modules, made, hooks } = realize(plan, extraImports);
  const app = await NestFactory.createApplicationContext(modules[0], { logger, abortOnError: false });
  const numbers = new Map<unknown, number>();
  const shapeOf = (instance) => {
    if (!made.includes(instance)) return instance ? 'an unconstructed object' : instance;
    if (numbers.has(instance)) return numbers.get(instance);
    const number = numbers.set(instance, numbers.size).size - 1;
    const { origin, args, ...properties } = instance;
    const held = Object.keys(properties)
      .sort()
      .map((key) => [key, shapeOf(properties[key])]);
    return { number, type: instance.constructor.name, origin, args: args.map(shapeOf), held };
  };
  const outcomeOf = (find) =>
    Promise.resolve()
      .then(find)
      .then(shapeOf, (error) => error.message);

  const found: unknown[] = [];
  const request = ContextIdFactory.create();
  for (const [own, { providers }] of plan.modules.entries()) {
    const module = app.select(modules[own]);
    for (const { token } of providers) {
      for (const strict of [true, false]) {
        found.push(await outcomeOf(() => module.get(tokens[token], { strict })));
        found.push(await outcomeOf(() => module.resolve(tokens[token], request, { strict })));
      }
    }
  }
  await app.close();
  return { found, made: made.length, hooks: hooks.map(([hook, instance]) => [hook, shapeOf(instance)]) };
}

// Nest 11 calls the hooks of one transient provider's instances in the order in which their consumers happened to find
// it, and each global module makes a search longer. There, the comparison is with an empty global module.
@Module({})
class Empty {}
const baseline = process.env.NEST === '11' ? [{ module: Empty, global: true }] : [];

// FC_SEED and FC_RUNS explore further than the suite does.
const numRuns = Number(process.env.FC_RUNS ?? 300);
const seed = Number(process.env.FC_SEED ?? 1);

it(
  'adding CdiModule.forRoot() to a plain Nest application changes no injected instance and no hook order',
  async () => {
    let instances = 0;
    await fc.assert(
      fc.asyncProperty(plainApplications, fc.constantFrom('annotated', 'all', 'none'), async (plan, discoveryMode) => {
        const plain = await observe(plan, baseline);
        instances += plain.made;
        const warnings = logged.warn.splice(0);
        expect(await observe(plan, [CdiModule.forRoot({ descriptor: { discoveryMode } })])).toEqual(plain);
        expect(logged.warn.splice(0)).toEqual(warnings);
      }),
      { seed, numRuns, includeErrorInReport: true },
    );
    // The repairs must leave applications that are worth comparing.
    expect(instances / numRuns).toBeGreaterThan(8);
  },
  numRuns * 500,
);
