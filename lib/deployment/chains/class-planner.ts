import { definitionOf, includesAll } from '../../annotations/annotation.js';
import type { Class, Key } from '../../annotations/bean-type.js';
import type { Annotation } from '../../annotations/types.js';
import { compact, NONE } from '../../helpers/collections.js';
import type { CallbackKind, ClassModel } from '../classes/class-model.js';
import { isAsynchronous, methodsOf, type MethodInfo } from '../classes/methods.js';
import type { ApplicationSettings } from '../input.js';
import type { Bean, Enabled, InterceptionPlan, Link, MethodPlan } from '../model.js';
import type { Report } from '../problems/problem.js';
import { checkServed, type ChainedMethod, type Interceptors } from './chain-checks.js';
import { isCalledByPassport } from './known-libraries.js';
import { bindingsWithoutMethods, methodsTurnedIntoAccessors } from './reach-checks.js';
import { checkReturned } from './return-checks.js';
import { bindingsOfMethod, decoratingMethods, hasClassInterceptors, isBusinessMethod } from './wrapped-methods.js';

/** The interceptors and decorators that may wrap a class, given the module that it is in. */
export interface Wrappers extends Interceptors {
  /** Those that fit the bean, outermost first. */
  readonly decorators: readonly Enabled[];
  readonly settings: ApplicationSettings;
  readonly methodsOfKind: (interceptor: Bean, kind: CallbackKind) => readonly Key[];
}

/** Works out what runs around each method of one class, and in which order. */
export class ClassPlanner {
  private readonly used: Enabled[] = [];
  private readonly defined: ReadonlyMap<Key, MethodInfo>;
  /** The methods that each decorator writes. */
  private readonly decorated: readonly Key[][];

  constructor(
    private readonly type: Class | undefined,
    private readonly model: ClassModel,
    private readonly wrappers: Wrappers,
    private readonly report: Report,
  ) {
    this.defined = methodsOf(type);
    this.decorated = wrappers.decorators.map(({ bean }) => decoratingMethods(bean, type));
  }

  plan(form: Bean['form'], hasMethod: ((key: Key) => boolean) | undefined): InterceptionPlan | undefined {
    const { type, used } = this;
    const { bindings } = this.model.traits;
    const { decorators } = this.wrappers;
    const aroundConstruct = form === 'class' ? this.linksFor(bindings, 'aroundConstruct') : NONE;
    const postConstruct = form === 'producer' ? NONE : this.linksFor(bindings, 'postConstruct');
    const preDestroy = form === 'producer' ? NONE : this.linksFor(bindings, 'preDestroy');
    const inLifecycle = used.map(({ bean }) => bean);
    // The token of a factory or producer may be an abstract class, whose methods leave no trace.
    const isExact = form === 'class' || form === 'value' || hasMethod !== undefined;
    this.checkReach(isExact && inLifecycle.length === 0);

    const methods: MethodPlan[] = [];
    for (const key of new Set([...this.defined.keys(), ...this.decorated.flat().filter((name) => hasMethod?.(name))])) {
      const method = this.planMethod(key, inLifecycle);
      if (method) methods.push(method);
    }
    if (methods.length + used.length + decorators.length === 0) return undefined;
    return {
      type,
      bindings,
      interceptors: compact(used),
      decorators,
      methods: compact(methods),
      aroundConstruct: compact(aroundConstruct),
      postConstruct: compact(postConstruct),
      preDestroy: compact(preDestroy),
    };
  }

  private checkReach(needsMethods: boolean): void {
    const { type, model, report } = this;
    const { bindings } = model.traits;
    if (!type || bindings.length === 0) return;
    methodsTurnedIntoAccessors(type, bindings).forEach(report);
    if (needsMethods && ![...this.defined.keys()].some((key) => isBusinessMethod(key, model)))
      report(bindingsWithoutMethods(type, bindings));
  }

  private planMethod(key: Key, inLifecycle: readonly Bean[]): MethodPlan | undefined {
    const { type, model, wrappers, report } = this;
    const own = model.methodMarks.get(key)?.bindings ?? NONE;
    const bindings = bindingsOfMethod(key, model);
    const links = this.linksFor(bindings, 'aroundInvoke');
    const inChain = links.map((link) => this.interceptorAt(link) as Bean);
    if (hasClassInterceptors(key, model))
      for (const method of model.callbacks.aroundInvoke) links.push({ interceptor: -1, method });

    const chained: ChainedMethod = { className: type?.name ?? '', key, method: this.defined.get(key), model };
    checkServed(chained, bindings, own, inChain, inLifecycle, wrappers, report);
    const decorators = isBusinessMethod(key, model)
      ? this.decorated.flatMap((keys, index) => (keys.includes(key) ? index : []))
      : NONE;
    if (links.length + decorators.length === 0) return undefined;

    const asyncLink = links.find((link) => this.isAsynchronous(link));
    const asyncInterceptor = asyncLink && (this.interceptorAt(asyncLink)?.label ?? chained.className);
    const { method } = chained;
    const calledByPassport = !!method && isCalledByPassport(type, key, method, own.length + decorators.length > 0);
    const reachesThis = own.length > 0 || bindings.some(({ annotationType }) => definitionOf(annotationType).selfCalls);
    const interceptsSelfCalls = calledByPassport || (reachesThis && links.length > 0);
    const isChecked = links.length > 0 && !calledByPassport;
    return {
      key,
      bindings,
      links: compact(links),
      decorators: compact(decorators),
      interceptsSelfCalls,
      calledByPassport,
      resultCheck: isChecked
        ? checkReturned(chained, asyncInterceptor, interceptsSelfCalls, wrappers.settings, report)
        : 'none',
      asynchronous: asyncInterceptor !== undefined,
    };
  }

  private linksFor(bindings: readonly Annotation[], kind: CallbackKind): Link[] {
    const { used, wrappers } = this;
    const links: Link[] = [];
    for (const enabled of wrappers.available) {
      const needed = enabled.bean.traits.bindings;
      if (needed.length === 0 || !includesAll(bindings, needed)) continue;
      for (const method of wrappers.methodsOfKind(enabled.bean, kind)) {
        if (!used.includes(enabled)) used.push(enabled);
        links.push({ interceptor: used.indexOf(enabled), method });
      }
    }
    return links;
  }

  /** Undefined for the target's own `@AroundInvoke` method. */
  private interceptorAt({ interceptor }: Link): Bean | undefined {
    return interceptor < 0 ? undefined : this.used[interceptor]?.bean;
  }

  private isAsynchronous(link: Link): boolean {
    const interceptor = this.interceptorAt(link);
    const holder = (interceptor ? methodsOf(interceptor.model.type) : this.defined).get(link.method)?.holder;
    return holder !== undefined && isAsynchronous(holder, link.method);
  }
}
