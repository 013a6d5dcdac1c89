import type { Type } from '@nestjs/common';
import type { BeanType } from '../../annotations/bean-type.js';
import type { InjectionPoint } from '../../annotations/injection-point.js';
import type { Annotation, AnnotationType } from '../../annotations/types.js';

/**
 * Takes part in start-up: it annotates classes by rule, adds beans, or enforces a policy. Give it to the `extensions`
 * option of `forRoot()` or `forFeature()`. Every hook is synchronous, and changes one application only, never a class.
 *
 * @example
 * const traceServices: CdiExtension = {
 *   name: 'trace-services',
 *   enhance(config) {
 *     if (config.type.name.endsWith('Service')) config.add(Traced());
 *   },
 * };
 */
export interface CdiExtension {
  /** What errors, `describe()` and the command call it. */
  readonly name: string;
  /** Runs once for each class of a provider, controller or enhancer, before the class is checked. */
  enhance?(config: ClassConfig): void;
  /** Runs after every class has been enhanced, and again when more are loaded later. */
  synthesize?(synthesis: Synthesis): void;
  /** Runs on the finished deployment, and again when more classes are loaded later. */
  validate?(validation: Validation): void;
}

/** The annotations of a class or method. It can be used only until `enhance()` returns. */
export interface AnnotatedConfig {
  /** Those written, inherited or added so far, then those that their stereotypes and bindings bring along. */
  readonly annotations: readonly Annotation[];
  /** The members of its annotation of that type, or undefined if it has none. */
  readonly annotation: {
    <M>(type: AnnotationType<M>): M | undefined;
    (type: (...args: never[]) => unknown): unknown;
  };
  /** Whether it has an annotation of that type, such as `Interceptor` or one of your bindings. */
  readonly has: (type: (...args: never[]) => unknown) => boolean;
  /**
   * Adds the library's own annotations, or those made by a `define` function, as if they were written there.
   * One that is there already, with the same members, is not added twice.
   */
  readonly add: (...annotations: (ClassDecorator | MethodDecorator)[]) => void;
  /** Removes the annotations of that type, if it has any. It throws for one that a stereotype or binding brings along. */
  readonly remove: (type: (...args: never[]) => unknown) => void;
}

/** A method of the class that is being enhanced. A change to an inherited one leaves the base class as it is. */
export interface MethodConfig extends AnnotatedConfig {
  /** The method's key. */
  readonly name: string | symbol;
  /** Whether Nest calls it for a route, a message, a WebSocket event or a GraphQL field. */
  readonly isHandler: boolean;
  /** Whether its class's bindings can apply to it. They skip lifecycle hooks, `toString()` and the like. */
  readonly isBusinessMethod: boolean;
}

/** A class, as `enhance()` gets it. */
export interface ClassConfig extends AnnotatedConfig {
  /** The class itself. */
  readonly type: Type;
  /** The module that has it. Where several have, it is the first that Nest scanned. */
  readonly module: Type;
  /** An `enhancer` is a guard, pipe, filter, Nest interceptor or middleware. */
  readonly role: 'provider' | 'controller' | 'enhancer';
  /** The environment that is being started, if one is set. */
  readonly environment: string | undefined;
  /** Its own and its inherited methods, without static ones. */
  readonly methods: readonly MethodConfig[];
  /** Removes the class from the application, as `@Vetoed()` does. */
  readonly veto: () => void;
}

/** Reports problems under the extension's own codes. `allow` can accept them by code, or by code and `subject`. */
export interface Reporter {
  /** The environment that is being started, if one is set. */
  readonly environment: string | undefined;
  /** Stops start-up, together with all other errors. */
  readonly error: (code: string, message: string, subject?: string) => void;
  /** Is logged, or stops start-up under `strict`. */
  readonly warn: (code: string, message: string, subject?: string) => void;
}

/**
 * A bean that no class declares. It behaves as the product of a producer does.
 *
 * @example
 * synthesis.addBean({ type: Number, annotations: [Setting('port')], create: () => 3000 });
 */
export interface SyntheticBean<T = unknown> {
  /** A class, a token, or a primitive's wrapper such as `Number`. */
  readonly type: BeanType<T>;
  /** Qualifiers, a scope, stereotypes and the like. Without a scope it is a singleton. */
  readonly annotations?: readonly (ClassDecorator | MethodDecorator)[];
  /** What `create` takes. These can be in any module, and need no export. */
  readonly inject?: readonly BeanType[];
  /** Makes the bean from what `inject` lists. It may be asynchronous. */
  // eslint-disable-next-line @typescript-eslint/no-explicit-any -- the caller declares the types, as for Nest's useFactory
  create(...injected: any[]): T | Promise<T>;
  /** Runs when the bean's scope ends. It may be asynchronous. */
  destroy?(value: T): unknown;
}

/** What `synthesize()` gets. It can be used only until that returns. */
export interface Synthesis extends Reporter {
  /** The parameters and properties that enabled beans want injected. */
  readonly points: readonly (InjectionPoint & {
    /** Whether it has `@Optional()`. */
    readonly optional: boolean;
  })[];
  /** Adds a bean that every module sees. */
  readonly addBean: <T>(bean: SyntheticBean<T>) => void;
}

/** An enabled bean, as `validate()` gets it. */
export interface BeanInfo {
  /** The class of its instances, where that is known before one exists. */
  readonly type: Type | undefined;
  /** The module that has it. */
  readonly module: Type;
  /** An `enhancer` is a guard, pipe, filter, Nest interceptor or middleware. */
  readonly role: ClassConfig['role'];
  /** With `@Any`, and with `@Default` where that is implied. */
  readonly qualifiers: readonly Annotation[];
  /** Every method, intercepted or not. */
  readonly methods: readonly {
    /** The method's key. */
    readonly name: string | symbol;
    /** Whether Nest calls it for a route, a message, a WebSocket event or a GraphQL field. */
    readonly isHandler: boolean;
    /** Its own and its class's, whether or not an interceptor serves them. */
    readonly bindings: readonly Annotation[];
    /** The enabled interceptors that run around it, outermost first. */
    readonly interceptors: readonly Type[];
  }[];
}

/** What `validate()` gets. It can be used only until that returns. */
export interface Validation extends Reporter {
  /** The enabled ones. */
  readonly beans: readonly BeanInfo[];
}
