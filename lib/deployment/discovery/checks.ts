import { lineageOf, type Class } from '../../annotations/bean-type.js';
import { Produces } from '../../annotations/markers.js';
import { recordOf } from '../../annotations/record.js';
import type { Descriptor, SourcePlace } from '../../descriptor/descriptor.js';
import { placeDetails } from '../../descriptor/place.js';
import { NEST_HOOKS } from '../../helpers/nest-hooks.js';
import { hasType } from '../classes/bindings.js';
import type { Archive } from '../input.js';
import type { Bean } from '../model.js';
import { inertOn, type Report } from '../problems/problem.js';

/** The errors that follow from how an annotated class is provided. */
export function checkProvidedClass(bean: Bean, report: Report): void {
  const { model, provider, scope, scopeType, label, form } = bean;
  const invalidScope = (summary: string, fix: string) => report({ code: 'invalid-scope', summary, fix });
  const inert = (summary: string, fix: string) => report({ ...inertOn(label), summary, fix });

  if (scopeType && provider.lifetime !== 'singleton' && !(scope === 'dependent' && provider.lifetime === 'transient')) {
    invalidScope(
      `${label} has both @${scopeType.name}() and Nest's Scope.${provider.lifetime.toUpperCase()}.`,
      'Keep one.',
    );
  }
  if (scope === 'dependent' && (bean.role === 'entry' || provider.role === 'module')) {
    invalidScope(
      `${label} is @Dependent(), but nothing injects a ${provider.role}, so it has no owner.`,
      'Remove the scope, or use @RequestScoped() for an instance per request.',
    );
  }
  if (bean.role === 'entry' && model.role !== 'bean') {
    report({
      code: `invalid-${model.role}`,
      summary: `The CDI ${model.role} ${label} is used as a Nest ${provider.role}.`,
      fix: fixForMisusedWrapper(bean),
    });
  }
  if (bean.role === 'decorator' && form !== 'class' && !provider.override) {
    inert(
      `The decorator ${model.type?.name ?? label} wraps nothing, as only the container can construct it with its delegate.`,
      'List the class itself in providers.',
    );
  }
  if (model.contextOf && (scope === 'dependent' || scope === 'transient' || scope === 'nest-request')) {
    inert(
      `@ContextOf(${model.contextOf.name}) has no effect on ${model.type?.name ?? label}, which has no single instance to ask for the current context.`,
      'Remove its scope, so that it is a singleton.',
    );
  }
  if ((scope === 'dependent' || scope === 'contextual') && model.type) {
    for (const hook of [...NEST_HOOKS].filter((name) => name in ((model.type as Class).prototype as object))) {
      inert(
        `${label}.${String(hook)}() is never called, as Nest does not build a bean of this scope.`,
        'Use @PostConstruct() or @PreDestroy().',
      );
    }
  }
  for (const { label: observer } of scope === 'dependent' || scope === 'transient'
    ? bean.observers.filter(({ member }) => member.ifExists)
    : []) {
    report({
      code: 'invalid-observer',
      summary: `${observer} has ifExists, but no instance of a dependent bean exists between deliveries.`,
      fix: 'Remove ifExists, or give the bean another scope.',
    });
  }
}

function fixForMisusedWrapper({ provider, model }: Bean): string {
  if (provider.role !== 'enhancer') return 'Move it from controllers to providers, and enable it in beans.xml.';
  const bindings = model.traits.bindings.map(({ annotationType }) => `@${annotationType.name}()`).join(' ');
  const instead = bindings === '' ? '' : ` Write ${bindings} on the class or method instead.`;
  return (
    `Take it out of @UseInterceptors(), APP_INTERCEPTOR and the like, which are for Nest's own enhancers.${instead}\n` +
    'It needs only to be in providers, and enabled in beans.xml.'
  );
}

/** Producers are not inherited, so one on a base class that is not itself provided makes nothing. */
export function checkInheritedProducers(bean: Bean, isProvided: (type: Class) => boolean, report: Report): void {
  if (!bean.model.type) return;
  for (const ancestor of lineageOf(bean.model.type).slice(1)) {
    if (isProvided(ancestor)) continue;
    for (const { key, annotations } of recordOf(ancestor)?.members ?? []) {
      if (!hasType(annotations, Produces) || bean.model.producers.some((producer) => producer.key === key)) continue;
      report({
        ...inertOn(`${ancestor.name}.${String(key)}`),
        summary: `${ancestor.name}.${String(key)} produces nothing: its class is no provider, and producers are not inherited.`,
        fix: `Override it in ${bean.label} with @Produces(), or provide ${ancestor.name}.`,
      });
    }
  }
}

/** Reports the content of a descriptor that its mode, written or inherited, makes pointless. */
export function checkDescriptorsTakeEffect(
  archives: readonly Archive[],
  root: Descriptor | undefined,
  includeRoot: boolean,
  report: Report,
): void {
  const ignored = (place: SourcePlace, summary: string, fix: string) =>
    report({
      code: 'ignored-descriptor-content',
      severity: 'warning',
      subject: place.source,
      summary,
      details: placeDetails(place),
      fix,
    });
  const checkTrim = ({ trim, discoveryMode, source }: Descriptor, inherited = 'annotated') => {
    if (!trim || (discoveryMode ?? inherited) === 'all') return;
    const summary = `Trimming has no effect in discovery mode "${inherited}".`;
    ignored({ source }, summary, 'Remove the trim, or set the mode to "all".');
  };

  if (root && includeRoot) checkTrim(root);
  for (const { descriptor, mode, name } of archives) {
    if (!descriptor) continue;
    checkTrim(descriptor, root?.discoveryMode);
    if (mode !== 'none') continue;
    const { interceptors, decorators, alternatives, alternativeStereotypes, excludes } = descriptor;
    const [first] = [...interceptors, ...decorators, ...alternatives, ...alternativeStereotypes, ...excludes];
    if (!first) continue;
    ignored(
      first.place,
      `The entries of ${descriptor.source} have no effect, as the discovery mode of ${name} is none.`,
      'Remove them, or give the module another mode.',
    );
  }
}
