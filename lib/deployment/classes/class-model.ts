import { definitionOf, type SomeAnnotationType } from '../../annotations/annotation.js';
import type { Class, Key, Token } from '../../annotations/bean-type.js';
import type { TransactionPhase } from '../../annotations/observes.js';
import type { Annotation } from '../../annotations/types.js';
import { NONE } from '../../helpers/collections.js';
import type { Finding } from '../problems/problem.js';
import type { PointMarks, PointSpec } from './point-spec.js';
import { NO_TRAITS, type Traits } from './traits.js';

/** The priority of an observer, or of a bean in `@InjectAll()`, that has none written. */
export const DEFAULT_PRIORITY = 2500;

export interface MemberModel {
  readonly key: Key;
  readonly isStatic: boolean;
  /** The class on which it is written. */
  readonly declaringClass: Class;
  /** The injected parameters. */
  readonly parameters: readonly PointSpec[];
  readonly type: Token;
}

export interface ProducerModel extends MemberModel {
  readonly isField: boolean;
  readonly traits: Traits;
}

/** A disposer or observer. `type` and `qualifiers` are those of the parameter at `index`. */
export interface CallbackModel extends MemberModel {
  readonly index: number;
  readonly qualifiers: readonly Annotation[];
}

export interface ObserverModel extends CallbackModel {
  /** Written with `@ObservesAsync`. */
  readonly background: boolean;
  readonly returnsPromise: boolean;
  readonly during: TransactionPhase;
  readonly ifExists: boolean;
  readonly durable: boolean;
  readonly id: string | undefined;
  readonly priority: number;
}

export interface PropertyMarks extends PointMarks {
  readonly emitted: Token | undefined;
}

export interface MethodMarks {
  readonly bindings: readonly Annotation[];
  /** Written with `@NoClassInterceptors()`. */
  readonly exempt: boolean;
}

export type CallbackKind = 'postConstruct' | 'preDestroy' | 'aroundInvoke' | 'aroundConstruct';

/** What is written on a class's members, while it is being read. */
export interface Members {
  readonly constructorMarks: Map<number, PointMarks>;
  readonly propertyMarks: Map<Key, PropertyMarks>;
  readonly methodMarks: Map<Key, MethodMarks>;
  readonly producers: ProducerModel[];
  readonly disposers: CallbackModel[];
  readonly observers: ObserverModel[];
  readonly callbacks: Record<CallbackKind, Key[]>;
}

/** All that the annotations on a class and its ancestors say, checked. */
export interface ClassModel {
  readonly constructorMarks: ReadonlyMap<number, PointMarks>;
  readonly propertyMarks: ReadonlyMap<Key, PropertyMarks>;
  readonly methodMarks: ReadonlyMap<Key, MethodMarks>;
  readonly producers: readonly ProducerModel[];
  readonly disposers: readonly CallbackModel[];
  readonly observers: readonly ObserverModel[];
  /** Base class first. */
  readonly callbacks: Readonly<Record<CallbackKind, readonly Key[]>>;
  readonly type: Class | undefined;
  readonly annotated: boolean;
  readonly beanDefining: boolean;
  readonly role: 'bean' | 'interceptor' | 'decorator';
  readonly vetoed: boolean;
  readonly contextOf: SomeAnnotationType | undefined;
  readonly traits: Traits;
  readonly findings: readonly Finding[];
}

export const noMembers = (): Members => ({
  constructorMarks: new Map(),
  propertyMarks: new Map(),
  methodMarks: new Map(),
  producers: [],
  disposers: [],
  observers: [],
  callbacks: { postConstruct: [], preDestroy: [], aroundInvoke: [], aroundConstruct: [] },
});

export const UNKNOWN_CLASS: ClassModel = {
  ...noMembers(),
  type: undefined,
  annotated: false,
  beanDefining: false,
  role: 'bean',
  vetoed: false,
  contextOf: undefined,
  traits: NO_TRAITS,
  findings: NONE,
};

/** The class, for a static member, and otherwise its prototype. */
export const holderOf = ({ isStatic, declaringClass }: MemberModel): object =>
  isStatic ? declaringClass : (declaringClass.prototype as object);

export const hasLifecycleCallbacks = ({ callbacks }: ClassModel): boolean =>
  callbacks.postConstruct.length + callbacks.preDestroy.length > 0;

/** Those on the class, and on any of its methods. */
export function allBindingsOf({ traits, methodMarks }: ClassModel): Annotation[] {
  return [...traits.bindings, ...[...methodMarks.values()].flatMap(({ bindings }) => bindings)];
}

export function hasMethodBindings({ methodMarks }: ClassModel): boolean {
  return [...methodMarks.values()].some(({ bindings }) => bindings.length > 0);
}

/** Whether it has a binding that, wherever an interceptor serves it, applies to calls on `this`. */
export function bindsSelfCalls(model: ClassModel): boolean {
  return (
    hasMethodBindings(model) ||
    model.traits.bindings.some(({ annotationType }) => definitionOf(annotationType).selfCalls)
  );
}
