import { positionOf, wantedAt } from '../labels.js';
import type { Bean, InterceptionPlan, Point, Reason } from '../model.js';
import type { PointDescription } from './description.js';
import { enabler, selectorIn } from './enablers.js';
import { withoutRandomPart, type Ids } from './ids.js';

type Answer = Pick<PointDescription, 'kind' | 'beans' | 'why'>;

export function describePoint(point: Point, ids: Ids): PointDescription {
  return { at: positionOf(point), wants: withoutRandomPart(wantedAt(point)), ...answerTo(point, ids) };
}

function answerTo(point: Point, ids: Ids): Answer {
  const { injection } = point;
  const answer = (kind: Answer['kind'], why: string, beans: readonly Bean[] = []): Answer => ({
    kind,
    beans: beans.flatMap((bean) => ids.beans.get(bean) ?? []),
    why,
  });
  switch (injection.kind) {
    case 'bean':
      if (!ids.beans.has(injection.bean)) return answer('built-in', 'provided by the container');
      return answer('bean', whyChosen(injection.bean, injection.reason, point), [injection.bean]);
    case 'all':
      return answer('all', 'every enabled match, by priority', injection.beans);
    case 'lookup':
      return answer('lookup', 'looked up when it is used', injection.beans);
    case 'event':
      return answer('event', `fires events${decoratorsOf(injection.decoration)}`);
    case 'delegate':
      return answer('delegate', 'the next decorator, or the decorated bean');
    case 'injection-point':
      return answer('built-in', 'the point that asks for this bean');
    case 'event-metadata':
      return answer('built-in', 'the event being delivered');
    case 'mock':
      return answer('mock', "made by the test's mocker");
    case 'absent':
      return answer('absent', 'optional, and nothing provides it');
    case 'unresolved':
      return answer('unresolved', 'no single bean provides it');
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
