import { Injectable, type Provider } from '@nestjs/common';
import { BeanManager, defineScope, PreDestroy, RequestScoped, TransactionDriver } from 'nestjs-cdi';
import { bootTransactional, RecordingDriver, using } from '../transactions/support.js';

export const TenantScoped = defineScope('TenantScoped');

@Injectable()
export class Lives {
  built = 0;
  readonly destroyed: string[] = [];
}

@RequestScoped()
export class CurrentUser {
  name = 'nobody';
  constructor(private readonly lives: Lives) {
    lives.built++;
  }
  @PreDestroy() close() {
    this.lives.destroyed.push(this.name);
  }
}

@TenantScoped()
export class Tenant {
  name = 'nobody';
}

/** Hands its one connection on from whoever releases it, as the callback API of a database's pool does. */
export class Pool {
  private readonly waiting: ((release: () => void) => void)[] = [];

  constructor(private free = 1) {}

  connect(callback: (release: () => void) => void): void {
    if (this.free === 0) return void this.waiting.push(callback);
    this.free--;
    callback(this.release);
  }

  private readonly release = (): void => {
    const next = this.waiting.shift();
    if (next) next(this.release);
    else this.free++;
  };

  /** As a queue with limited concurrency runs its jobs. */
  run<R>(job: () => R): Promise<Awaited<R>> {
    return new Promise((resolve, reject) =>
      this.connect(
        (release) =>
          void (async () => job())()
            .then(resolve as never, reject)
            .finally(release),
      ),
    );
  }
}

export class PooledDriver extends RecordingDriver {
  constructor(private readonly pool = new Pool()) {
    super();
  }

  override run<R>(work: (tx: number) => Promise<R>): Promise<R> {
    return this.pool.run(() => super.run(work));
  }
}

/** An application with a request-scoped user, a custom scope and transactions. */
export async function bootOwners(providers: Provider[] = [], driver: TransactionDriver = new RecordingDriver()) {
  const booted = await bootTransactional({ providers: [Lives, CurrentUser, Tenant, using(driver), ...providers] });
  const { app, transactions } = booted;
  const [manager, user, tenant] = [app.get(BeanManager), app.get(CurrentUser), app.get(Tenant)];
  const read = (get: () => unknown) => {
    try {
      return get();
    } catch (error) {
      return (error as Error).name;
    }
  };
  return {
    ...booted,
    manager,
    user,
    lives: app.get(Lives),
    log: (driver as RecordingDriver).log,
    /** The user, the tenant and the transaction of the running code, or the name of the error that each gives. */
    seen: () => [read(() => user.name), read(() => tenant.name), read(() => transactions.current)],
    as: <R>(name: string, work: () => R) =>
      manager.runInScope(TenantScoped, () =>
        manager.runInRequest(() => {
          user.name = tenant.name = name;
          return work();
        }),
      ),
  };
}

export const INACTIVE = 'ContextNotActiveError';
