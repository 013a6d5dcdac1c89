import type { DriverOptions } from '../../transactions/api.js';
import { UnsupportedClientError } from './client-shape.js';

/** The SQL and the habits of one family of databases. */
export interface Dialect {
  readonly name: 'postgres' | 'mysql';
  begin(options: DriverOptions): string[];
  /** Statements that fail if an error has ended or aborted the transaction. */
  readonly probe: readonly string[];
  /** An error can end the transaction, after which each further statement would be committed by itself. */
  readonly endsSilently: boolean;
  /** How the server is told to cancel a statement that runs too long. */
  readonly timeLimit:
    | {
        set(milliseconds: number): string;
        readonly clear: string;
        /** For a limit that outlasts the transaction: notes what `clear` goes back to. */
        readonly save?: string;
      }
    | undefined;
}

const modesOf = ({ isolation, readOnly }: DriverOptions): string =>
  [isolation && `ISOLATION LEVEL ${isolation.toUpperCase()}`, readOnly && 'READ ONLY'].filter(Boolean).join(', ');

export const POSTGRES: Dialect = {
  name: 'postgres',
  begin: (options) => [`BEGIN ${modesOf(options)}`.trim()],
  probe: ['SELECT 1'],
  endsSilently: false,
  timeLimit: {
    set: (milliseconds) => `SET LOCAL statement_timeout = ${milliseconds}`,
    clear: 'SET LOCAL statement_timeout TO DEFAULT',
  },
};

// MariaDB runs only the comments marked M, and MySQL only those with its version.
const mysqlLimits = (lockWait: string, mariadb: string, mysql: string): string =>
  `SET innodb_lock_wait_timeout = ${lockWait} /*M! , max_statement_time = ${mariadb} */ /*!50708 , max_execution_time = ${mysql} */`;

export const MYSQL: Dialect = {
  name: 'mysql',
  begin: (options) => [...setTransaction(options), 'START TRANSACTION'],
  // Outside a transaction, a savepoint is gone as soon as it is made.
  probe: ['SAVEPOINT cdi_probe', 'RELEASE SAVEPOINT cdi_probe'],
  endsSilently: true,
  timeLimit: {
    save: 'SET @cdi_lock_wait = @@innodb_lock_wait_timeout /*M! , @cdi_limit = @@max_statement_time */ /*!50708 , @cdi_limit = @@max_execution_time */',
    set: (milliseconds) =>
      mysqlLimits(String(Math.ceil(milliseconds / 1000)), String(milliseconds / 1000), String(milliseconds)),
    clear: mysqlLimits('@cdi_lock_wait', '@cdi_limit', '@cdi_limit'),
  },
};

export function setTransaction(options: DriverOptions): string[] {
  const modes = modesOf(options);
  return modes ? [`SET TRANSACTION ${modes}`] : [];
}

/** @param name What a library calls its database. */
export function dialectNamed(name: unknown): Dialect {
  if (name === 'postgres' || name === 'postgresql') return POSTGRES;
  if (name === 'mysql' || name === 'mariadb') return MYSQL;
  throw new UnsupportedClientError(`is for ${String(name)}, and the module knows PostgreSQL, MySQL and MariaDB`);
}

const CONFLICTS = new Set<unknown>([
  // SQLSTATE: a serialization failure, and PostgreSQL's deadlock.
  '40001',
  '40P01',
  // MySQL's deadlock, and MariaDB's conflict under snapshot isolation.
  'ER_LOCK_DEADLOCK',
  'ER_CHECKREAD',
  '1213',
  '1020',
  // Prisma's word for all of them.
  'P2034',
]);
const CODES = ['code', 'sqlState', 'originalCode'];
const WRAPPED = ['cause', 'driverError', 'meta', 'driverAdapterError'];

/** Whether the database's error has one of the codes. Each library wraps that error in its own way. */
export function hasCode(error: unknown, codes: ReadonlySet<unknown>, depth = 0): boolean {
  if (typeof error !== 'object' || error === null || depth > 8) return false;
  const fields = error as Record<string, unknown>;
  return CODES.some((key) => codes.has(fields[key])) || WRAPPED.some((key) => hasCode(fields[key], codes, depth + 1));
}

/** Whether the database gave up a transaction for the sake of another. */
export const isConflict = (error: unknown): boolean => hasCode(error, CONFLICTS);
