import { nameOf } from '../annotations/bean-type.js';
import { Shutdown, Startup } from '../annotations/observes.js';
import { isContextEvent } from '../annotations/scopes.js';
import type { DeployResult } from '../deployment/deploy.js';
import { isEnabled, type Observer } from '../deployment/model.js';
import { inertOn, type Finding } from '../deployment/problems/problem.js';
import { ambiguous } from '../deployment/resolution/near-misses.js';
import { isStoredScope } from '../deployment/stored-beans.js';
import { ObserverErrorHandler } from './event.js';

/** Finds what would otherwise show only when an event goes unheard, or when an observer first fails. */
export function checkEvents({ deployment, involved }: DeployResult): Finding[] {
  const observers = involved.filter(isEnabled).flatMap((bean) => bean.observers);
  const findings = observers.flatMap(checkObserver);
  if (deployment.resolver.ofType(ObserverErrorHandler).length < 2) return findings;
  const query = { token: ObserverErrorHandler, qualifiers: [], from: undefined };
  const { winners } = deployment.resolver.resolve(query);
  if (winners.length > 1) {
    findings.push({
      ...ambiguous(query, winners),
      fix: 'An application has one ObserverErrorHandler. Provide it once, or make all but one @Alternative().',
    });
  }
  return findings;
}

function checkObserver(observer: Observer): Finding[] {
  const { label, member } = observer;
  if (member.id !== undefined && !member.durable) {
    const summary = `${label} has an id, which names a durable observer in the queue, but it is not durable.`;
    return [{ code: 'invalid-observer', summary, fix: 'Add durable: true, or remove the id.' }];
  }
  const reason = member.background ? whyNeverAsynchronously(observer) : undefined;
  if (reason === undefined) return [];
  return [
    {
      ...inertOn(label),
      summary: `The asynchronous observer ${label} will never be called: ${reason}.`,
      fix: 'Use @Observes(), and let that method call fireAsync() for the work that need not be waited for.',
    },
  ];
}

function whyNeverAsynchronously({ bean, member }: Observer): string | undefined {
  if (member.type === Startup || member.type === Shutdown) return `${nameOf(member.type)} is fired with fire()`;
  if (member.qualifiers.some(isContextEvent)) return "a context's events are fired with fire()";
  if (member.isStatic || !isStoredScope(bean.scopeType)) return undefined;
  return `its bean is @${String(bean.scopeType?.name)}(), and it runs outside the sender's contexts`;
}
