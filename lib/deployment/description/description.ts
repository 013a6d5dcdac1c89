import type { Problem } from '../problems/problem.js';

/** What `BeanManager.describe()` returns. It is plain JSON data, so whatever is absent is `null`. */
export interface Description {
  /** Rises when a field is removed or changes its meaning, not when one is added. */
  readonly format: 1;
  readonly environment: string | null;
  readonly descriptor: string | null;
  readonly modules: readonly ModuleDescription[];
  /** In registration order, disabled ones too. */
  readonly beans: readonly BeanDescription[];
  /** Those of enabled beans, in the order in which they are notified within a phase. */
  readonly observers: readonly ObserverDescription[];
  readonly events: readonly EventDescription[];
  readonly warnings: readonly Problem[];
  /** The names of the extensions, in the order in which they run. It is left out if there are none. */
  readonly extensions?: readonly string[];
}

/** A Nest module, with its discovery mode and its own descriptor. */
export interface ModuleDescription {
  readonly id: string;
  readonly mode: string;
  readonly descriptor: string | null;
  readonly package: string | null;
}

/** A provider, controller, enhancer or producer, whether or not it is enabled. */
export interface BeanDescription {
  /** `Module/Label`, with `#2`, `#3` and so on for namesakes. */
  readonly id: string;
  readonly label: string;
  readonly module: string;
  /** A `plain` provider is no bean, and is found by its own token only. */
  readonly kind: 'bean' | 'plain' | 'controller' | 'enhancer' | 'module' | 'interceptor' | 'decorator';
  readonly form: 'class' | 'factory' | 'value' | 'alias' | 'producer';
  readonly scope: string;
  readonly status: 'active' | 'dormant' | 'disabled';
  /** Why it is dormant, disabled or plain, as a phrase that follows its label. */
  readonly reason: string | null;
  readonly name: string | null;
  readonly types: readonly string[];
  readonly qualifiers: readonly string[];
  readonly stereotypes: readonly string[];
  /** Those on the class. An interceptor's are the ones that it serves. */
  readonly bindings: readonly string[];
  readonly priority: number | null;
  /** The environments that its `@IfEnvironment` and `@UnlessEnvironment` name. */
  readonly environments: readonly string[];
  /** The entries, or the priority, that enable an alternative, interceptor or decorator. */
  readonly enabledBy: readonly string[];
  /** The id of the bean that declares a producer. */
  readonly declaredBy: string | null;
  readonly disposer: string | null;
  readonly points: readonly PointDescription[];
  readonly methods: readonly MethodDescription[];
  /** What extensions did to it, in order. It is left out if they did nothing. */
  readonly changes?: readonly ExtensionChange[];
}

/** One thing that an extension did to a bean. */
export interface ExtensionChange {
  readonly extension: string;
  /** It `added` or `removed` an annotation, `vetoed` the class, or `synthesized` the bean. */
  readonly action: 'added' | 'removed' | 'vetoed' | 'synthesized';
  readonly annotation: string | null;
  /** The `Class` or `Class.method` that it changed, which may be a base class. */
  readonly target: string;
}

/** Problems, the terminal and the report's script all say it so, which is why this file uses nothing of Node's. */
export function sentenceOf({ extension, action, annotation, target }: ExtensionChange): string {
  const what = annotation === null ? '' : `${annotation} ${action === 'added' ? 'to' : 'from'} `;
  return `"${extension}" ${action} ${what}${target}`;
}

/** A parameter or property that is injected: what it asks for, what it gets, and why. */
export interface PointDescription {
  readonly at: string;
  readonly wants: string;
  readonly kind: 'bean' | 'all' | 'lookup' | 'event' | 'delegate' | 'built-in' | 'mock' | 'absent' | 'unresolved';
  /** The ids of the beans that it gets. */
  readonly beans: readonly string[];
  readonly why: string;
}

/** A method, and what runs around it. */
export interface MethodDescription {
  /** Lifecycle chains are named `constructor`, `@PostConstruct` and `@PreDestroy`. */
  readonly name: string;
  readonly bindings: readonly string[];
  /** Those of its bindings that no enabled interceptor serves. */
  readonly unserved: readonly string[];
  /** Outermost first. */
  readonly chain: readonly LinkDescription[];
  /** Whether `this.method()` runs the interceptors too. */
  readonly interceptsSelfCalls: boolean;
}

/** One interceptor or decorator in a method's chain. */
export interface LinkDescription {
  /** `own` is an `@AroundInvoke()` method of the intercepted class. */
  readonly kind: 'interceptor' | 'decorator' | 'own';
  readonly bean: string;
  /** `Class.method` */
  readonly label: string;
  /** The bindings, or the delegate's type, that put it here. */
  readonly because: string;
  /** A descriptor's `file:line`, or `@Priority(n)`. */
  readonly enabledBy: string | null;
}

/** An observer method, and the events that it hears. */
export interface ObserverDescription {
  readonly id: string;
  readonly bean: string;
  readonly label: string;
  readonly type: string;
  readonly qualifiers: readonly string[];
  readonly hears: 'fire' | 'fireAsync';
  readonly during: string;
  readonly priority: number;
  readonly ifExists: boolean;
  readonly durable: boolean;
  /** It observes `Startup`, `Shutdown` or a context's lifecycle. */
  readonly firedByContainer: boolean;
}

/** The `Event` points that have one set of qualifiers. Their type argument does not exist at run time. */
export interface EventDescription {
  readonly qualifiers: readonly string[];
  readonly points: readonly { readonly bean: string; readonly at: string }[];
  /** The ids of the observers that these qualifiers reach, given a payload of the observed type. */
  readonly observers: readonly string[];
}
