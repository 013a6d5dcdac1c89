import { marker, typeArgument, type TypeArgument } from './annotation.js';
import { isForwardReference, type BeanType } from './bean-type.js';

const PHASES = ['inProgress', 'beforeCompletion', 'afterCompletion', 'afterSuccess', 'afterFailure'] as const;

/**
 * When an observer runs, relative to the transaction in which the event was fired. `inProgress` is during `fire()`.
 * With no transaction, observers of every phase run then.
 */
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
 * Marks the parameter that receives events sent with `fire()` or `fireSync()`. The method hears the events of that
 * class and its subclasses, in the sender's request and transaction. Qualifiers on the parameter narrow what it
 * hears, and the method's other parameters are injected.
 *
 * @example
 * confirm(@Observes({ during: 'afterSuccess' }) order: OrderPlaced) {}
 */
export const Observes: (
  typeOrOptions?:
    | BeanType
    | {
        /** The type to hear, where TypeScript emits none, as for an interface. */
        type?: BeanType;
        /** The phase of the sender's transaction to wait for. By default it does not wait. */
        during?: TransactionPhase;
        /** Hears only if its scoped bean exists already, so that an event never builds it. */
        ifExists?: boolean;
      },
) => ParameterDecorator = marker('Observes', observerOptions('Observes', ['type', 'during', 'ifExists']));

/**
 * Marks the parameter that receives events sent with `fireAsync()`. The method runs in the background, with a request
 * context of its own and no transaction. Its failures go to `ObserverErrorHandler`, or are logged.
 *
 * @example
 * confirm(@ObservesAsync({ durable: true }) order: OrderPlaced) {}
 */
export const ObservesAsync: (
  typeOrOptions?:
    | BeanType
    | {
        /** The type to hear, where TypeScript emits none, as for an interface. */
        type?: BeanType;
        /** Hears only if its scoped bean exists already, so that an event never builds it. */
        ifExists?: boolean;
        /**
         * Sends the event through the queue of `CdiPgBossModule` or `CdiBullModule`. It then waits for the commit,
         * survives a crash and is retried, so it may arrive twice.
         */
        durable?: boolean;
        /** Names a durable observer in the queue, so that it survives renaming. By default `Class.method`. */
        id?: string;
      },
) => ParameterDecorator = marker(
  'ObservesAsync',
  observerOptions('ObservesAsync', ['type', 'ifExists', 'durable', 'id']),
);

/**
 * Fired once the application has started, after every `onApplicationBootstrap`.
 *
 * @example
 * warmUp(@Observes() startup: Startup) {}
 */
export class Startup {}

/** Fired when the application begins to stop, before any `onModuleDestroy`. */
export class Shutdown {}
