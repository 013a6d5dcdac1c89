import { Lease } from './lease.js';
import type { Method } from './router.js';
import type { Session } from './session.js';

/** How a connection of `pg`, `mysql2` or `mariadb` answers a query that has no callback. */
export type Answers = 'pg promise' | 'mysql promise' | 'mysql stream';

const ignore = () => undefined;

/** Stands in for a connection of `pg`, `mysql2` or `mariadb`. Giving it back does nothing. */
export function lend<Raw extends object>(session: Session<Raw>, answers: Answers): Raw {
  return standIn(new Lease(session), session.connection.raw, answers);
}

function standIn<C extends object>(lease: Lease<object>, connection: C, answers: Answers): C {
  const replaced: Record<string | symbol, unknown> = {
    __proto__: null,
    query: (...args: unknown[]) => send(lease, connection, 'query', args, answers),
    release: ignore,
  };
  if (answers !== 'pg promise') {
    const { promise, connection: core } = connection as { promise?: () => object; connection?: object };
    const steer =
      (text: string) =>
      (...args: unknown[]) =>
        send(lease, connection, 'query', [text, ...args.filter((arg) => typeof arg === 'function')], answers);
    replaced.execute = (...args: unknown[]) => send(lease, connection, 'execute', args, answers);
    replaced.promise = promise && (() => standIn(lease, promise.call(connection), 'mysql promise'));
    if (answers === 'mysql promise' && core) replaced.connection = standIn(lease, core, 'mysql stream');
    // On a pooled connection, this means release().
    replaced.end = ignore;
    replaced.beginTransaction = steer('BEGIN');
    replaced.commit = steer('COMMIT');
    replaced.rollback = steer('ROLLBACK');
  }
  return new Proxy(connection, {
    get(target, key) {
      if (key in replaced) return replaced[key];
      const value: unknown = Reflect.get(target, key);
      return typeof value === 'function' && key !== 'constructor' ? (value as Method).bind(target) : value;
    },
  });
}

function send(lease: Lease<object>, connection: object, key: string, args: unknown[], answers: Answers): unknown {
  const call = (...given: unknown[]) => (Reflect.get(connection, key) as Method).apply(connection, given);
  const statement = Object(args[0]) as { text?: unknown; sql?: unknown; submit?: unknown };
  const text = typeof args[0] === 'string' ? args[0] : (statement.text ?? statement.sql);
  const callback = args.at(-1);
  const isPg = answers === 'pg promise';
  const empty = () => (isPg ? { command: '', rowCount: null, rows: [], fields: [] } : { affectedRows: 0 });
  if (typeof statement.submit === 'function' || (answers === 'mysql stream' && typeof callback !== 'function')) {
    // A cursor or a stream is returned at once, and takes its turn in the connection's own queue.
    lease.session.admitUnseen();
    return call(...args);
  }
  if (typeof callback !== 'function') {
    const unsent = () => (isPg ? empty() : [empty(), undefined]);
    return lease.run<unknown>(text, () => call(...args) as Promise<unknown>, unsent);
  }
  const withCallback = () =>
    new Promise<unknown[]>((resolve, reject) => {
      call(...args.slice(0, -1), (error: Error | null, ...results: unknown[]) =>
        error ? reject(error) : resolve(results),
      );
    });
  lease
    .run(text, withCallback, () => [empty()])
    .then(
      (results) => void (callback as Method)(null, ...results),
      (error: unknown) => void (callback as Method)(error),
    );
  return undefined;
}
