import type { Connection } from './connections.js';
import type { Dialect } from './dialects.js';

/** How long a statement may overrun its deadline. Less would mean a new limit before nearly every statement. */
const SLACK_MS = 100;

/** Has the server cancel a statement that outlasts `timeoutMs`, since the rollback would have to wait for it. */
export class TimeLimit {
  private applied: { readonly deadline: number | undefined; readonly at: number } | undefined;

  constructor(
    private readonly connection: Connection,
    private readonly sql: NonNullable<Dialect['timeLimit']>,
  ) {}

  /** Call it before each statement. */
  async apply(deadline: number | undefined): Promise<void> {
    const { applied, connection, sql } = this;
    const now = performance.now();
    if (applied && applied.deadline === deadline && now - applied.at < (deadline ? SLACK_MS : Infinity)) return;
    if (!applied && sql.save) await connection.query(sql.save);
    this.applied = { deadline, at: now };
    // A little late, so that the caller hears of the time-out and not of the cancelled statement.
    await connection.query(deadline ? sql.set(Math.max(Math.ceil(deadline - now), 0) + 20) : sql.clear);
  }

  /** Rolling back to a savepoint may have brought an earlier limit back. */
  forget(): void {
    this.applied &&= { deadline: NaN, at: 0 };
  }

  /** Leaves the connection as its next user expects it. */
  async remove(): Promise<void> {
    if (this.applied && this.sql.save) await this.connection.query(this.sql.clear);
  }
}
