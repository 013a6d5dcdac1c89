import { types } from 'node:util';
import { classOf, type Class, type Key } from '../annotations/bean-type.js';
import { identityOf } from '../annotations/members.js';
import { Lifetime } from '../contexts/lifetime.js';
import type { ManagedInstance } from '../contexts/store.js';
import { hasMethodBindings, type ClassModel } from '../deployment/classes/class-model.js';
import { hidesItsClass } from '../deployment/discovery/provider-bean.js';
import { isSingleton, type Bean, type Enabled, type InterceptionPlan } from '../deployment/model.js';
import type { Report } from '../deployment/problems/problem.js';
import { remember } from '../helpers/collections.js';
import { andThen, type Eventually } from '../helpers/promises.js';
import { isMarkedAsReference } from '../interception/reference.js';
import { targetOf, type AnyObject } from '../interception/target.js';
import { startUp } from './callbacks.js';
import { claim } from './claims.js';
import { hold, type Supply } from './container.js';
import { undecoratedFunction, unforeseenAnnotations } from './external-checks.js';
import type { Wrapping } from './wrapping.js';

/** Takes in an object that someone else constructed: a value, a factory's result or a product. */
export class Adoption {
  /** The beans whose object turned out to be another bean's, which has its observers already. */
  readonly borrowers = new Set<Bean>();
  private readonly known = new WeakMap<object, ManagedInstance>();
  private readonly plans = new Map<Bean, Map<unknown, InterceptionPlan | undefined>>();
  private readonly undecorated = new Set<Bean>();

  constructor(
    private readonly supply: Supply,
    private readonly wrapping: Wrapping,
  ) {}

  /** Notes an object that has had its callbacks and its reference, in case a factory hands it out again. */
  remember(held: ManagedInstance): void {
    this.known.set(held.instance as object, held);
  }

  adopt(bean: Bean, object: unknown, args: readonly unknown[], lifetime: Lifetime): Eventually<ManagedInstance> {
    if (typeof object === 'function') this.reportUndecorated(bean);
    if (typeof object !== 'object' || object === null || bean.archive.mode === 'none')
      return { ...hold(object), lifetime };
    const isReference =
      isMarkedAsReference(object) || (!types.isProxy(object) && isMarkedAsReference(Object.getPrototypeOf(object)));
    const lender = this.known.get(object) ?? (isReference || args.includes(object) ? hold(object) : undefined);
    if (lender) return this.borrow(bean, lender.value as object, args, lifetime);

    const type = this.classOf(bean, object);
    const model = this.supply.deployment.classes.read(type);
    const plan = this.planOf(bean, type, object);
    if (hasMethodBindings(model))
      claim(this.supply, bean, object, plan?.methods.some((method) => method.interceptsSelfCalls) === true);
    if (!plan && !model.annotated && !bean.dormant) return { ...hold(object), lifetime };
    return andThen(this.wrap(bean, object, plan, bean.producer ? undefined : model, lifetime), (held) => {
      this.remember(held);
      return held;
    });
  }

  /** The object has its interceptors already, and gets only the decorators that it lacks. */
  private borrow(
    bean: Bean,
    object: object,
    args: readonly unknown[],
    lifetime: Lifetime,
  ): Eventually<ManagedInstance> {
    const { planner } = this.supply.deployment;
    this.borrowers.add(bean);
    const source = bean.points.find(({ position }) => args[position as number] === object)?.injection;
    const applied = [
      ...(source?.kind === 'bean' ? planner.decoratorsOf(source.bean) : []),
      ...(types.isProxy(object) ? [] : (targetOf(object)?.plan?.decorators ?? [])),
    ];
    if (planner.decoratorsOf({ ...bean, borrowed: applied }).length === 0) return { ...hold(object), lifetime };
    const type = classOf(object) ?? bean.model.type;
    return this.wrap(bean, object, this.planOf(bean, type, object, applied), undefined, lifetime);
  }

  private reportUndecorated(bean: Bean): void {
    const decorators = bean.archive.mode === 'none' ? [] : this.supply.deployment.planner.decoratorsOf(bean);
    if (decorators.length === 0 || this.undecorated.has(bean)) return;
    this.supply.host.enforce([undecoratedFunction(bean, decorators)]);
    this.undecorated.add(bean);
  }

  /** A proxy is asked for its prototype only where its token promises an annotated class. */
  private classOf(bean: Bean, object: object): Class | undefined {
    if (!types.isProxy(object)) return classOf(object);
    const isPromised = bean.model.annotated || bean.interception !== undefined;
    return isPromised ? classOf(Object.create(Object.getPrototypeOf(object) as object | null)) : undefined;
  }

  private planOf(
    bean: Bean,
    type: Class | undefined,
    object: object,
    borrowed?: readonly Enabled[],
  ): InterceptionPlan | undefined {
    const { planner, classes } = this.supply.deployment;
    const model = classes.read(type);
    const isDecorated = planner.decoratorsOf(bean).length > 0;
    if (!model.annotated && !isDecorated) return undefined;
    const expected =
      bean.form === 'value' && !hidesItsClass(bean.provider.recipe) ? classOf(bean.provider.recipe) : bean.model.type;
    const foreseen = !borrowed && type !== undefined && type === expected;
    const isSettled = foreseen && (bean.interception !== undefined || bean.form === 'value');
    if (isSettled && !isDecorated) return bean.interception;

    const plans = remember(this.plans, bean, () => new Map<unknown, InterceptionPlan | undefined>());
    const key = borrowed
      ? `${type ? identityOf(type) : ''} under ${borrowed.map((one) => identityOf(one.bean)).join()}`
      : type;
    return remember(plans, key, () => {
      const findings = borrowed || foreseen ? [] : [...model.findings, ...unforeseenAnnotations(bean, model)];
      const hasMethod = (name: Key) => typeof (object as AnyObject)[name] === 'function';
      const report: Report = (finding) => {
        // Deployment has reported on a class that it foresaw, except for what only the object can show.
        if (!foreseen || (!isSettled && finding.code === 'inert-annotation')) findings.push(finding);
      };
      const plan = planner.plan({ ...bean, borrowed }, type, report, hasMethod);
      this.supply.host.enforce(findings);
      return plan;
    });
  }

  /** `callbacks` is the model whose lifecycle callbacks run. A product has none. */
  private wrap(
    bean: Bean,
    object: object,
    plan: InterceptionPlan | undefined,
    callbacks: ClassModel | undefined,
    lifetime: Lifetime,
  ): Eventually<ManagedInstance> {
    const instance = object as AnyObject;
    const chains = plan && this.wrapping.chainsOf(bean, plan.type, plan);
    const target = chains && this.wrapping.targetFor(bean, chains, lifetime);
    const start = () => callbacks && startUp(this.supply, bean, callbacks, instance, target, lifetime);
    if (!chains || !target) return andThen(start(), () => ({ ...hold(object), lifetime }));

    target.instance = instance;
    if (chains.selfCalls) {
      const restore = chains.selfCalls.install(target);
      // A value outlives its application, and the next one may have other interceptors, or none.
      if (isSingleton(bean)) new Lifetime(lifetime).onEnd(bean.label, restore);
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
}
