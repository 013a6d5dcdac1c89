import { isObservable, type Observable } from 'rxjs';

/**
 * Has each subscription go to what `prepare` makes of the source at that moment. Unlike `defer()`, the result keeps
 * the source's own members, such as `connect()`. Anything but an Observable comes back as it is.
 */
export function onSubscribe(source: unknown, prepare: (source: Observable<unknown>) => Observable<unknown>): unknown {
  if (!isObservable(source)) return source;
  const subscribe = (...args: []) => prepare(source).subscribe(...args);
  return Object.create(source, { subscribe: { value: subscribe, writable: true, configurable: true } });
}
