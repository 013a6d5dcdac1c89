import { describe, expect, it } from '@jest/globals';
import { Inject, Injectable, Module, Optional } from '@nestjs/common';
import { Test } from '@nestjs/testing';
import {
  Alternative,
  BeanManager,
  CdiModule,
  defineStereotype,
  Dependent,
  IfEnvironment,
  InjectAll,
  InjectionPoint,
  PreDestroy,
  Priority,
  RequestScoped,
  type CdiExtension,
  type SyntheticBean,
} from 'nestjs-cdi';
import { boot, closeAfterTest, codesOf, compile, problemsOf } from '../../support/boot.js';
import { Marked, Marker, on, Setting, settings } from './support.js';

const adding = (...beans: SyntheticBean<any>[]): CdiExtension => ({
  name: 'maker',
  synthesize: ({ addBean }) => beans.forEach((bean) => addBean(bean)),
});

class Clock {
  constructor(readonly zone = 'UTC') {}
  now() {
    return this.zone;
  }
}

@Injectable()
class Scheduler {
  constructor(readonly clock: Clock) {}
}

describe('a synthetic bean', () => {
  it('can be a primitive with a qualifier, falsy ones too, and every module sees it', async () => {
    @Injectable()
    class Server {
      @Setting('debug') debug: boolean;
      constructor(
        @Setting('port') readonly port: number,
        @Setting('retries') readonly retries: number,
      ) {}
    }
    @Module({ providers: [Server] })
    class ServerModule {}
    const app = await boot({
      imports: [ServerModule],
      extensions: [settings({ port: 80, retries: 0, debug: false })],
      strict: true,
    });
    expect(app.get(Server)).toMatchObject({ port: 80, retries: 0, debug: false });
  });

  it('is made once, from what no module exports, and is destroyed between its users and its dependencies', async () => {
    const log: string[] = [];
    @Injectable()
    class Zones {
      home = 'CET';
      @PreDestroy() stop() {
        log.push('zones');
      }
    }
    @Module({ providers: [Zones] })
    class ZonesModule {}
    @Injectable()
    class User extends Scheduler {
      @PreDestroy() stop() {
        log.push('user');
      }
    }
    const clock = {
      type: Clock,
      inject: [Zones],
      create: async (zones: Zones) => new Clock(zones.home),
      destroy: async ({ zone }: Clock) => void log.push(await Promise.resolve(zone)),
    };
    const app = await compile({ imports: [ZonesModule], providers: [User], extensions: [adding(clock)] });
    expect(app.get(User).clock.now()).toBe('CET');
    expect(app.get(Clock)).toBe(app.get(User).clock);
    await app.close();
    expect(log).toEqual(['user', 'CET', 'zones']);
  });

  it('lives in the scope that it is given', async () => {
    const destroyed: string[] = [];
    let made = 0;
    const clock = {
      type: Clock,
      annotations: [RequestScoped()],
      create: () => new Clock(`zone ${++made}`),
      destroy: ({ zone }: Clock) => destroyed.push(zone),
    };
    const app = await boot({ providers: [Scheduler], extensions: [adding(clock)] });
    const inRequest = () => app.get(BeanManager).runInScope(RequestScoped, () => app.get(Scheduler).clock.now());
    expect([await inRequest(), await inRequest()]).toEqual(['zone 1', 'zone 2']);
    expect(destroyed).toEqual(['zone 1', 'zone 2']);
  });

  it('can be dependent, and ask for its injection point', async () => {
    const create = (point: InjectionPoint) => new Clock(point.declaringClass?.name);
    const clock = { type: Clock, annotations: [Dependent()], inject: [InjectionPoint], create };
    const app = await boot({ providers: [Scheduler], extensions: [adding(clock)] });
    expect(app.get(Scheduler).clock.now()).toBe('Scheduler');
  });

  it('takes part in resolution: by token, in lists, as an alternative and by environment', async () => {
    const Mock = defineStereotype('Mock', [Alternative()]);
    @Injectable()
    class Collector {
      constructor(
        @InjectAll('plugin') readonly plugins: string[],
        @Inject('mode') readonly mode: string,
      ) {}
    }
    const extension = adding(
      { type: 'plugin', annotations: [Priority(2)], create: () => 'second' },
      { type: 'plugin', annotations: [Priority(1)], create: () => 'first' },
      { type: 'plugin', annotations: [IfEnvironment('elsewhere')], create: () => 'absent' },
      { type: 'mode', annotations: [Mock()], create: () => 'mocked' },
    );
    const providers = [Collector, { provide: 'mode', useValue: 'real' }];
    const plain = await boot({ providers, extensions: [extension] });
    expect(plain.get(Collector)).toEqual({ plugins: ['first', 'second'], mode: 'real' });
    const mocked = await boot({ providers, extensions: [extension], descriptor: { alternativeStereotypes: [Mock] } });
    expect(mocked.get(Collector).mode).toBe('mocked');
  });

  it('is intercepted by the bindings of its class, and gives way to a test', async () => {
    const extensions = [adding({ type: Clock, create: () => new Clock() }), on(Clock, ({ add }) => add(Marked()))];
    const app = await boot({ providers: [Marker, Scheduler], extensions });
    expect(app.get(Scheduler).clock.now()).toBe('UTC!');
    const customize = (builder) => builder.overrideProvider(Clock).useValue({ now: () => 'fake' });
    expect((await boot({ providers: [Marker, Scheduler], extensions, customize })).get(Scheduler).clock.now()).toBe(
      'fake',
    );
  });

  it('passes the checks of any bean, under a name that tells its extension', async () => {
    const clock = { type: Clock, create: () => new Clock() };
    const [twice] = await problemsOf({ providers: [Scheduler], extensions: [adding(clock, clock)] });
    expect(twice).toEqual({
      code: 'ambiguous-dependency',
      message: expect.stringContaining('Clock from the extension "maker"'),
    });
    const codesFor = (bean) => codesOf({ providers: [Scheduler], extensions: [adding({ ...clock, ...bean })] });
    expect(await codesFor({ inject: ['nothing'] })).toEqual(['unsatisfied-dependency']);
    expect(await codesFor({ inject: [Scheduler] })).toEqual(['circular-dependency']);
    expect(await codesFor({ annotations: [Marked()] })).toEqual(['misplaced-annotation']);
  });
});

describe('synthesize()', () => {
  it('sees the points of enabled beans only', async () => {
    @Injectable()
    class Server {
      constructor(@Optional() @Setting('port') _port: number) {}
    }
    @Injectable()
    @Alternative()
    class Unselected {
      constructor(@Setting('secret') _secret: string) {}
    }
    let seen;
    const synthesize = ({ points }) => {
      seen = points.map((point) => [
        point.declaringClass,
        point.parameterIndex,
        point.type,
        point.qualifier(Setting),
        point.optional,
      ]);
    };
    await boot({ providers: [Server, Unselected], extensions: [{ name: 'look', synthesize }] });
    expect(seen).toEqual([[Server, 0, Number, 'port', true]]);
  });

  it('can use what forRootAsync() has loaded', async () => {
    @Injectable()
    class Server {
      constructor(@Setting('port') readonly port: number) {}
    }
    const root = CdiModule.forRootAsync({
      useFactory: async () => ({ descriptor: {}, extensions: [settings(await Promise.resolve({ port: 8080 }))] }),
    });
    const app = closeAfterTest(await Test.createTestingModule({ imports: [root], providers: [Server] }).compile());
    expect(app.get(Server).port).toBe(8080);
  });
});
