import type { Class } from '../annotations/bean-type.js';
import type { Lifetime } from '../contexts/lifetime.js';
import { functionsInFields } from '../deployment/chains/reach-checks.js';
import { reachableFrom } from '../deployment/graph/components.js';
import { usableBy } from '../deployment/graph/edges.js';
import { isShared, type Bean, type Enabled, type InterceptionPlan } from '../deployment/model.js';
import { remember } from '../helpers/collections.js';
import { andThen, inOrder, isPromise, type Eventually } from '../helpers/promises.js';
import { Chains } from '../interception/chains.js';
import { Target, type AnyObject } from '../interception/target.js';
import { withoutWaiting, type Container } from './container.js';

/** Gives an instance its interceptors, its decorators and its reference. */
export class Wrapping {
  private readonly prepared = new Map<InterceptionPlan | Bean, Chains>();
  private readonly checked = new Set<InterceptionPlan>();
  private readonly earlyTargets = new Map<Bean, Target>();
  private readonly applicationScoped: Target[] = [];
  /** The beans that are waiting for an interceptor which the deployment could not foresee. */
  private readonly waiting = new Set<Bean>();

  constructor(private readonly container: Container) {}

  chainsOf(bean: Bean, type: Class | undefined, plan: InterceptionPlan | undefined): Chains {
    return remember(this.prepared, plan ?? bean, () => new Chains(type, plan));
  }

  /** The reference of a class bean that has not been built yet. */
  earlyReference(bean: Bean): object {
    const chains = this.chainsOf(bean, bean.model.type, bean.interception);
    const target = remember(this.earlyTargets, bean, () => this.newTarget(bean, chains, this.container.lifetime));
    return (target.reference ??= chains.references.create(target));
  }

  targetFor(bean: Bean, chains: Chains, lifetime: Lifetime): Target {
    if (!bean.construction?.referencedEarly || bean.form !== 'class') return this.newTarget(bean, chains, lifetime);
    this.earlyReference(bean);
    const target = this.earlyTargets.get(bean) as Target;
    target.fetchInterceptor = this.fetcher(chains, lifetime);
    return target;
  }

  addInterceptors(bean: Bean, target: Target, owner: Lifetime): Eventually<void> {
    const isForeseen = target.plan === bean.interception;
    return inOrder(target.plan?.interceptors ?? [], ({ bean: interceptor }, index) => {
      if (isForeseen ? bean.construction?.lateInterceptors.has(interceptor) : this.wouldDeadlock(bean, interceptor))
        return undefined;
      const obtained = this.container.obtain(interceptor, { owner });
      if (isPromise(obtained) && !isForeseen) this.waiting.add(bean);
      return andThen(obtained, ({ value }) => {
        this.waiting.delete(bean);
        target.interceptors[index] = value as AnyObject;
      });
    });
  }

  /** Innermost first, so that a delegate works in its decorator's constructor. */
  addDecorators(chains: Chains, target: Target, owner: Lifetime): Eventually<void> {
    const decorators = chains.plan?.decorators ?? [];
    return inOrder(decorators.toReversed(), ({ bean }, fromInside) => {
      const index = decorators.length - 1 - fromInside;
      const delegates = chains.delegatesOf(index);
      const delegate = (target.delegates[index] = delegates.create(target));
      delegates.expose(delegate, target.instance);
      return andThen(this.container.obtain(bean, { owner, delegate }), ({ value }) => {
        target.decorators[index] = value as AnyObject;
      });
    });
  }

  /** Opens the target for calls, and returns what callers should hold. */
  publish(chains: Chains, target: Target, needsReference: boolean): object {
    this.checkFields(chains, target);
    target.unavailable = undefined;
    if (!needsReference && !target.reference) return target.instance;
    target.reference ??= chains.references.create(target);
    chains.references.expose(target.reference, target.instance);
    return target.reference;
  }

  close(): void {
    for (const target of this.applicationScoped)
      target.unavailable = `${target.label} was used after the application had shut down.`;
  }

  /** Only an instance shows its fields, so the first one of each plan stands for them all. */
  private checkFields({ plan }: Chains, { instance, decorators }: Target): void {
    if (!plan || this.checked.has(plan)) return;
    this.container.nest.enforce(functionsInFields(plan, instance, decorators));
    this.checked.add(plan);
  }

  private newTarget(bean: Bean, chains: Chains, lifetime: Lifetime): Target {
    const target = new Target(bean.label, chains.plan, this.fetcher(chains, lifetime));
    target.isShared = isShared(bean);
    if (bean.scope === 'application') this.applicationScoped.push(target);
    return target;
  }

  private fetcher({ plan }: Chains, owner: Lifetime): (index: number) => object {
    return (index) => {
      const { bean } = plan?.interceptors[index] as Enabled;
      return withoutWaiting(this.container.obtain(bean, { owner }), bean).value as object;
    };
  }

  private wouldDeadlock(bean: Bean, interceptor: Bean): boolean {
    if (!this.container.isStarting) return false;
    const needed = reachableFrom([interceptor], usableBy);
    return needed.has(bean) || [...this.waiting].some((other) => needed.has(other));
  }
}
