// Describes Nest applications that use no CDI annotation, as data that fast-check can generate and shrink.
import { Scope } from '@nestjs/common';
import fc from 'fast-check';

export const CLASSES = 7;
/** A token is an index: first the classes, and then strings and symbols. */
export const TOKENS = CLASSES + 4;

const index = (count: number) => fc.nat(count - 1);
const rarely = fc.nat(4).map((n) => n === 4);
const scope = fc.constantFrom(...Array<Scope>(5).fill(Scope.DEFAULT), Scope.TRANSIENT, Scope.TRANSIENT, Scope.REQUEST);
const points = fc.array(fc.record({ token: index(TOKENS), optional: fc.boolean() }), { maxLength: 2 });

const classPlan = fc.record({
  /** Counts only if that class comes earlier. */
  parent: index(CLASSES),
  injectable: rarely.map((rare) => !rare),
  scope,
  parameters: points,
  properties: points,
});

const providerPlan = fc.record({
  form: fc.constantFrom('class', 'class', 'useClass', 'useValue', 'useFactory', 'async', 'useExisting', 'controller'),
  token: index(TOKENS),
  type: index(CLASSES),
  target: index(TOKENS),
  inject: points,
  scope,
  exported: rarely.map((rare) => !rare),
});

const modulePlan = fc.record({
  /** An index counts only if that module comes later. The first module is the root. */
  imports: fc.uniqueArray(fc.record({ module: index(4), exported: fc.boolean() }), {
    selector: ({ module }) => module,
  }),
  global: rarely,
  providers: fc.array(providerPlan, { minLength: 2, maxLength: 8 }),
});

const draft = fc.record({
  classes: fc.array(classPlan, { minLength: CLASSES, maxLength: CLASSES }),
  modules: fc.array(modulePlan, { minLength: 1, maxLength: 4 }),
});

export type Plan = typeof draft extends fc.Arbitrary<infer Value> ? Value : never;
export type ProviderPlan = Plan['modules'][number]['providers'][number];

function normalized(given: Plan): Plan {
  const { classes, modules } = structuredClone(given);
  modules.forEach((module, own) => {
    module.imports = module.imports.filter((imported) => imported.module > own && imported.module < modules.length);
    for (const provider of module.providers)
      if (provider.form === 'class' || provider.form === 'controller') provider.token = provider.type;
    module.providers = [...new Map(module.providers.map((provider) => [provider.token, provider])).values()];
    const isImported = modules.slice(0, own).some(({ imports }) => imports.some((other) => other.module === own));
    if (own > 0 && !isImported) modules[0].imports.push({ module: own, exported: false });
  });
  return { classes, modules };
}

function pointsOf({ classes }: Plan, { form, type, target, inject }: ProviderPlan) {
  if (form === 'useValue') return [];
  if (form === 'useExisting') return [{ token: target, optional: false }];
  if (form === 'useFactory' || form === 'async') return inject;
  const found = [...classes[type].parameters, ...classes[type].properties];
  for (let own = type; classes[own].parent < own; own = classes[own].parent)
    found.push(...classes[classes[own].parent].properties);
  return found;
}

/** Every provider that the point could get. Which of them it does get is for Nest to say. */
function candidates({ modules }: Plan, from: number, token: number) {
  const own = (module: number) =>
    modules[module].providers
      .filter((provider) => provider.token === token && provider.form !== 'controller')
      .map((provider) => ({ module, provider }));
  const exportedBy = (module: number): ReturnType<typeof own> => [
    ...own(module).filter(({ provider }) => provider.exported),
    ...modules[module].imports.flatMap((imported) => (imported.exported ? exportedBy(imported.module) : [])),
  ];
  const globals = modules.flatMap(({ global }, module) => (global && module !== from ? module : []));
  const imported = [...modules[from].imports.map(({ module }) => module), ...globals];
  return own(from).length > 0 ? own(from) : imported.flatMap(exportedBy);
}

/** Makes a point that nothing satisfies optional, and drops a provider that is on a cycle, until the application works. */
function repaired(plan: Plan): Plan {
  const isOnCycle = (start: ProviderPlan, from: number) => {
    const reached = new Map([[start, from]]);
    for (const [provider, module] of reached) {
      for (const next of pointsOf(plan, provider).flatMap(({ token }) => candidates(plan, module, token))) {
        if (next.provider === start) return true;
        reached.set(next.provider, next.module);
      }
    }
    return false;
  };
  for (const [own, module] of plan.modules.entries()) {
    for (const provider of module.providers) {
      const unsatisfied = pointsOf(plan, provider).filter(({ token }) => candidates(plan, own, token).length === 0);
      for (const point of unsatisfied) point.optional = true;
      const needsOwnToken = pointsOf(plan, provider).some(({ token }) => token === provider.token);
      if (needsOwnToken || isOnCycle(provider, own) || (provider.form === 'useExisting' && unsatisfied.length > 0)) {
        module.providers = module.providers.filter((other) => other !== provider);
        return repaired(plan);
      }
    }
  }
  return plan;
}

export const plainApplications = draft.map((given) => {
  const plan = repaired(normalized(given));
  return Object.assign(plan, { [fc.toStringMethod]: () => JSON.stringify(plan) });
});
