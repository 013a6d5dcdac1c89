import { describe, expect, it } from '@jest/globals';
import { Inject, Injectable, Module, type ModuleMetadata } from '@nestjs/common';
import { LazyModuleLoader } from '@nestjs/core';
import { BeanManager, DeploymentError, Observes, PostConstruct, PreDestroy } from 'nestjs-cdi';
import { inRequest, kinds, trace, traced, Traced } from '../ecosystem/support.js';
import { boot } from '../support/boot.js';

function moduleOf(metadata: ModuleMetadata) {
  @Module(metadata)
  class Feature {}
  return Feature;
}

const load = (app, module) => app.get(LazyModuleLoader).load(() => module);

class Ping {
  readonly heardBy: string[] = [];
}

describe('a lazily loaded module', () => {
  @Injectable()
  @Traced()
  class Shared {
    hear(@Observes() ping: Ping) {
      ping.heardBy.push('shared');
    }
  }
  const SharedModule = moduleOf({ providers: [Shared], exports: [Shared] });
  const start = () => boot(traced({ imports: [SharedModule] }));
  async function hearers(app) {
    const ping = new Ping();
    await app.get(BeanManager).event().fire(ping);
    return ping.heardBy;
  }

  @Injectable()
  class Report {
    constructor(readonly shared: Shared) {}
    @Traced() print() {}
    hear(@Observes() ping: Ping) {
      ping.heardBy.push('report');
    }
  }

  it.each(kinds)('can depend on a running bean that is $kind', async ({ OfKind, providing }) => {
    @OfKind()
    class Clock {
      now() {
        return 12;
      }
    }
    const { providers, descriptor } = providing(Clock, 'now', {});
    const Time = moduleOf({ providers, exports: [Clock] });
    const app = await boot({ imports: [Time], descriptor });
    const reader = { provide: 'read', useFactory: (clock) => () => clock.now(), inject: [Clock] };
    const lazy = await load(app, moduleOf({ imports: [Time], providers: [reader] }));
    expect([await inRequest(app, lazy.get('read')), trace]).toEqual([12, ['Clock.now']]);
  });

  it("gets the application's interceptors and events, once however often it is loaded", async () => {
    const app = await start();
    const Reports = moduleOf({ imports: [SharedModule], providers: [Report], exports: [Report] });
    const report = (await load(app, Reports)).get(Report);
    report.print();
    expect(trace).toEqual(['Report.print']);
    expect(report.shared).toBe(app.get(Shared));
    expect((await load(app, Reports)).get(Report)).toBe(report);
    await load(app, moduleOf({ imports: [Reports] }));
    expect(await hearers(app)).toEqual(['shared', 'report']);
  });

  it('is deployed once when two loads that share it overlap', async () => {
    const app = await start();
    const slow = { provide: 'slow', useFactory: () => new Promise((resolve) => setImmediate(resolve)) };
    const Reports = moduleOf({ imports: [SharedModule], providers: [Report, slow], exports: [Report] });
    const user = { provide: 'user', useFactory: (report) => [report], inject: [Report] };
    const loads = [1, 2].map(() => load(app, moduleOf({ imports: [Reports], providers: [user] })));
    const [[first], [second]] = (await Promise.all(loads)).map((lazy) => lazy.get('user'));
    first.print();
    expect([first === second, trace]).toEqual([true, ['Report.print']]);
    expect(await hearers(app)).toEqual(['shared', 'report']);
  });

  it('is refused for a deployment problem, each time, and leaves the application as it was', async () => {
    @Injectable()
    class Needy {
      constructor(@Inject('missing') readonly missing) {}
    }
    const app = await start();
    const Broken = moduleOf({ imports: [SharedModule], providers: [Report, Needy] });
    await expect(load(app, Broken)).rejects.toMatchObject({ problems: [{ code: 'unsatisfied-dependency' }] });
    await expect(load(app, Broken)).rejects.toThrow(DeploymentError);
    expect([await hearers(app), trace]).toEqual([['shared'], ['Shared.hear']]);
    expect(app.get(BeanManager).select(Report).isUnsatisfied()).toBe(true);

    await load(app, moduleOf({ imports: [SharedModule], providers: [Report] }));
    expect(await hearers(app)).toEqual(['shared', 'report']);
  });

  it('has what was built for it destroyed when a provider throws, and can be tried again', async () => {
    const calls: string[] = [];
    @Injectable()
    class Connection {
      @PostConstruct() open() {
        calls.push('open');
      }
      @PreDestroy() close() {
        calls.push('close');
      }
    }
    const connect = () => {
      if (calls.length === 1) throw new Error('refused');
    };
    const flaky = { provide: 'flaky', useFactory: connect, inject: [Connection] };
    const Flaky = moduleOf({ imports: [SharedModule], providers: [Report, Connection, flaky] });
    const app = await start();
    await expect(load(app, Flaky)).rejects.toThrow('refused');
    expect([calls, await hearers(app)]).toEqual([['open', 'close'], ['shared']]);

    await load(app, Flaky);
    expect(await hearers(app)).toEqual(['shared', 'report']);
    await app.close();
    expect(calls).toEqual(['open', 'close', 'open', 'close']);
  });
});
