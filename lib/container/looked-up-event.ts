import type { Class } from '../annotations/bean-type.js';
import { Default } from '../annotations/qualifiers.js';
import type { Lifetime } from '../contexts/lifetime.js';
import type { ManagedInstance } from '../contexts/store.js';
import { decorationOfEvent, type Deployment } from '../deployment/deploy.js';
import { absentBean } from '../deployment/discovery/bean-defining.js';
import { pointsOf } from '../deployment/discovery/bean-facts.js';
import type { Archive } from '../deployment/input.js';
import type { Bean, Point } from '../deployment/model.js';
import type { Finding } from '../deployment/problems/problem.js';
import type { Query } from '../deployment/resolution/resolver.js';
import type { Eventually } from '../helpers/promises.js';
import type { BuiltInBean, Container } from './container.js';

/** What a lookup of `Event` resolves to. No provider stands for it, unless a test has overridden it. */
export function eventBean({ resolver, archives }: Deployment, type: Class): Bean {
  const home = archives.find(({ internal }) => internal) as Archive;
  return resolver.overrideOf(type) ?? absentBean(type, 'is built in', home);
}

/** The `Event` that a point with the lookup's qualifiers would get. `lookup` is absent for `BeanManager`'s. */
export function lookUpEvent(
  container: Container,
  bean: Bean,
  { token, qualifiers }: Query,
  lookup: Point | undefined,
  owner: Lifetime,
): Eventually<ManagedInstance> {
  const isImplied = !lookup?.qualifiers.length;
  const written = qualifiers.filter(({ annotationType }) => !isImplied || annotationType !== Default);
  const spec = { position: 0, optional: false, forward: false, ...lookup, token, qualifiers: written };
  const [point] = pointsOf(lookup?.owner ?? bean, [spec], lookup?.method) as [Point];
  const findings: Finding[] = [];
  const decoration = decorationOfEvent(point, container.deployment, (finding) => findings.push(finding));
  container.nest.enforce(findings);
  point.injection = { kind: 'event', decoration };
  return (container.builtInBeans.get('event') as BuiltInBean)(point, { owner });
}
