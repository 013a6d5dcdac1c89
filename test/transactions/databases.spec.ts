import { beforeEach, describe, expect, it } from '@jest/globals';
import { Controller, Get, Inject, Injectable, Module } from '@nestjs/common';
import { REQUEST } from '@nestjs/core';
import {
  Alternative,
  BeanManager,
  Named,
  Observes,
  PostConstruct,
  PreDestroy,
  RequestScoped,
  Transactional,
  TransactionDriver,
  TransactionInterceptor,
  Transactions,
} from 'nestjs-cdi';
import { nextTurn } from '../events/support.js';
import { expectFailure, moduleNamed } from '../problems/support.js';
import { boot, closeAfterTest, compile, logged } from '../support/boot.js';
import { bootTransactional, failWith, ignore, RecordingDriver, using, Within } from './support.js';

const log: string[] = [];
const declined = new Error('declined');
const descriptor = { interceptors: [TransactionInterceptor] };
beforeEach(() => void (log.length = 0));

abstract class LabelledDriver extends TransactionDriver<string> {
  async run<R>(work: (tx: string) => Promise<R>): Promise<R> {
    const { name } = this.constructor;
    const result = await work(name).catch((error) => (log.push(`${name} rolls back`), Promise.reject(error)));
    log.push(`${name} commits`);
    return result;
  }
}

@Injectable()
class Main extends LabelledDriver {}

@Injectable()
@Named('audit')
class Audit extends LabelledDriver {}

@Injectable()
class AuditLog {
  @Transactional({ database: 'audit' }) async write(work: () => unknown) {
    return work();
  }
  @Transactional({ database: 'audit', propagation: 'mandatory' }) async append() {}
}

/** It exports nothing. */
@Module({ providers: [Audit, AuditLog] })
class AuditModule {}

async function start(...providers) {
  const booted = await bootTransactional<string>({
    imports: [AuditModule],
    providers: [Main, ...providers],
    strict: true,
  });
  return { ...booted, auditLog: booted.app.get(AuditLog) };
}

describe('several databases', () => {
  it('each have a transaction of their own, side by side', async () => {
    const { within, auditLog, transactions } = await start();
    const both = () => [transactions.current, transactions.of('audit').current];

    await within.required(async () => {
      expect(both()).toEqual(['Main', undefined]);
      await expect(auditLog.append()).rejects.toThrow(/mandatory/);
      expect(await auditLog.write(both)).toEqual(['Main', 'Audit']);
      await auditLog.write(failWith(declined)).catch(ignore);
      await transactions.of('audit').run(async () => transactions.of('audit').setRollbackOnly());
    });

    expect(log).toEqual(['Audit commits', 'Audit rolls back', 'Audit rolls back', 'Main commits']);
  });

  it('EVT-19 have an event follow the innermost transactional call, and its later phases run outside both', async () => {
    @Injectable()
    class Watcher {
      constructor(private readonly transactions: Transactions) {}
      after(@Observes({ during: 'afterCompletion' }) error: RangeError) {
        log.push(`${error.message} in ${this.transactions.current ?? this.transactions.of('audit').current}`);
      }
    }
    const { app, within, auditLog } = await start(Watcher);
    const fire = (name: string) => app.get(BeanManager).event().fire(new RangeError(name));

    await within.required(() =>
      auditLog.write(() => fire('audited').then(() => within.required(() => fire('ordered')))),
    );

    expect(log).toEqual(['Audit commits', 'audited in undefined', 'Main commits', 'ordered in undefined']);
  });

  it('let an alternative replace the driver of its name only', async () => {
    @Injectable()
    @Alternative()
    @Named('audit')
    class FakeAudit extends LabelledDriver {}
    const { app, within } = await bootTransactional({
      descriptor: { ...descriptor, alternatives: [FakeAudit] },
      imports: [AuditModule],
      providers: [Main, FakeAudit],
    });

    await within.required(() => app.get(AuditLog).write(ignore));

    expect(log).toEqual(['FakeAudit commits', 'Main commits']);
  });

  it('Transactions.of() refuses a name that no driver has', async () => {
    const { transactions } = await start();

    expect(() => transactions.of('audti')).toThrow(/No database is named "audti".*Did you mean "audit"/s);
    expect(() => transactions.of(undefined as never)).toThrow(TypeError);
  });
});

describe('the default driver', () => {
  it('may have a name, if it is the only one', async () => {
    const { app, within } = await bootTransactional({ providers: [Audit, AuditLog] });

    await within.required(() => app.get(AuditLog).append());

    expect(log).toEqual(['Audit commits']);
  });

  it("may come from a test's override or mocker", async () => {
    const driver = new RecordingDriver(log);
    const overridden = await bootTransactional({
      providers: [Main],
      customize: (builder) => builder.overrideProvider(TransactionDriver).useValue(driver),
    });
    const mocked = await bootTransactional({
      customize: (builder) => builder.useMocker((token) => (token === TransactionDriver ? driver : undefined)),
    });

    await overridden.within.required(() => mocked.within.required(ignore));

    expect(log).toEqual(['begin 1', 'begin 2', 'commit 2', 'commit 1']);
  });

  it('is built before a bean whose callbacks are transactional, and destroyed after it', async () => {
    @Injectable()
    class Seeds {
      @PostConstruct() plant() {
        return this.write();
      }
      @PreDestroy() clear() {
        return this.write();
      }
      @Transactional() async write() {}
    }
    @Injectable()
    class Slow extends LabelledDriver {
      constructor(@Inject('SETTINGS') _: unknown) {
        super();
      }
      @PreDestroy() close() {
        log.push('closed');
      }
    }
    const settings = { provide: 'SETTINGS', useFactory: nextTurn };
    const app = await boot({ descriptor, providers: [Seeds, TransactionInterceptor, Slow, settings] });

    await app.close();

    expect(log).toEqual(['Slow commits', 'Slow commits', 'closed']);
  });

  it('may differ by request', async () => {
    @RequestScoped()
    class TenantDriver extends TransactionDriver {
      constructor(@Inject(REQUEST) private readonly request) {
        super();
      }
      run<R>(work: (tx: unknown) => Promise<R>) {
        return work(this.request.query.tenant);
      }
    }
    @Controller()
    class Tenants {
      constructor(private readonly transactions: Transactions) {}
      @Get() @Transactional() async current() {
        return this.transactions.current;
      }
    }
    const module = await compile({
      descriptor,
      controllers: [Tenants],
      providers: [TransactionInterceptor, TenantDriver],
    });
    const app = closeAfterTest(module.createNestApplication());
    await app.listen(0, '127.0.0.1');
    const ask = async (tenant: string) => (await fetch(`${await app.getUrl()}?tenant=${tenant}`)).text();

    expect([await ask('north'), await ask('south')]).toEqual(['north', 'south']);
  });
});

describe('start-up', () => {
  @Injectable()
  class Reporting extends LabelledDriver {}
  const reporting = () => moduleNamed('ReportingModule', { providers: [Reporting, TransactionInterceptor] });

  it('warns of a second driver that has no name, and would never be used', async () => {
    const setup = () => ({ imports: [reporting()], providers: [Main] });

    await bootTransactional({ ...setup(), allow: [{ code: 'ambiguous-database' }] });
    expect(logged.warn).toEqual([]);
    const { within } = await bootTransactional(setup());
    await within.required(ignore);

    expect([logged.warn, log]).toEqual([[expect.stringMatching(/ambiguous-database.*runs on Main/)], ['Main commits']]);
  });

  it('takes one class in two modules for one driver, unless each gives it another pool', async () => {
    @Injectable()
    class Pooled extends LabelledDriver {
      constructor(@Inject('POOL') _: unknown) {
        super();
      }
    }
    const pool = () => ({ provide: 'POOL', useFactory: () => ({}) });
    const shared = moduleNamed('PoolModule', { providers: [pool()], exports: ['POOL'] });
    const second = (own) => moduleNamed('ReportingModule', { imports: [shared], providers: [Pooled, ...own] });

    await bootTransactional({ imports: [shared, second([])], providers: [Pooled] });
    expect(logged.warn).toEqual([]);
    await bootTransactional({ imports: [shared, second([pool()])], providers: [Pooled] });
    expect(logged.warn).toEqual([expect.stringMatching(/ambiguous-database/)]);
  });

  it('stops at two drivers for one database, and at a database that has none', async () => {
    @Injectable()
    class Archive {
      @Transactional({ database: 'audti' }) async store() {}
    }

    await expectFailure('databases', {
      descriptor,
      providers: [TransactionInterceptor, Main, Reporting, Audit, Archive],
    });
  });

  it('stops at an option that the driver cannot honour', async () => {
    @Injectable()
    class Reports {
      @Transactional({ readOnly: true }) async read() {}
      @Transactional({ propagation: 'nested' }) async attempt() {}
      @Transactional({ retries: 2 }) async insist() {}
    }

    await expectFailure('transaction-options', { descriptor, providers: [TransactionInterceptor, Main, Reports] });
  });

  it('cannot see the methods of what a factory returns, so their first call is refused', async () => {
    @Injectable()
    class Reports {
      @Transactional({ readOnly: true }) async read() {}
    }
    const reports = { provide: 'REPORTS', useFactory: () => new Reports() };
    const app = await boot({
      descriptor,
      providers: [TransactionInterceptor, Within, using(new RecordingDriver(log)), reports],
    });

    await expect(app.get('REPORTS').read()).rejects.toThrow(/Reports.read has readOnly.*supportsReadOnly/);
    expect(log).toEqual([]);
  });
});
