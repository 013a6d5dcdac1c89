import { builtIn, marker } from './annotation.js';
import { isPlainObject } from './members.js';
import type { Annotation, AnnotationType } from './types.js';

const scope = (name: string): AnnotationType => builtIn({ kind: 'scope', name, inherited: true });

/** One instance for the application. This is what a Nest provider is by default. */
export const Singleton: AnnotationType = scope('Singleton');
/**
 * A new instance for each place that injects it and for each lookup, destroyed with its owner. It can inject
 * `InjectionPoint` to learn where that is.
 */
export const Dependent: AnnotationType = scope('Dependent');
/**
 * One instance for the application. Its consumers hold a stand-in that forwards to it, so it can be part of a
 * dependency cycle.
 */
export const ApplicationScoped: AnnotationType = scope('ApplicationScoped');
/**
 * One instance for each request or message, built on first use and destroyed at the end. Unlike with `Scope.REQUEST`,
 * its consumers stay singletons: they hold a stand-in that finds the current instance. Outside a request, using it
 * throws `ContextNotActiveError`.
 *
 * Example: `@RequestScoped() class CurrentUser { name?: string; }`
 */
export const RequestScoped: AnnotationType = scope('RequestScoped');
/**
 * One instance for each HTTP session. Its fields are kept as data in the application's session store, so it needs
 * session middleware.
 *
 * Example: `@SessionScoped() class Cart { items: string[] = []; }`
 */
export const SessionScoped: AnnotationType = scope('SessionScoped');
/**
 * One instance for a request, or for all the requests from `Conversation.begin()` to `end()`, such as the steps of a
 * form in one browser tab. Its fields are kept in the HTTP session.
 */
export const ConversationScoped: AnnotationType = scope('ConversationScoped');

/**
 * Runs a method in a request context, which lasts until its promise, Observable, generator or query has finished.
 * It joins the context that is active, or else opens one. With `fresh` it always opens one, and takes neither a custom
 * scope nor a transaction from its caller. Use that for a job, which a queue may start from anyone's callback.
 *
 * Example: `@ActivateRequestContext({ fresh: true }) async process(job: Job) { this.user.name = job.data.user; }`
 */
export const ActivateRequestContext: AnnotationType<{
  /** Always opens a new context, and leaves the caller's transaction and custom scopes behind. */
  fresh?: boolean;
}> = builtIn(
  { kind: 'binding', name: 'ActivateRequestContext', inherited: true, nonbinding: true },
  ([options = {}, ...rest]) => {
    const isOption = ([name, value]: [string, unknown]) =>
      name === 'fresh' && (value === undefined || typeof value === 'boolean');
    if (rest.length === 0 && isPlainObject(options) && Object.entries(options).every(isOption))
      return Object.freeze(options.fresh ? { fresh: true } : {});
    throw new TypeError(
      '@ActivateRequestContext was used without being called, or with something other than its one option. Write @ActivateRequestContext({ fresh: true }), or @ActivateRequestContext().',
    );
  },
);

/**
 * Qualifies the event fired just after a context opens.
 *
 * Example: `opened(@Observes(Object)` `@Initialized(RequestScoped) event: object) {}`
 */
export const Initialized: AnnotationType<AnnotationType> = builtIn({ kind: 'qualifier', name: 'Initialized' });
/** Qualifies the event fired just before a context's beans are destroyed. */
export const BeforeDestroyed: AnnotationType<AnnotationType> = builtIn({ kind: 'qualifier', name: 'BeforeDestroyed' });
/** Qualifies the event fired just after a context's beans are destroyed. */
export const Destroyed: AnnotationType<AnnotationType> = builtIn({ kind: 'qualifier', name: 'Destroyed' });

export function isContextEvent({ annotationType }: Annotation): boolean {
  return annotationType === Initialized || annotationType === BeforeDestroyed || annotationType === Destroyed;
}

/** Makes a provider that extends `ScopeContext` choose the current context of a scope made by `defineScope()`. */
export const ContextOf: (scope: AnnotationType) => ClassDecorator = marker('ContextOf');
