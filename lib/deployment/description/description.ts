import type { Problem } from '../problems/problem.js';

/** What `BeanManager.describe()` returns. It is plain JSON data, so whatever is absent is `null`. */
export interface Description {
  /** Rises when a field is removed or changes its meaning, not when one is added. */
  readonly format: 1;
  /** The environment that was started. */
  readonly environment: string | null;
  /** Where the root descriptor came from. */
  readonly descriptor: string | null;
  /** The application's modules. */
  readonly modules: readonly ModuleDescription[];
  /** In registration order, disabled ones too. */
  readonly beans: readonly BeanDescription[];
  /** Those of enabled beans, in the order in which they are notified within a phase. */
  readonly observers: readonly ObserverDescription[];
  /** The injected `Event`s, grouped by their qualifiers. */
  readonly events: readonly EventDescription[];
  /** The warnings of start-up. */
  readonly warnings: readonly Problem[];
  /** The names of the extensions, in the order in which they run. It is left out if there are none. */
  readonly extensions?: readonly string[];
}

/** A Nest module, with its discovery mode and its own descriptor. */
export interface ModuleDescription {
  /** Its name, made unique. */
  readonly id: string;
  /** Which of its classes are beans: `annotated`, `all` or `none`. */
  readonly mode: string;
  /** Where its own descriptor came from. */
  readonly descriptor: string | null;
  /** The prefix of its class names in beans.xml. */
  readonly package: string | null;
}

/** A provider, controller, enhancer or producer, whether or not it is enabled. */
export interface BeanDescription {
  /** `Module/Label`, with `#2`, `#3` and so on for namesakes. */
  readonly id: string;
  /** What messages call it: its class or token, or `Class.method` for a producer. */
  readonly label: string;
  /** The id of its module. */
  readonly module: string;
  /** A `plain` provider is no bean, and is found by its own token only. */
  readonly kind: 'bean' | 'plain' | 'controller' | 'enhancer' | 'module' | 'interceptor' | 'decorator';
  /** How it is provided. An `alias` is Nest's `useExisting`. */
  readonly form: 'class' | 'factory' | 'value' | 'alias' | 'producer';
  /** Such as `Singleton`, `RequestScoped` or Nest's `Scope.REQUEST`. */
  readonly scope: string;
  /** A `dormant` bean is enabled, but is built only if something asks for it later. */
  readonly status: 'active' | 'dormant' | 'disabled';
  /** Why it is dormant, disabled or plain, as a phrase that follows its label. */
  readonly reason: string | null;
  /** What `@Named()` gave it. */
  readonly name: string | null;
  /** The types by which it can be injected. */
  readonly types: readonly string[];
  /** Its qualifiers, without `@Any`. */
  readonly qualifiers: readonly string[];
  /** Its stereotypes, such as `@Mock`. */
  readonly stereotypes: readonly string[];
  /** Those on the class. An interceptor's are the ones that it serves. */
  readonly bindings: readonly string[];
  /** The value of its `@Priority()`. */
  readonly priority: number | null;
  /** The environments that its `@IfEnvironment` and `@UnlessEnvironment` name. */
  readonly environments: readonly string[];
  /** The entries, or the priority, that enable an alternative, interceptor or decorator. */
  readonly enabledBy: readonly string[];
  /** The id of the bean that declares a producer. */
  readonly declaredBy: string | null;
  /** The `Class.method` that disposes of a producer's value. */
  readonly disposer: string | null;
  /** The parameters and properties that are injected into it. Empty if it is disabled. */
  readonly points: readonly PointDescription[];
  /** Its methods, with what runs around them. Empty if it is disabled. */
  readonly methods: readonly MethodDescription[];
  /** What extensions did to it, in order. It is left out if they did nothing. */
  readonly changes?: readonly ExtensionChange[];
}

/** One thing that an extension did to a bean. */
export interface ExtensionChange {
  /** The name of the extension. */
  readonly extension: string;
  /** It `added` or `removed` an annotation, `vetoed` the class, or `synthesized` the bean. */
  readonly action: 'added' | 'removed' | 'vetoed' | 'synthesized';
  /** The annotation that was added or removed. */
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
  /** Its place in the bean, such as `property "mailer"`. */
  readonly at: string;
  /** The qualifiers and type that it asks for. */
  readonly wants: string;
  /**
   * What it gets. `all` is `@InjectAll()`, `mock` comes from a test's mocker, and `absent` is optional and not
   * provided.
   */
  readonly kind: 'bean' | 'all' | 'lookup' | 'event' | 'delegate' | 'built-in' | 'mock' | 'absent' | 'unresolved';
  /** The ids of the beans that it gets. */
  readonly beans: readonly string[];
  /** Why it gets that, as a phrase for people to read. */
  readonly why: string;
}

/** A method, and what runs around it. */
export interface MethodDescription {
  /** Lifecycle chains are named `constructor`, `@PostConstruct` and `@PreDestroy`. */
  readonly name: string;
  /** Its own bindings and its class's. */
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
  /** The id of the bean whose method runs. */
  readonly bean: string;
  /** That method, as `Class.method`. */
  readonly label: string;
  /** The bindings, or the delegate's type, that put it here. */
  readonly because: string;
  /** A descriptor's `file:line`, or `@Priority(n)`. */
  readonly enabledBy: string | null;
}

/** An observer method, and the events that it hears. */
export interface ObserverDescription {
  /** The id of its bean and the method's name, made unique. */
  readonly id: string;
  /** The id of its bean. */
  readonly bean: string;
  /** The method, as `Class.method`. */
  readonly label: string;
  /** The type of event that it hears. */
  readonly type: string;
  /** An event must have all of these. */
  readonly qualifiers: readonly string[];
  /** `fire` for `@Observes()`, and `fireAsync` for `@ObservesAsync()`. */
  readonly hears: 'fire' | 'fireAsync';
  /** Its `TransactionPhase`. */
  readonly during: string;
  /** Small runs first. */
  readonly priority: number;
  /** Whether it hears only when its bean exists already. */
  readonly ifExists: boolean;
  /** Whether its events go through a queue. */
  readonly durable: boolean;
  /** It observes `Startup`, `Shutdown` or a context's lifecycle. */
  readonly firedByContainer: boolean;
}

/** The `Event` points that have one set of qualifiers. Their type argument does not exist at run time. */
export interface EventDescription {
  /** The qualifiers of the events, without `@Any`. */
  readonly qualifiers: readonly string[];
  /** Where such an `Event` is injected. */
  readonly points: readonly {
    /** The id of the bean that injects it. */
    readonly bean: string;
    /** The parameter or property. */
    readonly at: string;
  }[];
  /** The ids of the observers that these qualifiers reach, given a payload of the observed type. */
  readonly observers: readonly string[];
}

/** What the command line learns of one deployment, as JSON data. */
export interface Inspected {
  readonly origin: string;
  /** What would stop start-up. */
  readonly problems: readonly Problem[];
  readonly description: Description;
  /** The environments that have a descriptor of their own. */
  readonly environments: readonly string[];
  /** The providers that were built to get the options of `forRootAsync`. */
  readonly built: readonly string[];
}
