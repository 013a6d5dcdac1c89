import { types } from 'node:util';
import { classOf, type Class, type Key } from '../annotations/bean-type.js';
import { identityOf } from '../annotations/members.js';
import type { ManagedInstance } from '../contexts/store.js';
import { subjectOf } from '../deployment/chains/planner.js';
import { bindsSelfCalls, type ClassModel } from '../deployment/classes/class-model.js';
import { checkProvidedObject, checkUnaskedProxy } from '../deployment/discovery/provided-objects.js';
import { hidesItsClass } from '../deployment/discovery/provider-bean.js';
import { classOfProvided } from '../deployment/discovery/proxied-class.js';
import { locate } from '../deployment/labels.js';
import type { Bean, Enabled, InterceptionPlan } from '../deployment/model.js';
import { deploymentErrorOf, inertOn, type Finding, type Report } from '../deployment/problems/problem.js';
import { remember } from '../helpers/collections.js';
import { uninstrumented } from '../helpers/instrumented.js';
import { processWide } from '../helpers/process-wide.js';
import { isMarkedAsReference } from '../interception/reference.js';
import { targetOf, type AnyObject } from '../interception/target.js';
import type { Container } from './container.js';

/** What is still to be done for an object. */
interface Treatment {
  readonly object: unknown;
  readonly plan?: InterceptionPlan | undefined;
  readonly callbacks?: ClassModel | undefined;
  readonly mayRecur?: boolean;
}

/** Plans for the objects that the container has not constructed: values, and what factories and producers return. */
export class ExternalObjects {
  /** The beans whose object turned out to be another bean's, which has its observers already. */
  readonly sharingAnObject = new Set<Bean>();
  private readonly known = new WeakMap<object, ManagedInstance>();
  private readonly plans = new Map<Bean, Map<unknown, InterceptionPlan | undefined>>();
  private readonly checked = new Map<Bean, Set<Class | undefined>>();
  private readonly undecorated = new Set<Bean>();

  constructor(private readonly container: Container) {}

  /** Notes an object that has had its callbacks and its reference, in case a factory hands it out again. */
  remember(managed: ManagedInstance): void {
    this.known.set(managed.instance as object, managed);
  }

  examine(bean: Bean, given: unknown, givenArgs: readonly unknown[]): Treatment {
    const object = uninstrumented(given);
    if (typeof object === 'function') this.reportUndecorated(bean);
    if (typeof object !== 'object' || object === null || bean.archive.mode === 'none') return { object };
    const args = givenArgs.map(uninstrumented);
    const known = this.known.get(object);
    const isReference =
      isMarkedAsReference(object) || (!types.isProxy(object) && isMarkedAsReference(Object.getPrototypeOf(object)));
    if (known || isReference || args.includes(object)) return this.examineShared(bean, known?.value ?? object, args);

    const { classes, extensions } = this.container.deployment;
    const type = classOfProvided(object, bean.model.annotated || bean.interception !== undefined, classes);
    if (extensions) this.container.nest.enforce(extensions.enhanceProduct(type, bean));
    const model = classes.read(type);
    this.check(bean, type, object);
    const plan = this.planOf(bean, type, object);
    const isChanged = plan?.methods.some((method) => method.interceptsSelfCalls) === true;
    if (isChanged || bindsSelfCalls(model)) checkExclusiveUse(this.container, bean, object, isChanged);
    if (!plan && !model.annotated && !bean.dormant) return { object };
    return { object, plan, callbacks: bean.producer ? undefined : model, mayRecur: true };
  }

  /** For an object that another bean has too. It has its interceptors already, and gets only the decorators that it lacks. */
  private examineShared(bean: Bean, object: object, args: readonly unknown[]): Treatment {
    const { planner } = this.container.deployment;
    this.sharingAnObject.add(bean);
    const source = bean.points.find(({ position }) => args[position as number] === object)?.injection;
    const applied = [
      ...(source?.kind === 'bean' ? planner.decoratorsOf(source.bean) : []),
      ...(types.isProxy(object) ? [] : (targetOf(object)?.plan?.decorators ?? [])),
    ];
    if (planner.decoratorsOf(subjectOf(bean, { appliedDecorators: applied })).length === 0) return { object };
    return { object, plan: this.planOf(bean, classOf(object) ?? bean.model.type, object, applied) };
  }

  private reportUndecorated(bean: Bean): void {
    const decorators = bean.archive.mode === 'none' ? [] : this.container.deployment.planner.decoratorsOf(bean);
    if (decorators.length === 0 || this.undecorated.has(bean)) return;
    this.container.nest.enforce([undecoratedFunction(bean, decorators)]);
    this.undecorated.add(bean);
  }

  /** Once for each class, as a scoped factory is called for every request. */
  private check(bean: Bean, type: Class | undefined, object: object): void {
    const isKnownEarlier = bean.form === 'value' && !hidesItsClass(bean.provider.recipe);
    if (isKnownEarlier || this.checked.get(bean)?.has(type)) return;
    const { deployment, nest } = this.container;
    if (type || !types.isProxy(object)) nest.enforce(checkProvidedObject(bean, type, object, deployment));
    // A proxy that is itself the value was checked at deployment.
    else if (object !== bean.provider.recipe) nest.enforce(checkUnaskedProxy(bean, object, deployment));
    remember(this.checked, bean, () => new Set()).add(type);
  }

  private planOf(
    bean: Bean,
    type: Class | undefined,
    object: object,
    applied?: readonly Enabled[],
  ): InterceptionPlan | undefined {
    const { planner, classes } = this.container.deployment;
    const model = classes.read(type);
    const isDecorated = planner.decoratorsOf(bean).length > 0;
    if (!model.annotated && !isDecorated) return undefined;
    const expected =
      bean.form === 'value' && !hidesItsClass(bean.provider.recipe) ? classOf(bean.provider.recipe) : bean.model.type;
    const isForeseen = !applied && type !== undefined && type === expected;
    const isPlannedAlready = isForeseen && (bean.interception !== undefined || bean.form === 'value');
    if (isPlannedAlready && !isDecorated) return bean.interception;

    const plans = remember(this.plans, bean, () => new Map<unknown, InterceptionPlan | undefined>());
    const key = applied
      ? `${type ? identityOf(type) : ''} under ${applied.map((one) => identityOf(one.bean)).join()}`
      : type;
    return remember(plans, key, () => {
      const findings = applied || isForeseen ? [] : [...model.findings];
      const hasMethod = (name: Key) => typeof (object as AnyObject)[name] === 'function';
      const report: Report = (finding) => {
        // Deployment has reported on a class that it foresaw, except for what only the object can show.
        if (!isForeseen || (!isPlannedAlready && finding.code === 'inert-annotation')) findings.push(finding);
      };
      const plan = planner.plan(subjectOf(bean, { appliedDecorators: applied }), type, report, hasMethod);
      this.container.nest.enforce(findings);
      return plan;
    });
  }
}

export function undecoratedFunction(bean: Bean, decorators: readonly Enabled[]): Finding {
  return {
    ...inertOn(bean.label),
    summary: `${locate(bean)} is a function, which cannot be decorated.`,
    details: { 'Left off': decorators.map((decorator) => decorator.bean.label) },
    fix: 'Provide an object whose methods call the function.',
  };
}

interface Use {
  readonly application: WeakRef<{ readonly isClosed: boolean }>;
  readonly changes: boolean;
}

const uses = processWide('claims:1', () => new WeakMap<object, readonly Use[]>());

/**
 * Notes that an application uses an object whose methods carry bindings. One that `changes` it, to intercept its
 * self-calls, must have it alone: the others would run that one's interceptors.
 */
export function checkExclusiveUse(
  application: { readonly isClosed: boolean },
  bean: Bean,
  object: object,
  changes: boolean,
): void {
  const others = (uses.get(object) ?? []).filter((other) => {
    const user = other.application.deref();
    return user !== application && user?.isClosed === false;
  });
  const isTaken = others.some((other) => changes || other.changes);
  if (isTaken || (changes && !Object.isExtensible(object))) throw deploymentErrorOf([unmanageable(bean, isTaken)]);
  uses.set(object, [...others, { application: new WeakRef(application), changes }]);
}

function unmanageable(bean: Bean, isTaken: boolean): Finding {
  return {
    code: 'unmanageable-instance',
    summary: `The object of ${locate(bean)} has a method with a binding, whose self-calls can be intercepted only by changing the object, but ${isTaken ? 'another running application has it' : 'it is frozen or sealed'}.`,
    fix: isTaken
      ? 'Make one for each application, with useFactory or useClass.'
      : 'Provide the class, or do not freeze the object.',
  };
}
