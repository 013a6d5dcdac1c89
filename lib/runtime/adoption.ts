import { types } from 'node:util';
import { classOf, type Class, type Key } from '../annotations/bean-type.js';
import { processWide } from '../annotations/process-wide.js';
import type { Held } from '../contexts/store.js';
import type { ClassModel } from '../deployment/classes/class-model.js';
import { remember } from '../deployment/collections.js';
import { locate } from '../deployment/labels.js';
import type { Bean, InterceptionPlan } from '../deployment/model.js';
import { isMarkedAsReference } from '../interception/reference.js';
import { targetOf, type Instance } from '../interception/target.js';
import { andThen, type Eventually } from '../lifecycle/eventually.js';
import type { Lifetime } from '../lifecycle/lifetime.js';
import { deploymentErrorOf } from '../problems/deployment-error.js';
import type { Finding } from '../problems/problem.js';
import { startUp } from './callbacks.js';
import { hold, type Supply } from './supply.js';
import type { Wrapping } from './wrapping.js';

/** Which application has changed an object for its self-calls. */
const claims = processWide('claims', () => new WeakMap<object, WeakRef<{ readonly isClosed: boolean }>>());

/** Takes in an object that someone else constructed: a value, a factory's result or a product. */
export class Adoption {
  /** The beans whose object turned out to be another bean's, which has its observers already. */
  readonly borrowers = new Set<Bean>();
  private readonly known = new WeakMap<object, Held>();
  private readonly plans = new Map<Bean, Map<Class | 'borrowed' | undefined, InterceptionPlan | undefined>>();

  constructor(
    private readonly supply: Supply,
    private readonly wrapping: Wrapping,
  ) {}

  /** Notes an object that has had its callbacks and its reference, in case a factory hands it out again. */
  remember(held: Held): void {
    this.known.set(held.instance as object, held);
  }

  adopt(bean: Bean, object: unknown, args: readonly unknown[], lifetime: Lifetime): Eventually<Held> {
    if (typeof object !== 'object' || object === null || bean.archive.mode === 'none')
      return { ...hold(object), lifetime };
    const isReference =
      isMarkedAsReference(object) || (!types.isProxy(object) && isMarkedAsReference(Object.getPrototypeOf(object)));
    const lender = this.known.get(object) ?? (isReference || args.includes(object) ? hold(object) : undefined);
    if (lender) return this.borrow(bean, lender, lifetime);

    const type = this.classOf(bean, object);
    const model = this.supply.deployment.classes.read(type);
    const plan = this.planOf(bean, type, type, object);
    if (!plan && !model.annotated && !bean.dormant) return { ...hold(object), lifetime };
    return andThen(this.wrap(bean, object, plan, bean.producer ? undefined : model, lifetime), (held) => {
      this.remember(held);
      return held;
    });
  }

  private borrow(bean: Bean, { value }: Held, lifetime: Lifetime): Eventually<Held> {
    this.borrowers.add(bean);
    const applied = types.isProxy(value) ? [] : (targetOf(value)?.plan?.decorators ?? []);
    const due = bean.producer ? this.supply.deployment.planner.decoratorsOf(bean) : [];
    if (due.every((decorator) => applied.some((other) => other.bean === decorator.bean)))
      return { ...hold(value), lifetime };
    return this.wrap(
      bean,
      value as object,
      this.planOf(bean, 'borrowed', classOf(value) ?? bean.model.type, value as object),
      undefined,
      lifetime,
    );
  }

  /** A proxy is asked for its prototype only where its token promises an annotated class. */
  private classOf(bean: Bean, object: object): Class | undefined {
    if (!types.isProxy(object)) return classOf(object);
    const isPromised = bean.model.annotated || bean.interception !== undefined;
    return isPromised ? classOf(Object.create(Object.getPrototypeOf(object) as object | null)) : undefined;
  }

  private planOf(
    bean: Bean,
    key: Class | 'borrowed' | undefined,
    type: Class | undefined,
    object: object,
  ): InterceptionPlan | undefined {
    const { planner, classes } = this.supply.deployment;
    const model = classes.read(type);
    const isDecorated = planner.decoratorsOf(bean).length > 0;
    if (!model.annotated && !isDecorated) return undefined;
    const foreseen =
      key !== 'borrowed' &&
      type !== undefined &&
      type === (bean.form === 'value' ? classOf(bean.provider.recipe) : bean.model.type);
    if (foreseen && !isDecorated) return bean.interception;

    return remember(
      remember(this.plans, bean, () => new Map<typeof key, InterceptionPlan | undefined>()),
      key,
      () => {
        const findings: Finding[] = [
          ...model.findings,
          ...(key === 'borrowed' ? [] : unforeseenAnnotations(bean, model)),
        ];
        const hasMethod = (name: Key) => typeof (object as Instance)[name] === 'function';
        const plan = planner.plan(
          { ...bean, borrowed: key === 'borrowed' },
          type,
          (finding) => findings.push(finding),
          hasMethod,
        );
        if (!foreseen) this.supply.host.enforce(findings);
        return plan;
      },
    );
  }

  /** `callbacks` is the model whose lifecycle callbacks run. A product has none. */
  private wrap(
    bean: Bean,
    object: object,
    plan: InterceptionPlan | undefined,
    callbacks: ClassModel | undefined,
    lifetime: Lifetime,
  ): Eventually<Held> {
    const instance = object as Instance;
    const chains = plan && this.wrapping.chainsOf(bean, plan.type, plan);
    const target = chains && this.wrapping.targetFor(bean, chains, lifetime);
    const start = () => callbacks && startUp(this.supply, bean, callbacks, instance, target, lifetime);
    if (!chains || !target) return andThen(start(), () => ({ ...hold(object), lifetime }));

    target.instance = instance;
    if (chains.selfCalls.needed) {
      this.claim(bean, object);
      chains.selfCalls.install(target);
    }
    const started = andThen(this.wrapping.addInterceptors(bean, target, lifetime), start);
    const decorated = andThen(started, () => this.wrapping.addDecorators(chains, target, lifetime));
    return andThen(decorated, () => ({
      value: this.wrapping.publish(chains, target, plan.methods.length > 0),
      instance,
      target,
      lifetime,
    }));
  }

  private claim(bean: Bean, object: object): void {
    const holder = claims.get(object)?.deref();
    const isTaken = holder !== undefined && holder !== this.supply && !holder.isClosed;
    if (!isTaken && Object.isExtensible(object)) return void claims.set(object, new WeakRef(this.supply));
    throw deploymentErrorOf([
      {
        code: 'unmanageable-instance',
        summary: `The object of ${locate(bean)} has a method with a binding, whose self-calls can be intercepted only by changing the object, but ${isTaken ? 'another running application has it' : 'it is frozen or sealed'}.`,
        fix: isTaken
          ? 'Make one for each application, with useFactory or useClass.'
          : 'Provide the class, or do not freeze the object.',
      },
    ]);
  }
}

/** What only deployment can give effect to, on a class that it could not know of. */
function unforeseenAnnotations(bean: Bean, model: ClassModel): Finding[] {
  if (bean.form !== 'factory' || bean.provider.override || model === bean.model) return [];
  const [known, { traits }] = [bean.model, model];
  const missed = [
    model.observers.some(({ key }) => !known.observers.some((other) => other.key === key)) && 'observers',
    model.producers.length > 0 && 'producers',
    traits.qualifiers.length > 0 && 'qualifiers',
    traits.scope !== known.traits.scope && 'scope',
    (traits.alternative || traits.conditions.length > 0) && 'conditions',
    model.role !== known.role && `role as ${model.role}`,
  ].filter((what) => what !== false);
  if (missed.length === 0) return [];
  const name = model.type?.name ?? '';
  return [
    {
      code: 'inert-annotation',
      severity: 'warning',
      subject: name,
      summary: `The factory of ${locate(bean)} made a ${name}, a class unknown at deployment, so its ${missed.join(' and ')} will have no effect.`,
      fix: `Provide it under its own class, { provide: ${name}, useFactory }, and add the other token with useExisting.`,
    },
  ];
}
