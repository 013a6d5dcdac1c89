import { includesAll } from '../../annotations/annotation.js';
import { isPrimitiveType, nameOf } from '../../annotations/bean-type.js';
import { formatQualified } from '../../annotations/qualifiers.js';
import type { CallbackModel, ProducerModel } from '../classes/class-model.js';
import type { ClassReader } from '../classes/read-class.js';
import type { Bean, Callback, Producer } from '../model.js';
import type { Report } from '../problems/problem.js';
import { newBean, orDefault, pointsOf, restrictTypes, scopeKindOf, withAncestors } from './bean-facts.js';

export function callbackOf<Member extends CallbackModel>(bean: Bean, member: Member): Callback<Member> {
  const label = `${bean.model.type?.name ?? bean.label}.${String(member.key)}`;
  return { bean, label, member, points: pointsOf(bean, member.parameters, member.key) };
}

export function beanOfProducer(
  declaring: Bean,
  member: ProducerModel,
  classes: ClassReader,
  report: Report,
  extension?: Producer['extension'],
): Bean {
  const { key, type, traits } = member;
  const label = extension ? declaring.label : `${member.declaringClass.name}.${String(key)}`;
  const model = classes.read(typeof type === 'function' && !isPrimitiveType(type) ? type : undefined);
  const scope = traits.scope ? scopeKindOf(traits.scope) : 'singleton';
  if (isPrimitiveType(type) && (scope === 'application' || scope === 'contextual')) {
    report({
      code: 'invalid-scope',
      summary: `${label} has a normal scope, but no reference can stand for a ${nameOf(type)}.`,
      fix: 'Produce an object that holds the value, or make the producer @Dependent() and fetch it with @Lookup().',
    });
  }
  const allTypes = withAncestors([type, ...traits.implemented, ...model.traits.implemented]);
  const bean = newBean({
    label,
    archive: declaring.archive,
    provider: declaring.provider,
    form: 'producer',
    role: 'bean',
    model,
    traits,
    scope,
    scopeType: traits.scope,
    types: restrictTypes(allTypes, traits, label, report),
    producer: { declaring, member, disposer: undefined, extension },
  });
  bean.points = pointsOf(bean, member.parameters, key);
  return bean;
}

/** Gives each of a class's producers the disposer that fits it. */
export function pairDisposers(declaring: Bean, products: readonly Bean[], report: Report): void {
  for (const member of declaring.model.disposers) {
    const disposer = callbackOf(declaring, member);
    const served = products.filter(
      ({ types, qualifiers }) =>
        (member.type === Object || types.includes(member.type)) &&
        includesAll(qualifiers, orDefault(member.qualifiers)),
    );
    if (served.length === 0) {
      report({
        code: 'invalid-disposer',
        summary: `${disposer.label} disposes of ${formatQualified(member.qualifiers, nameOf(member.type))}, which no producer of its class makes.`,
        fix: "Give its parameter a producer's type and qualifiers, or @Any(), and keep both methods in one class.",
      });
    }
    for (const { producer, label } of served) {
      if (!producer) continue;
      if (producer.disposer) {
        report({
          code: 'invalid-disposer',
          summary: `Both ${producer.disposer.label} and ${disposer.label} dispose of what ${label} makes.`,
          fix: 'Keep one, or tell them apart by qualifiers.',
        });
      }
      producer.disposer = disposer;
    }
  }
}
