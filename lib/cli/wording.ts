// Phrases that the terminal and the report share, so this file uses nothing of Node's.
import {
  sentenceOf,
  type BeanDescription,
  type Description,
  type MethodDescription,
  type ObserverDescription,
} from '../deployment/description/description.js';

export const counted = (count: number, noun: string): string => `${count} ${noun}${count === 1 ? '' : 's'}`;

export function summaryOf({ beans, observers }: Description): string {
  const enabled = beans.filter(({ status }) => status !== 'disabled');
  const wrapped = enabled.flatMap(({ methods }) => methods).filter(({ chain }) => chain.length > 0);
  return [
    counted(enabled.length, 'bean'),
    counted(wrapped.length, 'chain'),
    counted(observers.length, 'observer'),
  ].join(', ');
}

export function natureOf({ kind, form }: BeanDescription): string {
  if (kind === 'plain') return 'plain Nest provider';
  return kind === 'bean' && form !== 'class' ? form : kind;
}

export function factsOf(bean: BeanDescription): [label: string, value: string][] {
  const facts: [string, string | null][] = [
    ['Scope', bean.scope],
    ['Types', bean.types.join(', ')],
    ['Qualifiers', bean.kind === 'bean' ? bean.qualifiers.join(' ') : null],
    ['Name', bean.name],
    ['Stereotypes', bean.stereotypes.join(' ')],
    [bean.kind === 'interceptor' ? 'Serves' : 'Bindings', bean.bindings.join(' ')],
    ['Priority', bean.priority?.toString() ?? null],
    ['Enabled by', bean.enabledBy.join(', ')],
    ['Disposer', bean.disposer],
    ...(bean.changes ?? []).map((change): [string, string] => ['Extension', sentenceOf(change)]),
  ];
  return facts.filter((fact): fact is [string, string] => Boolean(fact[1]));
}

export const observedBy = ({ qualifiers, type }: ObserverDescription): string => [...qualifiers, type].join(' ');

export function deliveryOf({ hears, during, durable, ifExists, priority }: ObserverDescription): string {
  const notes = [during !== 'inProgress' && during, durable && 'durable', ifExists && 'if it exists'];
  return [`${hears}()`, ...notes, `priority ${priority}`].filter(Boolean).join(', ');
}

export const firedElsewhere = ({ firedByContainer }: ObserverDescription): string =>
  firedByContainer ? 'the container' : 'select() or BeanManager.event() only';

export const selfCallsOf = (intercepted: boolean): string =>
  intercepted ? 'self-calls are intercepted too' : 'calls from outside only';

export const isLifecycle = ({ name }: MethodDescription): boolean => name === 'constructor' || name.startsWith('@');

export const MADE_AT_RUN_TIME =
  'If it makes an object of another class, that class may have chains that do not show here.';

export const isMadeAtRunTime = ({ form, status }: BeanDescription): boolean =>
  status !== 'disabled' && (form === 'factory' || form === 'producer');
