import { describe, expect, it } from '@jest/globals';
import { Controller, Get, Injectable, Module, type MiddlewareConsumer } from '@nestjs/common';
import { ModuleRef } from '@nestjs/core';
import { CdiModule, type CdiExtension } from 'nestjs-cdi';
import { boot, closeAfterTest, compile, logged } from '../../support/boot.js';
import { load, Marked, Marker, methodOf, on, Setting, settings } from './support.js';

@Injectable()
class Server {
  constructor(@Setting('port') readonly port: number) {}
  address() {
    return `:${this.port}`;
  }
}

@Injectable()
class Reports {
  constructor(
    @Setting('port') readonly port: number,
    @Setting('title') readonly title: string,
  ) {}
  print() {
    return `${this.title} on ${this.port}`;
  }
}

@Module({ providers: [Reports] })
class ReportsModule {}

const VALUES = { port: 80, title: 'Sales' };
const markReports = on(Reports, ({ add }) => add(Marked()));

describe('a lazily loaded module', () => {
  it('is enhanced, and gets the synthetic beans that exist and those that only it needs', async () => {
    const app = await boot({ providers: [Marker, Server], extensions: [markReports, settings(VALUES)], strict: true });
    expect((await load(app, ReportsModule)).get(Reports).print()).toBe('Sales on 80!');
  });

  it('is validated with all that was loaded before, and repeats no warning', async () => {
    const seen: unknown[][] = [];
    const census: CdiExtension = {
      name: 'census',
      validate({ beans, warn }) {
        const types = beans.flatMap(({ type }) => type ?? []);
        seen.push(types);
        for (const { name } of types) warn('unowned', 'A class has no owner.', name);
      },
    };
    const app = await boot({ providers: [Server], extensions: [settings(VALUES), census] });
    await load(app, ReportsModule);
    expect(seen).toEqual([[Server], [Server, Reports]]);
    expect(logged.warn.map((line) => line.match(/Server|Reports/g))).toEqual([['Server'], ['Reports']]);
  });

  it.each<[string, CdiExtension[]]>([
    ['missing-setting', [settings({ port: 80 })]],
    ['invalid-extension', [settings(VALUES), on(Reports, ({ add }) => add(Injectable()))]],
  ])('fails to load on %s, each time, and the application goes on', async (code, extensions) => {
    const app = await boot({ providers: [Server], extensions });
    await expect(load(app, ReportsModule)).rejects.toThrow(`[${code}]`);
    await expect(load(app, ReportsModule)).rejects.toThrow(`[${code}]`);
    expect(app.get(Server).address()).toBe(':80');
  });

  it('can bring extensions, unless they would change a class that is running', async () => {
    const bringing = (...extensions: CdiExtension[]) => {
      @Module({ imports: [CdiModule.forFeature({ extensions })], providers: [Reports] })
      class PluginModule {}
      return PluginModule;
    };
    @Injectable()
    class Running {
      work() {
        return 'work';
      }
    }
    const app = await boot({ providers: [Marker, Running] });
    const greedy = on(Running, ({ add }) => add(Marked()), 'greedy');
    await expect(load(app, bringing(greedy, settings(VALUES)))).rejects.toThrow(
      /\[late-activation\] The extension "greedy".*\n +Misses +Running/,
    );
    const plugin = await load(app, bringing(markReports, settings(VALUES)));
    expect([plugin.get(Reports).print(), app.get(Running).work()]).toEqual(['Sales on 80!', 'work']);
  });
});

describe('a class that Nest builds outside its providers', () => {
  it('is enhanced, supplied and validated when it is given to ModuleRef.create()', async () => {
    const refusing: CdiExtension = {
      name: 'refusing',
      validate({ beans, error }) {
        if (beans.some(({ type }) => type === Server)) error('no-servers', 'No server may be created.');
      },
    };
    const app = await boot({ providers: [Marker], extensions: [markReports, settings(VALUES), refusing] });
    const moduleRef = app.get(ModuleRef);
    expect((await moduleRef.create(Reports)).print()).toBe('Sales on 80!');
    await expect(async () => moduleRef.create(Server)).rejects.toThrow('[no-servers]');
  });

  it('shares a synthetic singleton with those that come after it, until shutdown', async () => {
    class Pool {}
    const destroyed: unknown[] = [];
    const onDemand: CdiExtension = {
      name: 'on-demand',
      synthesize({ points, addBean }) {
        if (points.some(({ type }) => type === Pool))
          addBean({ type: Pool, create: async () => new Pool(), destroy: (pool) => destroyed.push(pool) });
      },
    };
    @Injectable()
    class Job {
      constructor(readonly pool: Pool) {}
    }
    @Injectable()
    class OtherJob extends Job {}
    @Injectable()
    class LazyJob extends Job {}
    @Module({ providers: [LazyJob] })
    class JobsModule {}
    const app = await compile({ extensions: [onDemand] });
    const { pool } = await app.get(ModuleRef).create(Job);
    expect((await app.get(ModuleRef).create(OtherJob)).pool).toBe(pool);
    expect((await load(app, JobsModule)).get(LazyJob).pool).toBe(pool);
    await app.close();
    expect(destroyed).toEqual([expect.any(Pool)]);
  });

  it('is enhanced and supplied when it is middleware', async () => {
    @Injectable()
    class Banner {
      constructor(@Setting('title') private readonly title: string) {}
      text() {
        return this.title;
      }
      use(_request, response) {
        response.end(this.text());
      }
    }
    @Controller()
    class Routes {
      @Get() index() {}
    }
    @Module({ controllers: [Routes] })
    class WebModule {
      configure(consumer: MiddlewareConsumer) {
        consumer.apply(Banner).forRoutes(Routes);
      }
    }
    let role;
    const rule = on(Banner, (config) => {
      role = config.role;
      methodOf(config, 'text').add(Marked());
    });
    const module = await compile({ imports: [WebModule], providers: [Marker], extensions: [rule, settings(VALUES)] });
    const app = closeAfterTest(module.createNestApplication({ forceCloseConnections: true }));
    await app.listen(0, '127.0.0.1');
    expect([await (await fetch(await app.getUrl())).text(), role]).toEqual(['Sales!', 'enhancer']);
  });
});
