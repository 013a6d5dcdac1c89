import { formatAnnotation } from '../../annotations/annotation.js';
import { nameOf } from '../../annotations/bean-type.js';
import { Any } from '../../annotations/qualifiers.js';
import type { Deployment } from '../deploy.js';
import { priorityOf } from '../enablement/enable.js';
import type { Bean, ScopeKind } from '../model.js';
import { allPointsOf } from '../resolution/resolve-points.js';
import type { BeanDescription, Description } from './description.js';
import { enablersOf } from './enablers.js';
import { describeEvents } from './events.js';
import { Ids, withoutRandomPart } from './ids.js';
import { describeMethods } from './methods.js';
import { describePoint } from './points.js';

const UNANNOTATED_SCOPES: Partial<Record<ScopeKind, string>> = {
  singleton: 'Singleton',
  dependent: 'Dependent',
  transient: 'Scope.TRANSIENT',
  'nest-request': 'Scope.REQUEST',
};
const DORMANT = 'is displaced and nothing needs it, so it is built only if a lookup asks for it';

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
  };
}

function describeBean(bean: Bean, deployment: Deployment, ids: Ids): BeanDescription {
  const { traits, producer, disabled, dormant } = bean;
  const isEnabled = disabled === undefined;
  return {
    id: ids.of(bean),
    label: withoutRandomPart(bean.label),
    module: ids.ofModule(bean.archive),
    kind: kindOf(bean),
    form: bean.form,
    scope: scopeOf(bean),
    status: isEnabled ? (dormant ? 'dormant' : 'active') : 'disabled',
    reason: disabled ?? (dormant ? DORMANT : (bean.undiscovered ?? null)),
    name: bean.name ?? null,
    types: bean.types.map((type) => withoutRandomPart(nameOf(type))),
    qualifiers: bean.qualifiers.filter(({ annotationType }) => annotationType !== Any).map(formatAnnotation),
    stereotypes: traits.stereotypes.map(({ name }) => `@${name}`),
    bindings: bean.model.traits.bindings.map(formatAnnotation),
    priority: priorityOf(bean) ?? null,
    environments: traits.conditions.flatMap(({ members }) => members as string[]),
    enabledBy: enablersOf(bean, deployment),
    declaredBy: producer ? ids.of(producer.declaring) : null,
    disposer: producer?.disposer?.label ?? null,
    points: isEnabled ? allPointsOf(bean).map((point) => describePoint(point, ids)) : [],
    methods: isEnabled ? describeMethods(bean, ids) : [],
  };
}

function kindOf({ role, provider, producer }: Bean): BeanDescription['kind'] {
  if (role === 'entry') return provider.role === 'controller' ? 'controller' : 'enhancer';
  return provider.role === 'module' && !producer ? 'module' : role;
}

function scopeOf({ scope, scopeType, requestBound }: Bean): string {
  if (requestBound && scope === 'singleton') return 'Scope.REQUEST';
  return scopeType?.name ?? UNANNOTATED_SCOPES[scope] ?? scope;
}
