import { builtIn, marker } from './annotation.js';
import { isPlainObject } from './members.js';
import type { Annotation, AnnotationType } from './types.js';

const scope = (name: string): AnnotationType => builtIn({ kind: 'scope', name, inherited: true });

/** One instance, injected directly. This is what a Nest provider is by default. */
export const Singleton: AnnotationType = scope('Singleton');
/** A new instance for each injection point and lookup, destroyed with its owner. */
export const Dependent: AnnotationType = scope('Dependent');
/** One instance, injected as a reference, so that it can be part of a dependency cycle. */
export const ApplicationScoped: AnnotationType = scope('ApplicationScoped');
/** One instance per request or message, built on first use. Its consumers stay singletons. */
export const RequestScoped: AnnotationType = scope('RequestScoped');
/** State that lasts for an HTTP session, kept as data in the application's session store. */
export const SessionScoped: AnnotationType = scope('SessionScoped');
/** State that lasts for a request, or from `Conversation.begin()` to `end()`. */
export const ConversationScoped: AnnotationType = scope('ConversationScoped');

/**
 * Runs a method in a request context, which lasts until its promise, Observable, generator or query has finished.
 * It joins the context that is active, or else opens one. With `fresh` it always opens one, and takes neither a custom
 * scope nor a transaction from its caller. Use that for a job, which a queue may start from anyone's callback.
 */
export const ActivateRequestContext: AnnotationType<{ fresh?: boolean }> = builtIn(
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

/** Qualifies the event fired just after a context opens: `@Observes(Object) @Initialized(RequestScoped)`. */
export const Initialized: AnnotationType<AnnotationType> = builtIn({ kind: 'qualifier', name: 'Initialized' });
/** Qualifies the event fired just before a context's beans are destroyed. */
export const BeforeDestroyed: AnnotationType<AnnotationType> = builtIn({ kind: 'qualifier', name: 'BeforeDestroyed' });
/** Qualifies the event fired just after a context's beans are destroyed. */
export const Destroyed: AnnotationType<AnnotationType> = builtIn({ kind: 'qualifier', name: 'Destroyed' });

export function isContextEvent({ annotationType }: Annotation): boolean {
  return annotationType === Initialized || annotationType === BeforeDestroyed || annotationType === Destroyed;
}

/** Makes a bean that implements `ScopeContext` a context of a custom scope. */
export const ContextOf: (scope: AnnotationType) => ClassDecorator = marker('ContextOf');
