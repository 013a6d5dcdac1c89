import { describe, expect, it } from '@jest/globals';
import { Inject, Injectable, type Provider } from '@nestjs/common';
import { ConfigModule, ConfigService, registerAs, type ConfigType } from '@nestjs/config';
import { Test } from '@nestjs/testing';
import { CdiModule, IfEnvironment } from 'nestjs-cdi';
import { boot, closeAfterTest, logger } from '../support/boot.js';
import { inRequest, kinds, trace, Traced, Tracer } from './support.js';

async function start(imports, providers: Provider[]) {
  return closeAfterTest(await Test.createTestingModule({ imports, providers }).setLogger(logger).compile()).init();
}

const configOf = (values, isGlobal = false) =>
  ConfigModule.forRoot({ ignoreEnvFile: true, isGlobal, load: [async () => values] });

describe('@nestjs/config', () => {
  @Injectable()
  @Traced()
  class Greeter {
    constructor(readonly config: ConfigService) {}
    greet() {
      return this.config.get('stage');
    }
  }
  @Injectable()
  @IfEnvironment('staging')
  class Banner {}

  it.each([
    ['staging', ['Greeter.greet'], true],
    ['live', [], false],
  ])('chooses the environment and the descriptor for %s through forRootAsync', async (stage, calls, hasBanner) => {
    let seen: ConfigService | undefined;
    const root = CdiModule.forRootAsync({
      inject: [ConfigService],
      useFactory: async (config: ConfigService) => {
        seen = config;
        const environment = config.getOrThrow<string>('stage');
        return { environment, descriptor: { interceptors: environment === 'staging' ? [Tracer] : [] } };
      },
    });
    const banner = { provide: 'banner', useFactory: Boolean, inject: [{ token: Banner, optional: true }] };
    const app = await start([root, configOf({ stage }, true)], [Greeter, Tracer, Banner, banner]);
    expect([app.get(Greeter).greet(), trace, app.get('banner')]).toEqual([stage, calls, hasBanner]);
    expect(app.get(Greeter).config).toBe(seen);
  });

  it('gives forRootAsync the values that validation has converted', async () => {
    const config = ConfigModule.forRoot({
      ignoreEnvFile: true,
      isGlobal: true,
      validate: () => ({ stages: ['staging'] }),
    });
    const useFactory = (service: ConfigService) => ({ descriptor: {}, environment: service.get('stages')[0] });
    const app = await start([config, CdiModule.forRootAsync({ inject: [ConfigService], useFactory })], [Banner]);
    expect(app.get(Banner)).toBeInstanceOf(Banner);
  });

  it('gives forRootAsync a namespace, which is loaded once', async () => {
    let loads = 0;
    const cdi = registerAs('cdi', () => ({ descriptor: {}, environment: ++loads === 1 ? 'staging' : 'again' }));
    const app = await start(
      [ConfigModule.forRoot({ ignoreEnvFile: true }), CdiModule.forRootAsync(cdi.asProvider())],
      [Banner],
    );
    expect([app.get(Banner), loads]).toEqual([new Banner(), 1]);
  });

  it.each(kinds)('configures a bean that is $kind', async ({ OfKind, providing }) => {
    const mail = registerAs('mail', () => ({ from: 'shop' }));
    @OfKind()
    class Mailer {
      constructor(
        @Inject(mail.KEY) private readonly settings: ConfigType<typeof mail>,
        private readonly config: ConfigService,
      ) {}
      sender() {
        return [this.settings.from, this.config.get('mail.from')];
      }
    }
    const imports = [ConfigModule.forRoot({ ignoreEnvFile: true, load: [mail] })];
    const app = await boot(providing(Mailer, 'sender', { imports }));
    expect([await inRequest(app, () => app.get(Mailer).sender()), trace]).toEqual([
      ['shop', 'shop'],
      ['Mailer.sender'],
    ]);
  });
});
