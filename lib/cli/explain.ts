import type {
  BeanDescription,
  Description,
  MethodDescription,
  ObserverDescription,
} from '../deployment/description/description.js';
import { nearest } from '../descriptor/names.js';
import { snapshotOf, type Command } from './command.js';
import { Failure } from './failure.js';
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

export const explain: Command = async (commandLine, io, paint) => {
  const snapshot = await snapshotOf(commandLine.environments[0], commandLine, io);
  const { description, origin, problems } = snapshot;
  const [wanted = ''] = commandLine.operands;
  const index = new WiringIndex(description);
  // A payload class is no bean, but who hears it is as good a question.
  const listeners = description.observers.filter(({ type }) => type === wanted);
  let subjects: Subject[] = [];
  try {
    subjects = findSubjects(wanted, description);
  } catch (error) {
    if (!(error instanceof Failure) || listeners.length === 0) throw error;
  }
  const paragraphs = [
    paint('dim', origin),
    ...subjects.flatMap((subject) => paragraphsOf(subject, index, paint)),
    ...section(`${wanted} is observed by`, observerLines(listeners, index), paint),
  ];
  return {
    snapshots: [snapshot],
    text: paragraphs.join('\n\n'),
    json: {
      environment: description.environment,
      descriptor: description.descriptor,
      beans: subjects.map((subject) => narrowed(subject, index)),
      observers: listeners,
      problems,
    },
  };
};

/** The bean with what refers to it. For one method, only what concerns that method and the object that it runs on. */
function narrowed({ bean, method }: Subject, index: WiringIndex) {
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

function paragraphsOf(subject: Subject, index: WiringIndex, paint: Paint): string[] {
  const bean = narrowed(subject, index);
  const title = `${paint('bold', bean.label)}: ${natureOf(bean)} in ${bean.module}`;
  const status = bean.reason === null ? [] : [paint('yellow', `${bean.label} ${bean.reason}.`)];
  const [shown, plain] = [true, false].map((wanted) =>
    bean.methods.filter(
      ({ chain, bindings }) => (subject.method !== undefined || chain.length + bindings.length > 0) === wanted,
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

interface Subject {
  readonly bean: BeanDescription;
  readonly method?: string;
}

/** Every bean that `Class[.method]` can mean. A class is also found by its id, its `@Named` name, or any of its types. */
function findSubjects(wanted: string, description: Description): Subject[] {
  const whole = beansCalled(wanted, description);
  const dot = wanted.lastIndexOf('.');
  const [className, method] = [wanted.slice(0, Math.max(dot, 0)), wanted.slice(dot + 1).replace(/\(\)$/, '')];
  const holders = dot < 0 ? [] : beansCalled(className, description);
  // A producer is a bean that is called Class.method, and also a method that may have a chain.
  const having = holders.filter(
    ({ methods, status }) =>
      methods.some(({ name }) => name === method) || (status === 'disabled' && whole.length === 0),
  );
  const subjects = [...whole.map((bean) => ({ bean })), ...having.map((bean) => ({ bean, method }))];
  if (whole.length > 0 || having.some(({ status }) => status !== 'disabled')) return subjects;

  const methods = [...new Set(holders.flatMap((bean) => bean.methods.map(({ name }) => name)))];
  if (methods.length === 0 && subjects.length > 0) return subjects;
  if (holders.length > 0) {
    const meant = nearest(method, methods);
    const hint = meant ? `Did you mean ${className}.${meant}?` : `Its methods are: ${methods.join(', ') || 'none'}.`;
    throw new Failure(`${className} has no method ${method}. ${hint}`);
  }
  const name = dot < 0 ? wanted : className;
  const meant = nearest(
    name,
    description.beans.flatMap(({ label, types }) => [label, ...types]),
  );
  const hint = meant ? `Did you mean ${meant}?` : 'A lazily loaded module is not inspected.';
  throw new Failure(`The application has no bean or type named ${name}. ${hint}`);
}

function beansCalled(name: string, { beans, modules }: Description): BeanDescription[] {
  const packages = new Map(modules.map((module) => [module.id, module.package ?? module.id]));
  const spellings = [name, JSON.stringify(name), `Symbol(${name})`];
  const isCalled = ({ id, label, module, name: named }: BeanDescription) =>
    spellings.includes(label) ||
    [id, named, `${module}.${label}`, `${packages.get(module) ?? ''}.${label}`].includes(name);
  // Those of the type follow, so that a class is shown with whatever replaces it.
  const hasType = ({ types }: BeanDescription) => types.some((type) => spellings.includes(type));
  return [...new Set([...beans.filter(isCalled), ...beans.filter(hasType)])];
}
