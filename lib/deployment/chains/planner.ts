import { includesAll } from '../../annotations/annotation.js';
import type { Class, Key } from '../../annotations/bean-type.js';
import { NONE, remember } from '../../helpers/collections.js';
import { UNKNOWN_CLASS, type CallbackKind } from '../classes/class-model.js';
import type { ClassReader } from '../classes/read-class.js';
import { orDefault } from '../discovery/bean-facts.js';
import { enabledIn, type Enablement, type WrapperRole } from '../enablement/enablement.js';
import type { ApplicationSettings, Archive } from '../input.js';
import { isWrapper, type Bean, type Enabled, type InterceptionPlan } from '../model.js';
import type { Report } from '../problems/problem.js';
import { ClassPlanner, type Wrappers } from './class-planner.js';
import { delegateOf } from './wrapped-methods.js';

/** What is being wrapped: a bean, or the `Event` at a point. */
interface Subject extends Pick<Bean, 'archive' | 'types' | 'qualifiers' | 'role' | 'form'> {
  /** Set when the object is already wrapped as another bean: the decorators that it has. Only other decorators are added. */
  readonly appliedDecorators?: readonly Enabled[];
}

/** The bean as a subject, with some of its facts changed. */
export function subjectOf({ archive, types, qualifiers, role, form }: Bean, changes: Partial<Subject>): Subject {
  return { archive, types, qualifiers, role, form, ...changes };
}

/** Knows which interceptors and decorators are enabled for each archive, and plans classes with them. */
export class Planner {
  private readonly wrapperBeans: readonly Bean[];
  private readonly enabled = { interceptor: new Map<Archive, Enabled[]>(), decorator: new Map<Archive, Enabled[]>() };

  constructor(
    beans: readonly Bean[],
    private readonly enablement: Enablement,
    private readonly classes: ClassReader,
    private readonly settings: ApplicationSettings,
  ) {
    this.wrapperBeans = beans.filter(isWrapper);
  }

  enabledIn(archive: Archive, role: WrapperRole): Enabled[] {
    return remember(this.enabled[role], archive, () => enabledIn(archive, role, this.enablement, this.wrapperBeans));
  }

  decoratorsOf({ archive, types, qualifiers, role, appliedDecorators }: Subject): readonly Enabled[] {
    if (role !== 'bean' && role !== 'entry') return NONE;
    const enabled = this.enabledIn(archive, 'decorator');
    if (enabled.length === 0) return NONE;
    return enabled.filter(({ bean }) => {
      if (appliedDecorators?.some((applied) => applied.bean.declared === bean.declared)) return false;
      const delegate = delegateOf(bean);
      if (delegate?.token === undefined || !types.includes(delegate.token)) return false;
      return includesAll(qualifiers, orDefault(delegate.qualifiers));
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
    if ((subject.role !== 'bean' && subject.role !== 'entry') || subject.archive.mode === 'none') return undefined;
    const model = subject.appliedDecorators ? UNKNOWN_CLASS : this.classes.read(type);
    const decorators = this.decoratorsOf(subject);
    if (!model.annotated && decorators.length === 0) return undefined;

    const wrappers: Wrappers = {
      available: this.enabledIn(subject.archive, 'interceptor'),
      known: this.wrapperBeans,
      decorators,
      settings: this.settings,
      methodsOfKind: (interceptor, kind) => this.methodsOfKind(interceptor, kind),
    };
    return new ClassPlanner(type, model, wrappers, report).plan(subject.form, hasMethod);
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
