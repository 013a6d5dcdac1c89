import { lineageOf, nameOf, type Class } from '../../annotations/bean-type.js';
import { Any, Default, withoutRepeats } from '../../annotations/qualifiers.js';
import { append } from '../../helpers/collections.js';
import { isEnabled, type Bean } from '../model.js';
import type { Report } from '../problems/problem.js';

const classOfBean = (bean: Bean): Class | undefined =>
  bean.producer ? bean.producer.member.declaringClass : bean.declared;

/** Lets each enabled specializer take the place of the beans above it. */
export function specialize(added: readonly Bean[], all: readonly Bean[], report: Report): void {
  const specializers = added.filter(({ traits }) => traits.specializes);
  if (specializers.length === 0) return;
  const byClass = new Map<Class | undefined, Bean[]>();
  for (const bean of all) if (bean.role === 'bean') append(byClass, classOfBean(bean), bean);
  const depth = (bean: Bean) => lineageOf(classOfBean(bean) as Class).length;
  const parentsOf = (bean: Bean): Bean[] => {
    const parent = lineageOf(classOfBean(bean) as Class)[1];
    const declared = (parent && byClass.get(parent)) ?? [];
    return declared.filter(({ producer }) => producer?.member.key === bean.producer?.member.key);
  };
  // Noted first, since specializing a class disables it and its producers.
  const enabled = specializers.filter(isEnabled);

  for (const bean of specializers.toSorted((a, b) => depth(a) - depth(b))) inherit(bean, parentsOf(bean), report);
  const replace = (specializer: Bean, below: Bean): void => {
    for (const parent of parentsOf(below)) {
      takePlace(specializer, parent, added, report);
      if (parent.traits.specializes) replace(specializer, parent);
    }
  };
  for (const bean of enabled.toSorted((a, b) => depth(b) - depth(a))) if (!bean.specializedBy) replace(bean, bean);
}

function inherit(bean: Bean, parents: readonly Bean[], report: Report): void {
  const refuse = (cause: string, fix: string) =>
    report({ code: 'invalid-specialization', summary: `${bean.label} has @Specializes(), but ${cause}.`, fix });
  const [parent] = parents;
  if (bean.producer && (bean.producer.member.isStatic || bean.producer.member.isField)) {
    return refuse(
      'only an instance method can specialize a producer',
      'Remove @Specializes(), and use @Alternative().',
    );
  }
  if (!parent) {
    return bean.producer
      ? refuse(
          'it overrides no producer of a provided parent class',
          'Provide the parent class, or remove @Specializes().',
        )
      : refuse('its parent class is not a bean', 'List the parent class in providers, or remove @Specializes().');
  }
  if (parent.name !== undefined && bean.name !== undefined) {
    refuse(
      `it has a name of its own, while it must take "${parent.name}" from ${parent.label}`,
      'Remove its @Named().',
    );
  }
  // A custom token is how the parent is provided, not a type that the subclass could have.
  const tokens = bean.producer
    ? []
    : parents.map(({ provider }) => provider.token).filter((token) => token !== parent.declared);
  const lacking = parent.types.filter(
    (type) => !bean.types.includes(type) && !tokens.includes(type) && typeof type === 'function',
  );
  if (lacking.length > 0 && (bean.traits.typed || bean.producer)) {
    refuse(
      `it lacks types of ${parent.label}: ${lacking.map(nameOf).join(', ')}`,
      'Give it those types, or widen its @Typed().',
    );
  }
  const own = bean.qualifiers.filter(
    (qualifier) => qualifier.annotationType !== Default || bean.traits.qualifiers.includes(qualifier),
  );
  bean.types = [...new Set([...bean.types, ...parents.flatMap(({ types }) => types)])];
  bean.qualifiers = withoutRepeats([...own, ...parent.qualifiers, Any()]);
  bean.name ??= parent.name;
}

function takePlace(specializer: Bean, parent: Bean, added: readonly Bean[], report: Report): void {
  const rival = parent.specializedBy;
  if (rival && classOfBean(rival) !== classOfBean(specializer)) {
    report({
      code: 'invalid-specialization',
      summary: `Both ${rival.label} and ${specializer.label} specialize ${parent.label}.`,
      fix: 'Keep one, make one extend the other, or make them alternatives and enable one.',
    });
  } else if (!added.includes(parent)) {
    report({
      code: 'late-activation',
      summary: `${specializer.label} is loaded lazily, too late to specialize ${parent.label}.`,
      fix: 'Provide it in a module that is loaded at start-up.',
    });
  } else if (!rival && (parent.producer || !parent.provider.override)) {
    parent.specializedBy = specializer;
    parent.disabled = `is specialized by ${specializer.label}`;
  }
}
