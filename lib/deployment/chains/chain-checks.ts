import { definitionOf, formatAnnotation, includesAll } from '../../annotations/annotation.js';
import type { Key } from '../../annotations/bean-type.js';
import type { Annotation } from '../../annotations/types.js';
import { hasType } from '../classes/bindings.js';
import type { ClassModel } from '../classes/class-model.js';
import type { MethodInfo } from '../classes/methods.js';
import type { Bean, Enabled } from '../model.js';
import type { Report } from '../problems/problem.js';

/** The method whose chain is being checked. */
export interface ChainedMethod {
  readonly className: string;
  readonly key: Key;
  readonly method: MethodInfo | undefined;
  readonly model: ClassModel;
}

export interface Interceptors {
  /** Enabled for the method's archive. */
  readonly available: readonly Enabled[];
  /** All of the application's, enabled or not. */
  readonly known: readonly Bean[];
}

export const labelOf = ({ className, key }: ChainedMethod): string => `${className}.${String(key)}`;

/** An interceptor does not implement what its binding merely includes: that takes an interceptor of its own. */
function serves(bindings: readonly Annotation[], type: object): boolean {
  const included = bindings.flatMap(({ annotationType }) => definitionOf(annotationType).includes ?? []);
  return hasType(bindings, type) && !hasType(included, type);
}

/** Reports each binding of a method to which no interceptor gives effect. */
export function checkServed(
  chained: ChainedMethod,
  bindings: readonly Annotation[],
  own: readonly Annotation[],
  inChain: readonly Bean[],
  inLifecycle: readonly Bean[],
  { available, known }: Interceptors,
  report: Report,
): void {
  for (const binding of bindings) {
    const type = binding.annotationType;
    const implementsType = ({ role, traits }: Bean) => role === 'interceptor' && serves(traits.bindings, type);
    // Each use of a repeatable binding needs an interceptor with its own members.
    const isServing = (bean: Bean) => implementsType(bean) && includesAll(bean.traits.bindings, [binding]);
    if (inChain.some(isServing) || (!own.includes(binding) && inLifecycle.some(isServing))) continue;

    const named = { subject: type.name, alsoNamed: [chained.className, labelOf(chained)] };
    const enabled = available.map(({ bean }) => bean);
    const differing = enabled.filter(
      (bean) =>
        implementsType(bean) &&
        !includesAll(bean.traits.bindings, [binding]) &&
        bean.traits.bindings.every((needed) => hasType(bindings, needed.annotationType)),
    );
    const has = ({ label, traits }: Bean) => `${label} has ${traits.bindings.map(formatAnnotation).join(' ')}`;
    if (differing.length > 0) {
      report({
        ...named,
        code: 'binding-mismatch',
        severity: 'allowable',
        summary: `No interceptor runs for ${formatAnnotation(binding)}: one is enabled for @${type.name}, but its members differ.`,
        details: { On: [labelOf(chained)], Close: differing.map(has) },
        fix: `If the members are data for the interceptor, list them as nonbinding where ${type.name} is defined. Otherwise enable an interceptor with these members.`,
      });
      continue;
    }
    const candidates = known.filter(implementsType);
    // A binding that only bundles others is served through them, and each of those is checked by itself.
    if (candidates.length === 0 && definitionOf(type).includes?.length) continue;
    const why = (bean: Bean) => {
      if (bean.disabled !== undefined) return `${bean.label} ${bean.disabled}`;
      return enabled.includes(bean)
        ? `${has(bean)}, and does not fit this method`
        : `${bean.label} is not enabled for this module`;
    };
    const off = candidates.find((bean) => !enabled.includes(bean));
    report({
      ...named,
      code: 'unserved-binding',
      severity: 'warning',
      summary: `@${type.name} has no effect on some methods, as no enabled interceptor serves it there.`,
      details: { On: [labelOf(chained)], Close: candidates.map(why) },
      fix: `${off ? `Add <class>${off.label}</class> under <interceptors>` : 'Provide and enable an interceptor for it'}.\nIf that is intended, add { code: 'unserved-binding', subject: '${type.name}' } to the allow option.`,
    });
  }
}
