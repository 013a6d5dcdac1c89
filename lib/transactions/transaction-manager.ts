import type { Token } from '../annotations/bean-type.js';
import type { Container } from '../container/container.js';
import { AmbiguousResolutionError, UnsatisfiedResolutionError } from '../container/instance.js';
import type { Frames } from '../contexts/frame.js';
import { isShared, type Bean } from '../deployment/model.js';
import { toProblem } from '../deployment/problems/problem.js';
import { andThen, isPromise, type Eventually } from '../helpers/promises.js';
import { TransactionDriver } from './api.js';
import { ambiguousDatabase, candidatesFor, checkOptions, transactionalMethods, unknownDatabase } from './checks.js';
import { Database, type DatabaseHost, type Participation } from './database.js';
import { ManagedDriver } from './managed-driver.js';
import type { Transaction } from './transaction.js';

/** One application's databases, and their drivers. */
export class TransactionManager implements DatabaseHost {
  readonly frames: Frames;
  isClosed = false;
  private readonly databases = new Map<string | undefined, Database>();
  private readonly beans = new Map<string | undefined, Bean>();
  private readonly drivers = new Map<string | undefined, Eventually<TransactionDriver>>();

  constructor(private readonly container: Container) {
    this.frames = container.contexts.frames;
  }

  /** The innermost transaction on any database, which events follow. Throws in work that has outlived it. */
  get transaction(): Transaction | undefined {
    if (!this.frames.current.transactions) return undefined;
    const [innermost] = this.entered();
    if (innermost?.ended) throw innermost.outlivedBy('This work');
    return innermost;
  }

  /** The caller's transactions on all databases, innermost first. */
  underWay(): Transaction[] {
    return this.entered().filter(({ ended }) => !ended);
  }

  /** Throws for a name that no driver has. */
  database(name?: string): Database {
    let database = this.databases.get(name);
    if (database) return database;
    const isDefaultToo =
      name !== undefined && this.beanOf(name) === candidatesFor(undefined, this.container.deployment)[0];
    this.databases.set(name, (database = isDefaultToo ? this.database() : new Database(name, this)));
    return database;
  }

  driverOf(name: string | undefined): Eventually<TransactionDriver> {
    const known = this.drivers.get(name);
    if (known) return known;
    const bean = this.beanOf(name);
    const driver = andThen(this.instanceOf(bean), ({ value }) =>
      value instanceof ManagedDriver ? value.ready.then(() => value) : (value as TransactionDriver),
    );
    if (bean.requestBound || bean.scope === 'contextual') return driver;
    this.drivers.set(name, driver);
    if (isPromise(driver)) {
      driver.then(
        (built) => this.drivers.set(name, built),
        () => this.drivers.delete(name),
      );
    }
    return driver;
  }

  /** A test's `useMocker()` gives a driver that is no bean. */
  takeMockFrom(mocks: ReadonlyMap<Token, unknown>): void {
    const mock = mocks.get(TransactionDriver) as TransactionDriver | undefined;
    if (mock && candidatesFor(undefined, this.container.deployment).length === 0) this.drivers.set(undefined, mock);
  }

  /** Has the bean built if start-up has not reached it yet. */
  instanceOf(bean: Bean): Eventually<{ readonly value: unknown }> {
    const { container } = this;
    const obtained = container.obtainReady(bean, { owner: container.lifetime });
    return isPromise(obtained) ? container.monitor.waitFor(bean, container.lifetime, obtained) : obtained;
  }

  /** Only the driver itself tells which options it can honour, so this waits until the beans are built. */
  checkOptionsOf(beans: readonly Bean[]): void {
    const { nest } = this.container;
    const findings = transactionalMethods(beans).flatMap((method) => {
      const { database } = method.options;
      const bean = this.drivers.has(database) ? this.beans.get(database) : this.beanOf(database);
      const driver = bean && isShared(bean) ? (nest.peek(bean)?.value as TransactionDriver | undefined) : undefined;
      return bean && driver ? checkOptions(method, driver, bean) : [];
    });
    nest.enforce(findings);
  }

  close(): void {
    this.isClosed = true;
  }

  private beanOf(name: string | undefined): Bean {
    const known = this.beans.get(name);
    if (known) return known;
    const { deployment } = this.container;
    const candidates = candidatesFor(name, deployment);
    const [bean] = candidates;
    if (!bean) throw new UnsatisfiedResolutionError(toProblem(unknownDatabase(name, deployment)).message);
    if (candidates.length > 1)
      throw new AmbiguousResolutionError(toProblem(ambiguousDatabase(name, candidates)).message);
    this.beans.set(name, bean);
    return bean;
  }

  private entered(): Transaction[] {
    const participations = [...(this.frames.current.transactions?.values() ?? [])] as Participation[];
    return participations
      .flatMap((each) => (each.role === 'owner' || each.role === 'joined' ? each : []))
      .sort((one, other) => other.serial - one.serial)
      .map(({ transaction }) => transaction);
  }
}
