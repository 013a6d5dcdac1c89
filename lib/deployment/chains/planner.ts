import { includesAll } from '../../annotations/annotation.js';
import type { Class, Key } from '../../annotations/bean-type.js';
import { Default } from '../../annotations/qualifiers.js';
import type { Annotation } from '../../annotations/types.js';
import type { Report } from '../../problems/problem.js';
import { poolBindings } from '../classes/bindings.js';
import { UNKNOWN_CLASS, type CallbackKind } from '../classes/class-model.js';
import { isAsynchronous, methodsOf } from '../classes/methods.js';
import type { ClassReader } from '../classes/read-class.js';
import { NONE, remember } from '../collections.js';
import { enabledIn, type Enablement, type WrapperRole } from '../enablement/enablement.js';
import type { ApplicationSettings, Archive } from '../input.js';
import type { Bean, Enabled, InterceptionPlan, Link, MethodPlan } from '../model.js';
import { checkAsynchronousChain, checkServed, type ChainSite } from './chain-checks.js';
import { bindingsWithoutMethods, methodsTurnedIntoAccessors } from './reach-checks.js';
import { decoratingMethods, delegateOf, isBusinessMethod } from './wrapped-methods.js';

export { decoratingMethods, delegateOf };

/** What is being wrapped: a bean, or the `Event` at a point. */
interface Subject extends Pick<Bean, 'archive' | 'types' | 'qualifiers' | 'role' | 'form'> {
  /** The object is another bean's, whose interceptors run already, as do these decorators. Only others are added. */
  readonly borrowed?: readonly Enabled[];
}

/** Works out which interceptors and decorators run around a class's methods, and in which order. */
export class Planner {
  private readonly wrappers: readonly Bean[];
  private readonly enabled = { interceptor: new Map<Archive, Enabled[]>(), decorator: new Map<Archive, Enabled[]>() };

  constructor(
    beans: readonly Bean[],
    private readonly enablement: Enablement,
    private readonly classes: ClassReader,
    private readonly settings: ApplicationSettings,
  ) {
    this.wrappers = beans.filter(({ role }) => role === 'interceptor' || role === 'decorator');
  }

  enabledIn(archive: Archive, role: WrapperRole): Enabled[] {
    return remember(this.enabled[role], archive, () => enabledIn(archive, role, this.enablement, this.wrappers));
  }

  decoratorsOf({ archive, types, qualifiers, role, borrowed }: Subject): readonly Enabled[] {
    if (role !== 'bean' && role !== 'entry') return NONE;
    const enabled = this.enabledIn(archive, 'decorator');
    if (enabled.length === 0) return NONE;
    return enabled.filter(({ bean }) => {
      if (borrowed?.some((applied) => applied.bean.declared === bean.declared)) return false;
      const delegate = delegateOf(bean);
      if (delegate?.token === undefined || !types.includes(delegate.token)) return false;
      return includesAll(qualifiers, delegate.qualifiers.length > 0 ? delegate.qualifiers : [Default()]);
    });
  }

  /**
   * Undefined when nothing wraps the class. `hasMethod` tells of methods that no prototype shows,
   * such as those of an object literal.
   */
  plan(
    subject: Subject,
    type: Class | undefined,
    report: Report,
    hasMethod?: (key: Key) => boolean,
  ): InterceptionPlan | undefined {
    if (subject.role !== 'bean' && subject.role !== 'entry') return undefined;
    const model = subject.archive.mode === 'none' || subject.borrowed ? UNKNOWN_CLASS : this.classes.read(type);
    const decorators = subject.archive.mode === 'none' ? NONE : this.decoratorsOf(subject);
    if (!model.annotated && decorators.length === 0) return undefined;

    const available = this.enabledIn(subject.archive, 'interceptor');
    const used: Enabled[] = [];
    const linksFor = (bindings: readonly Annotation[], kind: CallbackKind): Link[] =>
      available.flatMap((enabled) => {
        const { traits } = enabled.bean;
        const keys =
          traits.bindings.length > 0 && includesAll(bindings, traits.bindings)
            ? this.methodsOfKind(enabled.bean, kind)
            : NONE;
        if (keys.length > 0 && !used.includes(enabled)) used.push(enabled);
        return keys.map((method) => ({ interceptor: used.indexOf(enabled), method }));
      });
    const classBindings = model.traits.bindings;
    const lifecycle = (kind: CallbackKind, applies: boolean) => (applies ? linksFor(classBindings, kind) : NONE);
    const aroundConstruct = lifecycle('aroundConstruct', subject.form === 'class');
    const postConstruct = lifecycle('postConstruct', subject.form !== 'producer');
    const preDestroy = lifecycle('preDestroy', subject.form !== 'producer');
    const servingLifecycle = used.map(({ bean }) => bean);

    const defined = methodsOf(type);
    if (type && classBindings.length > 0) {
      methodsTurnedIntoAccessors(type, classBindings).forEach(report);
      // The token of a factory or producer may be an abstract class, whose methods leave no trace.
      const isExact = subject.form === 'class' || subject.form === 'value' || hasMethod !== undefined;
      if (isExact && used.length === 0 && ![...defined.keys()].some((key) => isBusinessMethod(key, model)))
        report(bindingsWithoutMethods(type, classBindings));
    }
    const written = decorators.map(({ bean }) => decoratingMethods(bean, type));
    const methods: MethodPlan[] = [];
    for (const key of new Set([...defined.keys(), ...written.flat().filter((key) => hasMethod?.(key))])) {
      const marks = model.methodMarks.get(key);
      const own = marks?.bindings ?? NONE;
      const business = isBusinessMethod(key, model);
      const covered = business && !marks?.exempt;
      const bindings = poolBindings(covered ? classBindings : NONE, own);
      const links = [
        ...linksFor(bindings, 'aroundInvoke'),
        ...(covered ? model.callbacks.aroundInvoke.map((method) => ({ interceptor: -1, method })) : NONE),
      ];
      const chain = links.map((link) => ({ bean: used[link.interceptor]?.bean, method: link.method }));
      const site: ChainSite = { className: type?.name ?? '', key, method: defined.get(key), model };
      const serving = chain.flatMap(({ bean }) => bean ?? []);
      checkServed(site, bindings, own, serving, servingLifecycle, { available, known: this.wrappers }, report);

      const layers = business ? written.flatMap((keys, index) => (keys.includes(key) ? index : [])) : NONE;
      if (links.length + layers.length === 0) continue;
      const waiting = chain.find(({ bean, method }) => isAsynchronousMethod(bean ? bean.model.type : type, method));
      const unverifiedResult =
        waiting !== undefined &&
        checkAsynchronousChain(site, waiting.bean?.label ?? site.className, this.settings, report);
      const interceptsSelfCalls = own.length > 0 && links.length > 0;
      methods.push({
        key,
        bindings,
        links,
        decorators: layers,
        interceptsSelfCalls,
        unverifiedResult,
        asynchronous: waiting !== undefined,
      });
    }
    if (methods.length + used.length + decorators.length === 0) return undefined;
    return {
      type,
      bindings: classBindings,
      interceptors: used,
      decorators,
      methods,
      aroundConstruct,
      postConstruct,
      preDestroy,
    };
  }

  /** An interceptor's lifecycle method with no parameter cannot proceed, so it is the interceptor's own callback. */
  private methodsOfKind(interceptor: Bean, kind: CallbackKind): readonly Key[] {
    const marksAny = Object.values(interceptor.model.callbacks).some((keys) => keys.length > 0);
    const { callbacks, type } = marksAny ? interceptor.model : this.classes.read(interceptor.declared);
    const isOwn = (key: Key) => (kind === 'postConstruct' || kind === 'preDestroy') && takesNoContext(type, key);
    return callbacks[kind].filter((key) => !isOwn(key));
  }
}

export function takesNoContext(type: Class | undefined, key: Key): boolean {
  return (type?.prototype as Record<Key, { length: number } | undefined> | undefined)?.[key]?.length === 0;
}

function isAsynchronousMethod(type: Class | undefined, key: Key): boolean {
  const holder = methodsOf(type).get(key)?.holder;
  return holder !== undefined && isAsynchronous(holder, key);
}
