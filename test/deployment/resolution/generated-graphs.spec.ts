import { expect, it } from '@jest/globals';
import { Global, Injectable, type Type } from '@nestjs/common';
import fc from 'fast-check';
import * as cdi from 'nestjs-cdi';
import { named } from '../archives/support.js';
import { compile, problemsOf, type Setup } from '../../support/boot.js';
import { ids, moduleOf, needs, Payments, trace } from './fixtures.js';
import { Model, type BeanSpec, type ModuleSpec, type PointSpec } from './model.js';

const QUALIFIERS = {
  Red: cdi.defineQualifier('Red'),
  Blue: cdi.defineQualifier('Blue'),
  Default: cdi.Default,
  Any: cdi.Any,
};
const MODULES = [0, 1, 2];

const rarely = fc.constantFrom(false, false, false, true);
const qualifiers = (...names: string[]) => fc.oneof(fc.constant<string[]>([]), fc.subarray(names, { maxLength: 2 }));
const drawnBean = fc.record({
  parent: fc.nat(20),
  implementsToken: rarely,
  qualifiers: qualifiers('Red', 'Blue', 'Default'),
  kind: fc.constantFrom('ordinary', 'ordinary', 'alternative', 'alternative', 'reserve'),
  specializes: fc.boolean(),
  isProduct: rarely,
  priority: fc.constantFrom(undefined, undefined, 1, 2, 3000),
  selectedByRoot: rarely,
  selectedBy: fc.subarray(MODULES, { maxLength: 1 }),
  module: fc.constantFrom(...MODULES),
  exported: rarely.map((hidden) => !hidden),
});
const drawnPoint = fc.record({
  module: fc.constantFrom(...MODULES),
  type: fc.nat(20),
  qualifiers: qualifiers('Red', 'Blue', 'Default', 'Any'),
});

const graphs = fc
  .record({
    modules: fc.tuple(
      ...MODULES.map((index) =>
        fc.record({ imports: fc.subarray(MODULES.slice(0, index)), reExports: rarely, global: rarely }),
      ),
    ),
    beans: fc.array(drawnBean, { minLength: 1, maxLength: 7, size: 'max' }),
    points: fc.array(drawnPoint, { minLength: 1, maxLength: 8, size: 'max' }),
  })
  .map((drawn) => {
    const beans: BeanSpec[] = [];
    for (const [index, bean] of drawn.beans.entries()) {
      const classes = beans.filter(({ isProduct }) => !isProduct).map(({ name }) => name);
      const parent = ['Base', 'Middle', ...classes][bean.parent % (classes.length + 2)];
      const isFree = classes.includes(parent) && !beans.some((other) => other.specializes && other.parent === parent);
      beans.push({ ...bean, name: `Bean${index}`, parent, specializes: bean.specializes && isFree && !bean.isProduct });
    }
    const types = ['Base', 'Base', 'Middle', 'Token', ...beans.map(({ name }) => name)];
    const points = drawn.points.map((point) => ({ ...point, type: types[point.type % types.length] }));
    return { modules: drawn.modules, beans, points };
  });

type Shuffle = <T>(items: readonly T[]) => T[];
type Probe = PointSpec & { readonly kind?: typeof cdi.InjectAll };

const shuffles = fc.infiniteStream(fc.noBias(fc.nat())).map(
  (keys): Shuffle =>
    (items) =>
      items
        .map((item) => ({ item, key: keys.next().value as number }))
        .sort((a, b) => a.key - b.key)
        .map(({ item }) => item),
);

/** Makes the classes and modules of a graph, with every list and every stack of decorators shuffled. */
function application(
  modules: readonly ModuleSpec[],
  beans: readonly BeanSpec[],
  probes: readonly Probe[],
  shuffle: Shuffle,
) {
  const types: Record<string, any> = {
    Base: Payments,
    Middle: class extends Payments {},
    Token: cdi.defineType('Token'),
  };
  const providers = new Map<BeanSpec, Type>();
  for (const bean of beans) {
    const type = (types[bean.name] = named(bean.name, class extends types[bean.parent] {}));
    const marks = shuffle([
      ...bean.qualifiers.map((name) => QUALIFIERS[name]()),
      ...(bean.implementsToken ? [cdi.Implements(types.Token)] : []),
      ...{ ordinary: [], alternative: [cdi.Alternative()], reserve: [cdi.Reserve()] }[bean.kind],
      ...(bean.specializes ? [cdi.Specializes()] : []),
      ...(bean.priority === undefined ? [] : [cdi.Priority(bean.priority)]),
      bean.isProduct ? cdi.Produces(type) : Injectable(),
    ]);
    @Injectable()
    class Maker {
      make() {
        return new type();
      }
    }
    if (bean.isProduct)
      Reflect.decorate(marks, Maker.prototype, 'make', Object.getOwnPropertyDescriptor(Maker.prototype, 'make'));
    else Reflect.decorate(marks, type);
    providers.set(bean, bean.isProduct ? Maker : type);
  }
  const consumers = probes.map(({ type, qualifiers, kind }, index) => {
    const marks = [...qualifiers.map((name) => QUALIFIERS[name]()), ...(kind ? [kind(types[type])] : [])];
    return named(`Point${index}`, needs(types[type], ...shuffle(marks)));
  });
  const providersOf = (test: (bean: BeanSpec) => boolean) =>
    shuffle(beans.filter(test).map((bean) => providers.get(bean)!));
  const selecting = (test: (bean: BeanSpec) => boolean) => ({
    descriptor: { alternatives: providersOf((bean) => bean.kind === 'alternative' && test(bean)) },
  });
  const built: Type[] = [];
  for (const [index, module] of modules.entries()) {
    const imports = shuffle(module.imports.map((other) => built[other]));
    const own = [
      ...providersOf((bean) => bean.module === index),
      ...consumers.filter((_, at) => probes[at].module === index),
    ];
    const exports = [
      ...providersOf((bean) => bean.module === index && bean.exported),
      ...(module.reExports ? imports : []),
    ];
    const feature = selecting(({ selectedBy }) => selectedBy.includes(index));
    built.push(moduleOf(`Module${index}`, { imports, providers: shuffle(own), exports }, feature));
    if (module.global) Global()(built[index]);
  }
  const setup: Setup = { imports: shuffle(built), ...selecting(({ selectedByRoot }) => selectedByRoot) };
  return { setup, consumers };
}

it('resolves generated graphs as a plain model of the rules does, whatever the order of providers and decorators', async () => {
  const outcomes = { unsatisfied: 0, resolved: 0, ambiguous: 0 };
  const property = fc.asyncProperty(graphs, shuffles, async ({ modules, beans, points }, shuffle) => {
    const model = new Model(modules, beans);
    const outcomeOf = (point: PointSpec) => ['unsatisfied', 'resolved'][model.single(point).length] ?? 'ambiguous';
    for (const point of points) outcomes[outcomeOf(point)]++;

    const refused = points.flatMap((point, index) =>
      outcomeOf(point) === 'resolved' ? [] : `Point${index} ${outcomeOf(point)}-dependency`,
    );
    if (refused.length > 0) {
      const problems = await problemsOf(application(modules, beans, points, shuffle).setup);
      const reported = problems.flatMap(({ code, message }) =>
        (message.match(/Point\d/g) ?? ['no point']).map((point) => `${point} ${code}`),
      );
      expect(reported.sort()).toEqual(refused);
    }

    const probes: Probe[] = [
      ...points.filter((point) => outcomeOf(point) === 'resolved'),
      ...[cdi.InjectAll, cdi.Lookup].flatMap((kind) => points.map((point) => ({ ...point, kind }))),
    ];
    const { setup, consumers } = application(modules, beans, probes, shuffle);
    trace.length = 0;
    const app = await compile(setup);
    for (const [index, probe] of probes.entries()) {
      const { got } = app.get(consumers[index]);
      const winners = model.single(probe);
      if (probe.kind === cdi.InjectAll) {
        const priorities = ids(got).map((id) => beans.find(({ name }) => name === id)!.priority ?? 2500);
        expect(ids(got).sort()).toEqual(model.all(probe).map(({ name }) => name));
        expect(priorities).toEqual(priorities.toSorted((a, b) => a - b));
      } else if (probe.kind && winners.length !== 1) {
        expect([got.isUnsatisfied(), got.isAmbiguous()]).toEqual([winners.length === 0, winners.length > 1]);
      } else expect([(probe.kind ? got.get() : got).id]).toEqual(winners);
    }
    // Each bean is built at most once, and a disabled one never.
    expect(trace.toSorted()).toEqual(
      beans.filter((bean) => model.isEnabled(bean) && trace.includes(bean.name)).map(({ name }) => name),
    );
    await app.close();
  });

  await fc.assert(property, { seed: Number(process.env.SEED ?? 20_261), numRuns: Number(process.env.RUNS ?? 200) });
  for (const count of Object.values(outcomes)) expect(count).toBeGreaterThan(20);
});
