import type { BeanDescription, MethodDescription, ObserverDescription } from '../deployment/description/description.js';
import type { Command } from './command.js';
import { snapshotOf } from './environments.js';
import { Failure } from './failure.js';
import { findTargets, type Target } from './find-target.js';
import { columns, indented, type Paint } from './terminal.js';
import { WiringIndex } from './wiring-index.js';
import {
  deliveryOf,
  factsOf,
  firedElsewhere,
  isLifecycle,
  isMadeAtRunTime,
  MADE_AT_RUN_TIME,
  natureOf,
  observedBy,
  selfCallsOf,
} from './wording.js';

export const explain: Command = async (invocation, host, paint) => {
  const snapshot = await snapshotOf(invocation.environments[0], invocation, host);
  const { description, origin, problems } = snapshot;
  const [wanted = ''] = invocation.operands;
  const index = new WiringIndex(description);
  // A payload class is no bean, but who hears it is as good a question.
  const listeners = description.observers.filter(({ type }) => type === wanted);
  let targets: Target[] = [];
  try {
    targets = findTargets(wanted, description);
  } catch (error) {
    if (!(error instanceof Failure) || listeners.length === 0) throw error;
  }
  const paragraphs = [
    paint('dim', origin),
    ...targets.flatMap((target) => paragraphsOf(target, index, paint)),
    ...section(`${wanted} is observed by`, observerLines(listeners, index), paint),
  ];
  return {
    snapshots: [snapshot],
    text: paragraphs.join('\n\n'),
    json: {
      environment: description.environment,
      descriptor: description.descriptor,
      beans: targets.map((target) => narrowed(target, index)),
      observers: listeners,
      problems,
    },
  };
};

/** The bean with what refers to it. For one method, only what concerns that method and the object that it runs on. */
function narrowed({ bean, method }: Target, index: WiringIndex) {
  const isWanted = (name: string) => method === undefined || name === method;
  const observers = index.observersIn(bean.id).filter(({ label }) => isWanted(label.slice(label.lastIndexOf('.') + 1)));
  return {
    ...bean,
    methods: bean.methods.filter(({ name }) => isWanted(name)),
    observers,
    fires: index.firedBy(bean.id).map((event) => ({ qualifiers: event.qualifiers, observers: index.reachedBy(event) })),
    usedBy: index.usesOf(bean.id).map((use) => ({ bean: use.bean.id, at: use.point.at, why: use.point.why })),
    wraps: index.wrappedBy(bean.id).map((wrapped) => ({ bean: wrapped.bean.id, method: wrapped.method.name })),
  };
}

function paragraphsOf(target: Target, index: WiringIndex, paint: Paint): string[] {
  const bean = narrowed(target, index);
  const title = `${paint('bold', bean.label)}: ${natureOf(bean)} in ${bean.module}`;
  const status = bean.reason === null ? [] : [paint('yellow', `${bean.label} ${bean.reason}.`)];
  const [shown, plain] = [true, false].map((wanted) =>
    bean.methods.filter(
      ({ chain, bindings }) => (target.method !== undefined || chain.length + bindings.length > 0) === wanted,
    ),
  ) as [MethodDescription[], MethodDescription[]];
  const isWrapper = bean.kind === 'interceptor' || bean.kind === 'decorator';
  const fired = bean.fires.flatMap(({ qualifiers, observers }) => [
    `${qualifiers.join(' ')} events ${observers.length > 0 ? 'can reach, by the type of their payload:' : 'have no observer, unless select() adds a qualifier.'}`,
    ...indented(columns(observers.map((one) => [one.label, observedBy(one), deliveryOf(one)]))),
  ]);
  return [
    [
      title,
      ...indented([...status, ...columns(factsOf(bean)), ...(isMadeAtRunTime(bean) ? [MADE_AT_RUN_TIME] : [])]),
    ].join('\n'),
    ...shown.map((method) => chainOf(bean, method, paint)),
    ...section(
      'Methods with no chain',
      plain.length > 0 && !isWrapper ? [plain.map(({ name }) => name).join(', ')] : [],
      paint,
    ),
    ...section('Injects', pointLines(bean, index), paint),
    ...section('Fires', fired, paint),
    ...section('Observes', observerLines(bean.observers, index), paint),
    ...section(
      'Runs around',
      bean.wraps.map((one) => `${index.nameOf(one.bean)}.${one.method}`),
      paint,
    ),
    ...section('Injected into', columns(bean.usedBy.map((one) => [index.nameOf(one.bean), one.at])), paint),
  ];
}

function chainOf({ label, form }: BeanDescription, method: MethodDescription, paint: Paint): string {
  const { name, chain, unserved, interceptsSelfCalls } = method;
  const title = paint('bold', form === 'producer' ? `${name}, of what ${label} makes` : `${label}.${name}`);
  const reach =
    chain.length === 0 || isLifecycle(method) ? '' : ` ${paint('dim', `(${selfCallsOf(interceptsSelfCalls)})`)}`;
  const rows = chain.map((link, index) => [`${index + 1}.`, link.label, link.because, link.enabledBy ?? '']);
  const end = [`${rows.length + 1}.`, isLifecycle(method) ? 'the bean' : 'the method'];
  const lines = [
    ...(chain.length === 0 ? ['Nothing runs around it.'] : columns([...rows, end])),
    ...unserved.map((binding) => paint('yellow', `No enabled interceptor serves ${binding}.`)),
  ];
  return [title + reach, ...indented(lines)].join('\n');
}

function pointLines({ points }: BeanDescription, index: WiringIndex): string[] {
  return columns(
    points.map(({ at, wants, beans, why }) => [
      at,
      wants,
      beans.length > 0 ? `${beans.map((id) => index.nameOf(id)).join(', ')}: ${why}` : why,
    ]),
  );
}

function observerLines(observers: readonly ObserverDescription[], index: WiringIndex): string[] {
  return columns(
    observers.map((observer) => {
      const sources = index.sourcesOf(observer).map((id) => index.nameOf(id));
      return [
        observer.label,
        observedBy(observer),
        deliveryOf(observer),
        `from ${sources.join(', ') || firedElsewhere(observer)}`,
      ];
    }),
  );
}

function section(heading: string, lines: readonly string[], paint: Paint): string[] {
  return lines.length === 0 ? [] : [[paint('bold', heading), ...indented(lines)].join('\n')];
}
