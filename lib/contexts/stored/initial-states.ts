import { TAG } from '../../codec/format.js';
import type { Bean } from '../../deployment/model.js';

const CLOCK_TOLERANCE_MS = 60_000;

/** Learns which beans get the same field values from their constructor or producer every time. */
export class InitialStates {
  /** As JSON. Undefined for a bean whose values have been seen to vary. */
  private readonly known = new Map<Bean, string | undefined>();

  has(bean: Bean): boolean {
    return this.known.has(bean);
  }

  set(bean: Bean, initial: string | undefined): void {
    this.known.set(bean, initial !== undefined && readsClock(initial) ? undefined : initial);
  }

  repeats(bean: Bean, initial: string | undefined): boolean {
    if (this.known.get(bean) === initial) return true;
    this.known.set(bean, undefined);
    return false;
  }
}

/** Two objects that are built in the same millisecond agree on the time, but the next request's would not. */
function readsClock(json: string): boolean {
  let found = false;
  JSON.parse(json, function (this: Record<string, unknown>, _key, value: unknown) {
    const time = typeof value === 'string' && this[TAG] === 'date' ? Date.parse(value) : value;
    if (typeof time === 'number' && Math.abs(time - Date.now()) < CLOCK_TOLERANCE_MS) found = true;
    return value;
  });
  return found;
}
