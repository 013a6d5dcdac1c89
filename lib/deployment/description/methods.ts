import { definitionOf, formatAnnotation } from '../../annotations/annotation.js';
import type { Key } from '../../annotations/bean-type.js';
import type { Annotation } from '../../annotations/types.js';
import { bindingsOfMethod, delegateOf } from '../chains/wrapped-methods.js';
import { hasType } from '../classes/bindings.js';
import { methodsOf } from '../classes/methods.js';
import type { ClassReader } from '../classes/read-class.js';
import { includedIn } from '../classes/stereotypes.js';
import { whoAdded } from '../extensions/attribution.js';
import { wantedAt } from '../labels.js';
import type { Bean, Enabled, Link } from '../model.js';
import type { LinkDescription, MethodDescription } from './description.js';
import { enabler } from './enablers.js';
import type { Ids } from './ids.js';

/** The lifecycle chains that have links, and every method, since "nothing runs here" is worth knowing too. */
export function describeMethods(bean: Bean, ids: Ids, classes: ClassReader): MethodDescription[] {
  const { interception: plan, model } = bean;
  const planned = new Map(plan?.methods.map((method) => [method.key, method]));
  const edits = classes.edits.reaching(plan?.type);
  const keys = new Set([...methodsOf(plan?.type ?? model.type).keys(), ...planned.keys()]);

  const interceptorLinks = (links: readonly Link[], bindings: readonly Annotation[], key?: Key): LinkDescription[] =>
    links.map(({ interceptor, method }) => {
      const enabled = plan?.interceptors[interceptor];
      if (!enabled) {
        const label = `${plan?.type?.name ?? bean.label}.${String(method)}`;
        return { kind: 'own', bean: ids.of(bean), label, because: "the class's own @AroundInvoke()", enabledBy: null };
      }
      const served = bindings.filter(({ annotationType }) => hasType(enabled.bean.traits.bindings, annotationType));
      return linkTo(
        'interceptor',
        enabled,
        method,
        served.map((one) => whereWritten(one, bean, key) + whoAdded(one, edits, model, key)).join(' and '),
        ids,
      );
    });

  const lifecycle = (name: string, links: readonly Link[] = []): MethodDescription[] => {
    if (!plan || links.length === 0) return [];
    const bindings = plan.bindings.map(formatAnnotation);
    return [
      { name, bindings, unserved: [], chain: interceptorLinks(links, plan.bindings), interceptsSelfCalls: false },
    ];
  };

  const methods = [...keys].map((key): MethodDescription => {
    const method = planned.get(key);
    const bindings = method?.bindings ?? (bean.role === 'interceptor' ? [] : bindingsOfMethod(key, model));
    const decorators = (method?.decorators ?? []).flatMap((index) => plan?.decorators[index] ?? []);
    return {
      name: String(key),
      bindings: bindings.map(formatAnnotation),
      unserved: bindings.filter((binding) => !isServed(binding, bean, key, method?.links ?? [])).map(formatAnnotation),
      chain: [
        ...interceptorLinks(method?.links ?? [], bindings, key),
        ...decorators.map((enabled) => linkTo('decorator', enabled, key, decorated(enabled.bean), ids)),
      ],
      interceptsSelfCalls: method?.interceptsSelfCalls ?? false,
    };
  });
  return [
    ...lifecycle('constructor', plan?.aroundConstruct),
    ...lifecycle('@PostConstruct', plan?.postConstruct),
    ...methods,
    ...lifecycle('@PreDestroy', plan?.preDestroy),
  ];
}

function linkTo(
  kind: LinkDescription['kind'],
  { bean, place }: Enabled,
  method: Key,
  because: string,
  ids: Ids,
): LinkDescription {
  const label = `${bean.label}.${String(method)}`;
  return { kind, bean: ids.of(bean), label, because, enabledBy: enabler(bean, place) };
}

function decorated(decorator: Bean): string {
  const delegate = delegateOf(decorator);
  return `decorates ${delegate ? wantedAt(delegate) : 'the bean'}`;
}

function whereWritten(binding: Annotation, { model }: Bean, key: Key | undefined): string {
  const written = formatAnnotation(binding);
  if (key !== undefined && model.methodMarks.get(key)?.bindings.includes(binding)) return `${written} on the method`;
  const stereotype = model.traits.stereotypes.find((type) => includedIn(type).includes(binding));
  return stereotype ? `${written} from @${stereotype.name}` : `${written} on the class`;
}

function isServed(binding: Annotation, { interception: plan, model }: Bean, key: Key, links: readonly Link[]): boolean {
  const type = binding.annotationType;
  // One that bundles others is served through them, and each of those is judged by itself.
  if (definitionOf(type).includes?.length) return true;
  if (!plan) return false;
  const isOwn = model.methodMarks.get(key)?.bindings.includes(binding) === true;
  const serving = isOwn ? links : [...links, ...plan.aroundConstruct, ...plan.postConstruct, ...plan.preDestroy];
  return serving.some(({ interceptor }) => hasType(plan.interceptors[interceptor]?.bean.traits.bindings ?? [], type));
}
