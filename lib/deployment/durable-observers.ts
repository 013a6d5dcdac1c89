import { append } from '../helpers/collections.js';
import { isEnabled, type Bean, type Observer } from './model.js';
import type { Report } from './problems/problem.js';

/** The token of the provider that carries durable events. `nestjs-cdi/pg-boss` or `nestjs-cdi/bullmq` registers it. */
export const DURABLE_EVENTS = Symbol.for('nestjs-cdi:durable-events');

export const durableIdOf = ({ member, label }: Observer): string => member.id ?? label;

export function checkDurableObservers(added: readonly Bean[], all: readonly Bean[], report: Report): void {
  const durableIn = (beans: readonly Bean[]) =>
    beans.filter(isEnabled).flatMap(({ observers }) => observers.filter(({ member }) => member.durable));
  const durable = durableIn(added);
  if (durable.length === 0) return;
  if (!all.some(({ provider }) => provider.token === DURABLE_EVENTS)) {
    for (const { label } of durable) {
      report({
        code: 'durable-in-process',
        severity: 'warning',
        subject: label,
        summary:
          'Durable observers will run in this process, and a crash will lose their events, as no queue is imported.',
        details: { Observers: [label] },
        fix: "Import CdiPgBossModule from 'nestjs-cdi/pg-boss', or CdiBullModule from 'nestjs-cdi/bullmq'. In tests, accept this with the allow option.",
      });
    }
  }
  const byId = new Map<string, Observer[]>();
  for (const observer of durableIn(all)) append(byId, durableIdOf(observer), observer);
  for (const [id, observers] of byId) {
    if (observers.length < 2) continue;
    report({
      code: 'invalid-observer',
      summary: `More than one durable observer has the id "${id}", so a queued event could reach the wrong one.`,
      details: { Observers: observers.map(({ label, bean }) => `${label} (${bean.archive.name})`) },
      fix: 'Give each an id of its own, and provide each class once.',
    });
  }
}
