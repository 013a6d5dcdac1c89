import { marker, typeArgument, type TypeArgument } from './annotation.js';
import { isForwardReference, type BeanType } from './bean-type.js';

const PHASES = ['inProgress', 'beforeCompletion', 'afterCompletion', 'afterSuccess', 'afterFailure'] as const;

/** When an observer runs, relative to the transaction in which the event was fired. */
export type TransactionPhase = 'inProgress' | 'beforeCompletion' | 'afterCompletion' | 'afterSuccess' | 'afterFailure';

export interface ObserverOptions extends TypeArgument<BeanType> {
  readonly during?: TransactionPhase;
  readonly ifExists?: boolean;
  readonly durable?: boolean;
  readonly id?: string;
}

function observerOptions(annotation: string, known: readonly string[]): (args: unknown[]) => unknown {
  return (args) => {
    const [options] = args;
    if (typeof options !== 'object' || options === null || isForwardReference(options)) return typeArgument(args);
    const stray = Object.keys(options).find((key) => !known.includes(key));
    if (stray !== undefined) {
      throw new TypeError(`@${annotation}() has no option "${stray}". Its options are ${known.join(', ')}.`);
    }
    const { during } = options as ObserverOptions;
    if (during !== undefined && !PHASES.includes(during)) {
      throw new TypeError(`@${annotation}() knows no phase "${during}". The phases are ${PHASES.join(', ')}.`);
    }
    return { ...options, given: 'type' in options };
  };
}

/**
 * Marks the parameter that receives events sent with `fire()` or `fireSync()`.
 * Qualifiers on the parameter narrow what it hears, and the method's other parameters are injected.
 * `during` makes it wait for a phase of the sender's transaction, and `ifExists` keeps it from building a scoped bean.
 *
 * @example
 * onUpdate(@Observes({ during: 'afterSuccess' }) @Updated() order: Order) {}
 */
export const Observes: (
  typeOrOptions?: BeanType | { type?: BeanType; during?: TransactionPhase; ifExists?: boolean },
) => ParameterDecorator = marker('Observes', observerOptions('Observes', ['type', 'during', 'ifExists']));

/**
 * Marks the parameter that receives events sent with `fireAsync()`.
 * `id` names a durable observer in the queue, so that it survives renaming; the default is `Class.method`.
 */
export const ObservesAsync: (
  typeOrOptions?: BeanType | { type?: BeanType; ifExists?: boolean; durable?: boolean; id?: string },
) => ParameterDecorator = marker(
  'ObservesAsync',
  observerOptions('ObservesAsync', ['type', 'ifExists', 'durable', 'id']),
);

/** Fired once the application has started, after every `onApplicationBootstrap`. */
export class Startup {}

/** Fired when the application begins to stop, before any `onModuleDestroy`. */
export class Shutdown {}
