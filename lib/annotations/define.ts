import { createAnnotationType, isAnnotation, isAnnotationType, kindOf } from './annotation.js';
import { assertName, type BeanType } from './bean-type.js';
import { isPlainObject } from './members.js';
import type { Annotation, AnnotationOptions, AnnotationType } from './types.js';

/**
 * Defines a qualifier, which tells beans or events of one type apart. Write it on a bean,
 * `@PayBy('card') class CardProcessor`, and where that bean is wanted:
 * `constructor(@PayBy('card') processor: PaymentProcessor)`. The members must be equal.
 *
 * @example
 * export const PayBy = defineQualifier<'card' | 'cheque'>('PayBy');
 */
export function defineQualifier<M = void>(
  name: string,
  options: AnnotationOptions<M> & {
    /** Lets it stand several times in one place, with different members. */
    repeatable?: boolean;
  } = {},
): AnnotationType<M> {
  assertName(name, 'defineQualifier');
  checkOptions(name, options, ['nonbinding', 'defaults', 'inherited', 'repeatable']);
  return createAnnotationType({ ...options, kind: 'qualifier', name });
}

/**
 * Defines an interceptor binding, which says what a method needs without saying who provides it. Write it on a
 * method, or on a class for all its methods: `@Secure({ role: 'admin' }) async cancel() {}`. The enabled
 * `@Interceptor()` classes that carry the same binding then run around each call.
 *
 * @example
 * export const Secure = defineInterceptorBinding<{ role?: string }>('Secure', { nonbinding: ['role'] });
 */
export function defineInterceptorBinding<M = void>(
  name: string,
  options: AnnotationOptions<M> & {
    /** The bindings that come with this one, such as `[Transactional()]`. */
    includes?: readonly Annotation[];
    /** Makes it intercept calls on `this` when it is written on a class, as it always does on a method. */
    selfCalls?: boolean;
    /**
     * Lets it stand several times in one place, with different members. Its interceptor still runs once, and finds
     * them all in `InvocationContext.bindings`.
     */
    repeatable?: boolean;
  } = {},
): AnnotationType<M> {
  assertName(name, 'defineInterceptorBinding');
  checkOptions(name, options, ['nonbinding', 'defaults', 'inherited', 'includes', 'selfCalls', 'repeatable']);
  const includes = checkedIncludes(name, options.includes ?? []);
  const stray = includes.findIndex((included) => !isAnnotation(included) || kindOf(included) !== 'binding');
  if (stray >= 0) {
    throw new TypeError(
      `Entry ${stray} in the includes of @${name} is not an interceptor binding. Use defineStereotype() to bundle other annotations.`,
    );
  }
  return createAnnotationType({ ...options, kind: 'binding', name, includes, inherited: options.inherited ?? true });
}

/**
 * Defines a stereotype: one name for a role that classes play. `includes` takes scopes, bindings, `Named()`,
 * `Alternative()`, `Reserve()`, `AutoClose()`, `Priority(n)`, environment conditions, stereotypes and ordinary class decorators.
 *
 * @example
 * export const Mock = defineStereotype('Mock', [Alternative()]);
 */
export function defineStereotype(
  name: string,
  includes: readonly ClassDecorator[],
  options: {
    /** A bean that lacks one of these types stops start-up. */
    requiredTypes?: readonly BeanType[];
    /** Whether subclasses get the stereotype. By default they do not. */
    inherited?: boolean;
  } = {},
): AnnotationType {
  assertName(name, 'defineStereotype');
  checkOptions(name, options, ['requiredTypes', 'inherited']);
  const checked = checkedIncludes(name, includes);
  return createAnnotationType({
    ...options,
    kind: 'stereotype',
    name,
    includes: checked.filter(isAnnotation),
    decorators: checked.filter((included) => !isAnnotation(included)),
  });
}

/**
 * Defines a scope of your own, whose beans have one instance in each of its contexts. Open a context with
 * `BeanManager.runInScope()`, or choose the current one in a `@ContextOf()` bean.
 *
 * @example
 * export const JobScoped = defineScope('JobScoped');
 */
export function defineScope(name: string): AnnotationType {
  assertName(name, 'defineScope');
  return createAnnotationType({ kind: 'scope', name, inherited: true });
}

const BOOLEAN = { expected: 'true or false', fits: (value: unknown) => typeof value === 'boolean' };
const LIST = { expected: 'an array', fits: (value: unknown): boolean => Array.isArray(value) };
const OPTIONS = {
  nonbinding: {
    expected: 'an array of member names, or true',
    fits: (value: unknown) => value === true || Array.isArray(value),
  },
  defaults: {
    expected: 'members, not a function',
    fits: (value: unknown) => typeof value !== 'function' || isAnnotationType(value),
  },
  inherited: BOOLEAN,
  repeatable: BOOLEAN,
  selfCalls: BOOLEAN,
  includes: LIST,
  requiredTypes: LIST,
};

/** A misspelt `nonbinding` or `includes` would change what runs, and say nothing. */
function checkOptions(name: string, options: unknown, known: readonly (keyof typeof OPTIONS)[]): void {
  if (!isPlainObject(options))
    throw new TypeError(`The options of @${name} must be an object with any of ${known.join(', ')}.`);
  for (const [key, value] of Object.entries(options)) {
    const option = known.find((candidate) => candidate === key);
    if (!option)
      throw new TypeError(`@${name} is defined with an unknown option "${key}". Its options are ${known.join(', ')}.`);
    const { expected, fits } = OPTIONS[option];
    if (value !== undefined && !fits(value))
      throw new TypeError(`The option "${key}" of @${name} must be ${expected}.`);
  }
}

function checkedIncludes<T>(name: string, includes: readonly T[]): T[] {
  if (!LIST.fits(includes)) throw new TypeError(`The includes of @${name} must be an array, such as [Alternative()].`);
  return Array.from(includes, (included, index) => {
    if (isAnnotationType(included)) {
      throw new TypeError(`@${name} includes ${included.name} without calling it. Write ${included.name}().`);
    }
    if (typeof included !== 'function') {
      throw new TypeError(`Entry ${index} in the includes of @${name} is not a decorator. Look for a circular import.`);
    }
    return included;
  });
}
