import type { ApplicationConfig } from '@nestjs/core';
import { formatAnnotation } from '../annotations/annotation.js';
import { classOf } from '../annotations/bean-type.js';
import { allBindingsOf } from '../deployment/classes/class-model.js';
import type { ClassReader } from '../deployment/classes/read-class.js';
import { inertOn, type Finding } from '../deployment/problems/problem.js';
import { uninstrumented } from '../helpers/instrumented.js';
import { targetOf } from '../interception/target.js';
import type { EnhancerObject } from './internals/scan-notes.js';

/** Nest calls an enhancer that was made with `new` directly, so nothing can stand between the two. */
function inertBindings(object: unknown, user: string, fix: (name: string) => string, classes: ClassReader): Finding[] {
  const type = classOf(uninstrumented(object));
  const bindings = allBindingsOf(classes.read(type));
  if (!type || bindings.length === 0 || targetOf(object)) return [];
  const written = [...new Set(bindings.map(formatAnnotation))].join(' and ');
  return [
    {
      ...inertOn(type.name),
      summary: `${user} is given a ${type.name} that was made with new, so its ${written} will have no effect.`,
      fix: fix(type.name),
    },
  ];
}

export function checkEnhancerObjects(objects: readonly EnhancerObject[], classes: ClassReader): Finding[] {
  const fix = (name: string) => `Pass the class, ${name}, and let Nest build it.`;
  return objects.flatMap(({ object, host }) => inertBindings(object, host.name, fix, classes));
}

/** `isProvided` tells the objects that came from providers, which are in the same lists. */
export function checkGlobalEnhancers(
  config: ApplicationConfig,
  isProvided: (object: unknown) => boolean,
  classes: ClassReader,
): Finding[] {
  const lists = [
    ['useGlobalGuards', 'APP_GUARD', config.getGlobalGuards()],
    ['useGlobalPipes', 'APP_PIPE', config.getGlobalPipes()],
    ['useGlobalInterceptors', 'APP_INTERCEPTOR', config.getGlobalInterceptors()],
    ['useGlobalFilters', 'APP_FILTER', config.getGlobalFilters()],
  ] as const;
  return lists.flatMap(([method, token, objects]) => {
    const fix = (name: string) => `Provide it instead: { provide: ${token}, useClass: ${name} }.`;
    return objects.flatMap((object) =>
      inertBindings(object, `${method}()`, fix, classes).filter(() => !isProvided(object)),
    );
  });
}
