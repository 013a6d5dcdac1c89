import { formatAnnotation } from '../../annotations/annotation.js';
import { IfEnvironment } from '../../annotations/markers.js';
import type { Descriptor } from '../../descriptor/descriptor.js';
import { excludeApplies, excludeMatches } from '../../descriptor/excludes.js';
import { formatPlace, placeDetails } from '../../descriptor/place.js';
import type { Report } from '../../problems/problem.js';
import type { Traits } from '../classes/traits.js';
import type { ApplicationSettings } from '../input.js';
import type { Bean } from '../model.js';
import { namesOf, type NameIndex } from './naming.js';

/** Why a bean's `@IfEnvironment` or `@UnlessEnvironment` rules it out. */
export function whyNotInEnvironment({ conditions }: Traits, environment: string | undefined): string | undefined {
  const failed = conditions.find(
    ({ annotationType, members }) =>
      (members as unknown[]).includes(environment) !== (annotationType === IfEnvironment),
  );
  if (!failed) return undefined;
  const current = environment === undefined ? 'no environment is set' : `the environment is "${environment}"`;
  return `has ${formatAnnotation(failed).replace(/\(\[(.*)\]\)$/, '($1)')}, and ${current}`;
}

/** Applies one descriptor's `<exclude>` entries to the beans it governs, and returns those it removed. */
export function applyExcludes(
  descriptor: Descriptor,
  governed: readonly Bean[],
  names: NameIndex<Bean>,
  { variables }: ApplicationSettings,
  report: Report | undefined,
): Bean[] {
  const world = { variables, hasClass: (name: string) => names.find(name).length > 0 };
  return descriptor.excludes.flatMap((exclude) => {
    if (!excludeApplies(exclude, world)) return [];
    // Nest would pass over a missing guard without a word, so a pattern never removes an enhancer.
    const matched = governed.filter(
      (bean) =>
        (bean.provider.role === 'provider' || bean.provider.role === 'controller') &&
        bean.archive.mode !== 'none' &&
        !bean.archive.internal &&
        namesOf(bean).some((parts) => excludeMatches(exclude.name, parts)),
    );
    for (const bean of matched) bean.disabled ??= `is excluded by ${formatPlace(exclude.place)}`;
    if (matched.length === 0) {
      report?.({
        code: 'unused-entry',
        severity: 'warning',
        subject: exclude.name,
        summary: `The exclude "${exclude.name}" matches no provider or controller.`,
        details: placeDetails(exclude.place),
        fix: "Correct the name, or remove the entry. A pattern needs the module's name or its declared package.",
      });
    }
    return matched;
  });
}
