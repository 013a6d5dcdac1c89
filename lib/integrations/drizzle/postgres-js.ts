import type { ConnectionSource } from '../database/adapter.js';
import { beginOn } from '../database/connections.js';
import { POSTGRES } from '../database/dialects.js';
import { Lease } from '../database/lease.js';
import { patchOnce, rejecting, replaceMethod, Router, type Method } from '../database/router.js';

interface Query extends PromiseLike<unknown[]> {
  values(): Query;
}

interface Reserved {
  unsafe(...args: unknown[]): Query;
  release(): void;
}

interface PostgresJs {
  readonly options?: { readonly max?: number };
}

export const POSTGRES_JS_MEMBERS = ['unsafe', 'begin', 'reserve'];

/** Like postgres.js's own, it starts when it is awaited. */
function queryOn(lease: Lease<Reserved>, args: unknown[], asValues = false) {
  let started: Promise<unknown> | undefined;
  const send = (raw: Reserved) => (asValues ? raw.unsafe(...args).values() : raw.unsafe(...args));
  const start = () => (started ??= lease.run(args[0], send, () => []));
  return {
    values: () => queryOn(lease, args, true),
    then: (...handlers: [Method?, Method?]) => start().then(...handlers),
    catch: (handler: Method) => start().catch(handler),
    finally: (handler: Method) => start().finally(handler),
  };
}

/** What Drizzle uses of a transaction of postgres.js. */
function transactionOn(session: Lease<Reserved>['session'], work: unknown): Promise<unknown> {
  const lease = new Lease(session);
  const tx = {
    unsafe: (...args: unknown[]) => queryOn(lease, args),
    savepoint: (inner: unknown) => transactionOn(session, inner),
  };
  return session.nested('db.transaction()', () => lease.transaction(() => (work as Method)(tx) as Promise<unknown>));
}

export function joinPostgresJs(sql: PostgresJs, router = new Router<Reserved>()): ConnectionSource<Reserved> {
  return patchOnce(sql, () => {
    replaceMethod(sql, 'unsafe', (self, args, original) => {
      const session = router.session();
      return session ? queryOn(new Lease(session), args) : original.apply(self, args);
    });
    replaceMethod(sql, 'begin', (self, args, original) =>
      rejecting(() => {
        const session = router.session();
        return session ? transactionOn(session, args.at(-1)) : original.apply(self, args);
      }),
    );
    return {
      router,
      dialect: POSTGRES,
      capacity: sql.options?.max,
      async begin(options) {
        const raw = await (sql as { reserve(): Promise<Reserved> }).reserve();
        const query = async (text: string, values: readonly unknown[] = []) => ({
          rows: await raw.unsafe(text, values),
        });
        return beginOn({ raw, query, release: () => raw.release() }, POSTGRES, options);
      },
    };
  });
}
