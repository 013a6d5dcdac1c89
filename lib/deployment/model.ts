import type { SomeAnnotationType } from '../annotations/annotation.js';
import type { Class, Key, Token } from '../annotations/bean-type.js';
import type { Annotation } from '../annotations/types.js';
import type { SourcePlace } from '../descriptor/descriptor.js';
import type { CallbackModel, ClassModel, ObserverModel, ProducerModel } from './classes/class-model.js';
import type { PointSpec } from './classes/point-spec.js';
import type { Traits } from './classes/traits.js';
import type { Archive, ProviderSpec } from './input.js';

/**
 * Nest builds `singleton`, `application`, `transient` and `nest-request` beans. The library builds `dependent`
 * ones for each point, and `contextual` ones (request, session, conversation, custom) for each context.
 */
export type ScopeKind = 'singleton' | 'application' | 'transient' | 'nest-request' | 'dependent' | 'contextual';

/**
 * A `plain` provider was not discovered, so it is found by its own token only, as in Nest.
 * An `entry` is a class that Nest calls and nothing injects, such as a controller or a guard.
 */
export type BeanRole = 'bean' | 'plain' | 'entry' | 'interceptor' | 'decorator';

/** Where an alternative is selected. */
export interface Selection {
  root: SourcePlace | undefined;
  readonly archives: Map<Archive, SourcePlace>;
  readonly byPriority: boolean;
}

/** A provider or a producer. The mutable fields are filled in by the steps of `deploy`, which then freezes it. */
export interface Bean {
  readonly label: string;
  readonly archive: Archive;
  /** For a producer, that of the bean which declares it. */
  readonly provider: ProviderSpec;
  readonly form: ProviderSpec['form'] | 'producer';
  readonly role: BeanRole;
  /** The class by which a descriptor names it. For a test's override, the class that was replaced. */
  readonly declared: Class | undefined;
  /** The class of its instances, as far as that is known before one exists. */
  readonly model: ClassModel;
  readonly traits: Traits;
  readonly scope: ScopeKind;
  readonly scopeType: SomeAnnotationType | undefined;
  readonly producer: Producer | undefined;
  /** Why a `plain` provider is no bean. */
  readonly undiscovered: string | undefined;
  types: readonly Token[];
  qualifiers: readonly Annotation[];
  name: string | undefined;
  points: readonly Point[];
  /**
   * Set for a featureless bean that gets just what Nest would give it: one bean for each of its provider's dependencies.
   * Its points are built only when they are read, so a step that goes through all beans reads this first.
   */
  readonly undisputed: readonly Bean[] | undefined;
  observers: readonly Observer[];
  selection: Selection | undefined;
  /** Why it is not part of the application, as a phrase that follows its label. */
  disabled: string | undefined;
  specializedBy: Bean | undefined;
  interception: InterceptionPlan | undefined;
  /** Another bean replaced it and nothing else needs it, so it is built only if a lookup asks for it. */
  dormant: boolean;
  /** It depends on a provider of Nest's `Scope.REQUEST`, or is one. */
  requestBound: boolean;
  /** Set when the library takes part in building it. Otherwise it is left to Nest. */
  construction: Construction | undefined;
}

/** The order in which a bean is built, relative to those that it needs. */
export interface Construction {
  /** The beans that Nest has to supply first. */
  prerequisites: readonly Bean[];
  /** Interceptors that depend on this bean, and so cannot be waited for. */
  lateInterceptors: ReadonlySet<Bean>;
  /** Beans in a cycle with this one, whose reference it gets before they are built. */
  early: ReadonlySet<Bean>;
  /** Another bean gets this one's reference before it is built. */
  referencedEarly: boolean;
}

export interface Producer {
  readonly declaring: Bean;
  readonly member: ProducerModel;
  disposer: Callback | undefined;
  /** Set for a synthetic bean. `identity` is the same each time that the extension adds this bean. */
  readonly extension?: { readonly name: string; readonly identity: string } | undefined;
}

/** An observer or disposer method. One argument is the event or the product, and the others are injected. */
export interface Callback<Member extends CallbackModel = CallbackModel> {
  readonly bean: Bean;
  readonly label: string;
  readonly member: Member;
  readonly points: readonly Point[];
}

export type Observer = Callback<ObserverModel>;

/** An injection point: a parameter or property, and what it was resolved to. */
export interface Point extends PointSpec {
  readonly owner: Bean;
  /** The producer, disposer or observer whose parameter this is. */
  readonly method: Key | undefined;
  injection: Injection;
  /** Nest by itself would inject the same. */
  leftToNest: boolean;
}

/** Why a bean won a point. */
export type Reason = 'own token' | 'type' | 'alternative' | 'specializer' | 'reserve' | 'override';

export type Injection =
  | { readonly kind: 'bean'; readonly bean: Bean; readonly reason: Reason }
  | { readonly kind: 'all' | 'lookup'; readonly beans: readonly Bean[] }
  | { readonly kind: 'event'; readonly decoration: InterceptionPlan | undefined }
  | { readonly kind: 'mock'; readonly value: unknown }
  | { readonly kind: 'injection-point' | 'event-metadata' | 'delegate' | 'absent' | 'unresolved' };

/** An interceptor or decorator, and the entry that enabled it. With no entry, its priority did. */
export interface Enabled {
  readonly bean: Bean;
  readonly place: SourcePlace | undefined;
}

/** One interceptor method in a chain. */
export interface Link {
  /** An index into the plan's interceptors, or -1 for the target's own `@AroundInvoke` method. */
  readonly interceptor: number;
  readonly method: Key;
}

export interface MethodPlan {
  readonly key: Key;
  readonly bindings: readonly Annotation[];
  /** Outermost first. */
  readonly links: readonly Link[];
  /** Indexes into the plan's decorators, outermost first. */
  readonly decorators: readonly number[];
  /** `this.method()` is intercepted too: the method itself carries a binding, or one asks for that. */
  readonly interceptsSelfCalls: boolean;
  /** Passport calls it on the real instance, so even its self-calls are decorated. */
  readonly calledByPassport: boolean;
  /** How calls make sure that no promise replaces a primitive: by the emitted type, or by what the method returns. */
  readonly resultCheck: 'none' | 'declared' | 'observed';
  /** An asynchronous interceptor wraps it. */
  readonly asynchronous: boolean;
}

/** What runs around the instances of one class, as one bean. */
export interface InterceptionPlan {
  readonly type: Class | undefined;
  readonly bindings: readonly Annotation[];
  readonly interceptors: readonly Enabled[];
  readonly decorators: readonly Enabled[];
  /** Only the methods that something wraps. */
  readonly methods: readonly MethodPlan[];
  readonly aroundConstruct: readonly Link[];
  readonly postConstruct: readonly Link[];
  readonly preDestroy: readonly Link[];
}

export const isEnabled = ({ disabled }: Bean): boolean => disabled === undefined;

/** A class with no annotation, which Nest builds as it would without the library. Most providers are such. */
export const isLeftToNest = ({ form, model, provider, construction, disabled, requestBound }: Bean): boolean =>
  form === 'class' &&
  !model.annotated &&
  provider.token === provider.recipe &&
  !provider.override &&
  !construction &&
  !requestBound &&
  disabled === undefined;

/** An interceptor or a decorator: it runs around other beans, and is no candidate for injection. */
export const isWrapper = ({ role }: Bean): boolean => role === 'interceptor' || role === 'decorator';

export const isSingleton = ({ scope }: Bean): boolean => scope === 'singleton' || scope === 'application';

/** It has one instance for the whole application, which a singleton that Nest has bound to a request has not. */
export const isShared = (bean: Bean): boolean => isSingleton(bean) && !bean.requestBound;

/** Whoever asks for it gets a new object, and owns that. */
export const isOwned = ({ scope }: Bean): boolean => scope === 'dependent' || scope === 'transient';
