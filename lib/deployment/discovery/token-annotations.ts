import { formatAnnotation } from '../../annotations/annotation.js';
import { lineageOf, type Class, type Key } from '../../annotations/bean-type.js';
import type { Annotation } from '../../annotations/types.js';
import { hasType } from '../classes/bindings.js';
import type { ClassModel } from '../classes/class-model.js';
import { methodsOf } from '../classes/methods.js';
import type { ClassReader } from '../classes/read-class.js';
import type { Bean } from '../model.js';
import type { Finding } from '../problems/problem.js';
import { hasBeanDefiningAnnotation } from './bean-defining.js';

/** `abstract` leaves no trace, but such a class has no methods, or nothing that would let Nest build it. */
const looksAbstract = (model: ClassModel): boolean =>
  methodsOf(model.type).size === 0 || !hasBeanDefiningAnnotation(model);

/**
 * Annotations pass down through `extends` only. This finds those that stay behind on a type which the bean's object
 * merely stands for: its token, or one in `@Implements()`. `type` is the object's class, and undefined for a literal.
 */
export function annotationsLeftOnTypes(bean: Bean, type: Class | undefined, classes: ClassReader): Finding[] {
  const { token, override } = bean.provider;
  if (override || bean.producer || bean.undiscovered !== undefined) return [];
  const own = classes.read(type);
  if (token === type && own.traits.implemented.length === 0) return [];
  const lineage = type ? lineageOf(type) : [];
  return [...new Set([token, ...own.traits.implemented])].flatMap((other) => {
    if (typeof other !== 'function' || lineage.includes(other)) return [];
    const model = classes.read(other);
    // A literal or an alternative that stands in for a whole service is a mock, and is meant to do without them.
    const isMeantForIt = (other === token && type !== undefined) || looksAbstract(model);
    return model.annotated && isMeantForIt ? leftOn(model, own, bean) : [];
  });
}

function leftOn(model: ClassModel, own: ClassModel, bean: Bean): Finding[] {
  const base = model.type?.name ?? '';
  const name = own.type?.name ?? `The object provided as ${base}`;
  const finding = (code: string, annotation: string, key?: Key): Finding => {
    const member = key === undefined ? '' : `.${String(key)}`;
    return {
      code,
      severity: 'warning',
      subject: `${own.type?.name ?? base}${member}`,
      alsoNamed: [own.type?.name ?? base, base],
      summary: `${name}${member} does not have ${annotation}: that is written on ${base}${member}, which it does not extend.`,
      details: { In: [bean.archive.name] },
      fix: own.type
        ? `Write "extends ${base}" in place of "implements", or write ${annotation} on ${name}${member}.`
        : `Provide an instance of a class that extends ${base}.`,
    };
  };
  const isKept = ({ annotationType }: Annotation, key: Key | undefined) =>
    hasType(own.traits.bindings, annotationType) ||
    [...own.methodMarks].some(([other, { bindings }]) => (key ?? other) === other && hasType(bindings, annotationType));
  const lost = (bindings: readonly Annotation[], key?: Key) =>
    bindings.filter((one) => !isKept(one, key)).map((one) => finding('lost-binding', formatAnnotation(one), key));

  const { scope } = model.traits;
  const losesScope =
    bean.form === 'class' && bean.scope === 'singleton' && !bean.scopeType && scope && !hasOneInstance(scope);
  return [
    ...lost(model.traits.bindings),
    ...[...model.methodMarks].flatMap(([key, { bindings }]) => lost(bindings, key)),
    ...(losesScope && model.type === bean.provider.token ? [finding('inert-annotation', `@${scope.name}()`)] : []),
  ];
}

export const hasOneInstance = ({ name }: { name: string }): boolean =>
  name === 'Singleton' || name === 'ApplicationScoped';
