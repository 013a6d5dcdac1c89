import { formatAnnotation, includesAll, matchKeyOf } from '../../annotations/annotation.js';
import { nameOf } from '../../annotations/bean-type.js';
import { Shutdown, Startup } from '../../annotations/observes.js';
import { Any, eventQualifiers } from '../../annotations/qualifiers.js';
import { isContextEvent } from '../../annotations/scopes.js';
import type { Annotation } from '../../annotations/types.js';
import { remember } from '../../helpers/collections.js';
import type { Deployment } from '../deploy.js';
import { priorityOf } from '../enablement/enable.js';
import { changesTo } from '../extensions/attribution.js';
import { positionOf, wantedAt } from '../labels.js';
import type { Bean, InterceptionPlan, Observer, Point, Reason, ScopeKind } from '../model.js';
import { allPointsOf } from '../resolution/resolve-points.js';
import type { BeanDescription, Description, ObserverDescription, PointDescription } from './description.js';
import { enabler, enablersOf, selectorIn } from './enablers.js';
import { Ids, uniqueIds, withoutRandomPart } from './ids.js';
import { describeMethods } from './methods.js';

const UNANNOTATED_SCOPES: Partial<Record<ScopeKind, string>> = {
  singleton: 'Singleton',
  dependent: 'Dependent',
  transient: 'Scope.TRANSIENT',
  'nest-request': 'Scope.REQUEST',
};
const DORMANT = 'is displaced and nothing needs it, so it is built only if a lookup asks for it';
const ON_DEMAND = 'is built when it is first needed';

/** The deployment as JSON data. It holds names only: no provider's value, and no environment variable. */
export function describe(deployment: Deployment): Description {
  const { settings, archives, beans } = deployment;
  const ids = new Ids(archives, beans);
  const shown = [...ids.beans.keys()];
  const enabled = shown.filter(({ disabled }) => disabled === undefined);
  return {
    format: 1,
    environment: settings.environment ?? null,
    descriptor: settings.root?.source ?? null,
    modules: [...ids.modules].map(([archive, id]) => ({
      id,
      mode: archive.mode,
      descriptor: archive.descriptor?.source ?? null,
      package: archive.package ?? null,
    })),
    beans: shown.map((bean) => describeBean(bean, deployment, ids)),
    ...describeEvents(enabled, ids),
    warnings: settings.warnings.map(({ code, message }) => ({ code, message })),
    ...(deployment.extensions && { extensions: deployment.extensions.all.map(({ name }) => name) }),
  };
}

function describeBean(bean: Bean, deployment: Deployment, ids: Ids): BeanDescription {
  const { traits, producer, disabled, dormant } = bean;
  const isEnabled = disabled === undefined;
  const changes = changesTo(bean, deployment.classes);
  const whyDormant = producer?.extension ? ON_DEMAND : DORMANT;
  return {
    id: ids.of(bean),
    label: withoutRandomPart(bean.label),
    module: ids.ofModule(bean.archive),
    kind: beanKindOf(bean),
    form: bean.form,
    scope: scopeOf(bean),
    status: isEnabled ? (dormant ? 'dormant' : 'active') : 'disabled',
    reason: disabled ?? (dormant ? whyDormant : (bean.undiscovered ?? null)),
    name: bean.name ?? null,
    types: bean.types.map((type) => withoutRandomPart(nameOf(type))),
    qualifiers: bean.qualifiers.filter(({ annotationType }) => annotationType !== Any).map(formatAnnotation),
    stereotypes: traits.stereotypes.map(({ name }) => `@${name}`),
    bindings: bean.model.traits.bindings.map(formatAnnotation),
    priority: priorityOf(bean) ?? null,
    environments: traits.conditions.flatMap(({ members }) => members as string[]),
    enabledBy: enablersOf(bean, deployment),
    declaredBy: producer && !producer.extension ? ids.of(producer.declaring) : null,
    disposer: producer?.disposer?.label ?? null,
    points: isEnabled ? allPointsOf(bean).map((point) => describePoint(point, ids)) : [],
    methods: isEnabled ? describeMethods(bean, ids, deployment.classes) : [],
    ...(changes.length > 0 && { changes }),
  };
}

function beanKindOf({ role, provider, producer }: Bean): BeanDescription['kind'] {
  if (role === 'entry') return provider.role === 'controller' ? 'controller' : 'enhancer';
  return provider.role === 'module' && !producer ? 'module' : role;
}

function scopeOf({ scope, scopeType, requestBound }: Bean): string {
  if (requestBound && scope === 'singleton') return 'Scope.REQUEST';
  return scopeType?.name ?? UNANNOTATED_SCOPES[scope] ?? scope;
}

type Resolution = Pick<PointDescription, 'kind' | 'beans' | 'why'>;

function describePoint(point: Point, ids: Ids): PointDescription {
  return { at: positionOf(point), wants: withoutRandomPart(wantedAt(point)), ...resolutionOf(point, ids) };
}

function resolutionOf(point: Point, ids: Ids): Resolution {
  const { injection } = point;
  const resolution = (kind: Resolution['kind'], why: string, beans: readonly Bean[] = []): Resolution => ({
    kind,
    beans: beans.flatMap((bean) => ids.beans.get(bean) ?? []),
    why,
  });
  switch (injection.kind) {
    case 'bean':
      if (!ids.beans.has(injection.bean)) return resolution('built-in', 'provided by the container');
      return resolution('bean', whyChosen(injection.bean, injection.reason, point), [injection.bean]);
    case 'all':
      return resolution('all', 'every enabled match, by priority', injection.beans);
    case 'lookup':
      return resolution('lookup', 'looked up when it is used', injection.beans);
    case 'event':
      return resolution('event', `fires events${decoratorsOf(injection.decoration)}`);
    case 'delegate':
      return resolution('delegate', 'the next decorator, or the decorated bean');
    case 'injection-point':
      return resolution('built-in', 'the point that asks for this bean');
    case 'event-metadata':
      return resolution('built-in', 'the event being delivered');
    case 'mock':
      return resolution('mock', "made by the test's mocker");
    case 'absent':
      return resolution('absent', 'optional, and nothing provides it');
    case 'unresolved':
      return resolution('unresolved', 'no single bean provides it');
  }
}

function whyChosen(bean: Bean, reason: Reason, { owner, qualifiers }: Point): string {
  switch (reason) {
    case 'own token':
      return "Nest's provider of this token";
    case 'type':
      return qualifiers.length > 0 ? 'the one bean with this type and qualifiers' : 'the one default bean of this type';
    case 'alternative':
      return `an alternative, enabled by ${selectorIn(owner.archive, bean)}`;
    case 'specializer':
      return 'it specializes the bean that would match';
    case 'reserve':
      return 'a reserve, and nothing else matches';
    case 'override':
      return 'a test overrides the provider';
  }
}

function decoratorsOf(plan: InterceptionPlan | undefined): string {
  const decorators = plan?.decorators.map(({ bean, place }) => `${bean.label} (${enabler(bean, place)})`) ?? [];
  return decorators.length === 0 ? '' : `, through ${decorators.join(', then ')}`;
}

export function describeEvents(enabled: readonly Bean[], ids: Ids): Pick<Description, 'observers' | 'events'> {
  const inOrder = enabled.flatMap(({ observers }) => observers).sort((a, b) => a.member.priority - b.member.priority);
  const observers = [...uniqueIds(inOrder, ({ bean, member }) => `${ids.of(bean)}.${String(member.key)}`)];
  const reachable = observers.filter(([observer]) => !isFiredByContainer(observer));

  const channels = new Map<string, { qualifiers: readonly Annotation[]; points: Point[] }>();
  for (const point of enabled.flatMap(allPointsOf)) {
    if (point.injection.kind !== 'event') continue;
    const qualifiers = eventQualifiers(point.qualifiers);
    remember(channels, qualifiers.map(matchKeyOf).sort().join(), () => ({ qualifiers, points: [] })).points.push(point);
  }
  return {
    observers: observers.map(([observer, id]) => describeObserver(observer, id, ids)),
    events: [...channels.values()].map(({ qualifiers, points }) => ({
      qualifiers: qualifiers.filter(({ annotationType }) => annotationType !== Any).map(formatAnnotation),
      points: points.map((point) => ({ bean: ids.of(point.owner), at: positionOf(point) })),
      observers: reachable.filter(([{ member }]) => includesAll(qualifiers, member.qualifiers)).map(([, id]) => id),
    })),
  };
}

function describeObserver(observer: Observer, id: string, ids: Ids): ObserverDescription {
  const { bean, label, member } = observer;
  return {
    id,
    bean: ids.of(bean),
    label,
    type: nameOf(member.type),
    qualifiers: member.qualifiers.map(formatAnnotation),
    hears: member.background ? 'fireAsync' : 'fire',
    during: member.during,
    priority: member.priority,
    ifExists: member.ifExists,
    durable: member.durable,
    firedByContainer: isFiredByContainer(observer),
  };
}

function isFiredByContainer({ member: { type, qualifiers } }: Observer): boolean {
  return qualifiers.some(isContextEvent) || type === Startup || type === Shutdown;
}
