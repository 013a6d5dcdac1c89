import type { DriverOptions } from '../../transactions/api.js';
import type { Adapter, ConnectionSource, Library } from '../database/adapter.js';
import { UnsupportedClientError } from '../database/client-shape.js';
import { keepOpen } from '../database/connections.js';
import { dialectNamed, POSTGRES, setTransaction, type Dialect } from '../database/dialects.js';
import { Lease } from '../database/lease.js';
import { patchOnce, rejecting, replaceMethod, Router, type Method } from '../database/router.js';
import type { Session } from '../database/session.js';
import { Savepoints, type Engine } from './savepoints.js';

/** What Prisma attaches to a request to say which transaction it is for. */
interface Ticket {
  readonly id?: unknown;
}

interface Request {
  transaction?: Ticket;
}

interface TransactionOptions {
  readonly isolationLevel?: string;
  readonly timeout?: number;
  readonly maxWait?: number;
}

interface Query<T> {
  requestTransaction(ticket: Ticket): Promise<T>;
}

interface PoolSize {
  readonly max?: number;
  readonly connectionLimit?: number;
}

interface PrismaClient {
  /** The object behind every proxy of it: extended clients, and those of transactions. */
  readonly _originalClient?: PrismaClient;
  readonly _requestHandler?: object;
  readonly _engine: Engine;
  readonly _activeProvider: string;
  readonly _engineConfig: {
    readonly transactionOptions?: TransactionOptions;
    readonly adapter?: { readonly config?: PoolSize; readonly adapterName?: string };
  };
  _createPrismaPromise(start: (ticket: Ticket | undefined) => Promise<void>): PromiseLike<void>;
  _createItxClient(ticket: Ticket, scope: string, state: object): PrismaClient;
  $queryRawUnsafe(text: string, ...values: readonly unknown[]): Query<unknown[]>;
  $executeRawUnsafe(text: string): Query<number>;
}

/** An interactive transaction that is open. */
interface Interactive {
  readonly ticket: Ticket;
  /** The client that Prisma made for it. */
  readonly tx: PrismaClient;
}

interface Joined {
  readonly router: Router<Interactive>;
  /** Prisma's own `$transaction`. */
  readonly transaction: Method;
}

const sessionsByTicket = new WeakMap<Ticket, Session<Interactive>>();
const UNLIMITED = 2 ** 31 - 1;
const PRISMA_DEFAULTS = { timeout: 5000, maxWait: 2000 };

function ticketOf(client: PrismaClient): Ticket | undefined {
  let found: Ticket | undefined;
  void client._createPrismaPromise((ticket) => Promise.resolve(void (found = ticket))).then();
  return found;
}

/** Extended clients inherit from the original one, so they join too, whenever they were made. */
function join(original: PrismaClient, handler: object): Joined {
  const router = new Router<Interactive>();
  // Here, before extensions run, since those for read replicas look whether a request has a transaction.
  replaceMethod(original, '_request', (self, args, send) => {
    const request = args[0] as Request;
    const session = request.transaction ? undefined : router.session();
    if (session) request.transaction = session.connection.raw.ticket;
    return send.apply(self, args);
  });
  replaceMethod(handler, 'request', (self, args, send) => {
    const { transaction } = args[0] as Request;
    const session = transaction && sessionsByTicket.get(transaction);
    return session ? session.run(() => send.apply(self, args) as Promise<unknown>) : send.apply(self, args);
  });
  const transaction = replaceMethod(original, '$transaction', (self, args, begin) =>
    rejecting(() => {
      const ticket = ticketOf(self);
      const session = ticket ? sessionsByTicket.get(ticket) : router.session();
      return session
        ? nest(session, self, args[0], args[1] as TransactionOptions | undefined)
        : begin.apply(self, args);
    }),
  );
  return { router, transaction };
}

function nest(session: Session<Interactive>, client: PrismaClient, input: unknown, options: TransactionOptions = {}) {
  session.requireIsolation(inWords(options.isolationLevel));
  const work = async (): Promise<unknown> => {
    if (typeof input === 'function') {
      const { ticket } = session.connection.raw;
      return (input as Method)(ticketOf(client) ? client : client._createItxClient(ticket, 'nested', { stack: [] }));
    }
    const results: unknown[] = [];
    for (const query of input as Iterable<unknown>) results.push(await query);
    return results;
  };
  return session.nested('$transaction()', () => new Lease(session).transaction(work), options.timeout);
}

const inWords = (level: string | undefined) => level?.replace(/\B[A-Z]/g, ' $&').toLowerCase();
const inPrismaSpelling = (level: string | undefined) =>
  level?.replace(/(?:^| )(\w)/g, (_, letter: string) => letter.toUpperCase());

/**
 * Prisma has no option for it. MySQL cannot change a transaction that has begun, so it gets a new one. That begins
 * with a chained commit, since Prisma prepares every raw statement, and MySQL cannot prepare `START TRANSACTION`.
 */
function makeReadOnly(dialect: Dialect, options: DriverOptions): string[] {
  if (!options.readOnly) return [];
  return dialect === POSTGRES
    ? setTransaction({ readOnly: true })
    : ['COMMIT', ...setTransaction(options), 'COMMIT AND CHAIN'];
}

function sourceOf(client: PrismaClient): ConnectionSource<Interactive> {
  const { _originalClient: original, _requestHandler: handler } = client;
  if (!original || !handler)
    throw new UnsupportedClientError('is of a version of Prisma that the module does not know');
  const dialect = dialectNamed(original._activeProvider);
  const { router, transaction } = patchOnce(original, () => join(original, handler));
  const { transactionOptions = {}, adapter } = original._engineConfig;
  // No other library ends a transaction after 5 seconds, or gives up on a busy pool after 2, unless it is asked to.
  const limit = (key: 'timeout' | 'maxWait') => {
    const configured = transactionOptions[key];
    return configured === undefined || configured === PRISMA_DEFAULTS[key] ? UNLIMITED : configured;
  };
  return {
    router,
    dialect,
    defaultIsolation: inWords(transactionOptions.isolationLevel),
    capacity: adapter?.adapterName === '@prisma/adapter-pg' && adapter.config ? (adapter.config.max ?? 10) : undefined,
    async begin(options) {
      const settings = {
        isolationLevel: inPrismaSpelling(options.isolation),
        timeout: options.timeoutMs === undefined ? limit('timeout') : UNLIMITED,
        maxWait: limit('maxWait'),
      };
      const { lent: tx, end } = await keepOpen<PrismaClient>(
        (callback) => transaction.call(client, callback, settings) as Promise<unknown>,
      );
      const ticket = ticketOf(tx) as Ticket;
      const savepoints = new Savepoints(original._engine, ticket.id);
      // A copy is no key of `sessionsByTicket`, so these statements pass the session's queue by.
      const query = async (text: string, values?: readonly unknown[]) => {
        if (values || /^select/i.test(text)) {
          return { rows: await original.$queryRawUnsafe(text, ...(values ?? [])).requestTransaction({ ...ticket }) };
        }
        await savepoints.send(text, () => original.$executeRawUnsafe(text).requestTransaction({ ...ticket }));
        return { rows: [] };
      };
      try {
        for (const statement of makeReadOnly(dialect, options)) await query(statement);
      } catch (error) {
        await end(false);
        throw error;
      }
      return { raw: { ticket, tx }, query, end: (commit) => savepoints.endWith(end, commit) };
    },
  };
}

export const PRISMA: Library = {
  kind: 'prisma',
  module: 'CdiPrismaModule',
  package: '@prisma/client',
  clientName: 'a PrismaClient',
  members: ['$transaction', '$extends'],
  hasDefaultClient: false,
  adapt: (client: PrismaClient): Adapter<PrismaClient, Interactive> => ({
    source: sourceOf(client),
    transact(session, work) {
      const { ticket, tx } = session.connection.raw;
      sessionsByTicket.set(ticket, session);
      return work(tx);
    },
  }),
};
