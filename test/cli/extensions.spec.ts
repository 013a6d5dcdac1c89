import { describe, expect, it } from '@jest/globals';
import { Controller, Get, Injectable } from '@nestjs/common';
import { BeanManager, CdiModule, type CdiExtension, type Description } from 'nestjs-cdi';
import { Marked, Marker, methodOf, on, Setting, settings } from '../deployment/extensions/support.js';
import { boot } from '../support/boot.js';
import { expectGolden } from '../support/golden.js';
import { command, FILE, moduleOf } from './support.js';

@Injectable()
class Orders {
  constructor(@Setting('limit') readonly limit: number) {}
  place() {}
  @Marked({ with: '?' }) cancel() {}
}

@Injectable()
class RushOrders extends Orders {}

@Injectable()
class Mailer {}

const extensions: CdiExtension[] = [
  on(Orders, (config) => config.environment === 'production' && config.add(Marked()), 'marking'),
  on(Orders, (config) => config.environment === 'test' && methodOf(config, 'cancel').remove(Marked), 'unmarking'),
  on(Mailer, ({ environment, veto }) => environment === 'test' && veto(), 'no-mail'),
  settings({ limit: 5 }),
];
const descriptor = {};
const root = moduleOf({
  imports: [CdiModule.forRoot({ descriptor, extensions })],
  providers: [Marker, Orders, Mailer],
});

describe('describe()', () => {
  const described = async (setup): Promise<Description> => (await boot(setup)).get(BeanManager).describe();

  it('names the extensions, and what each did to which bean', async () => {
    const { beans, extensions: names } = await described({
      providers: [Marker, Orders, RushOrders, Mailer],
      extensions,
    });
    const removal = {
      extension: 'unmarking',
      action: 'removed',
      annotation: '@Marked({ with: "?" })',
      target: 'Orders.cancel',
    };
    expect(names).toEqual(['marking', 'unmarking', 'no-mail', 'settings']);
    expect(Object.fromEntries(beans.map(({ label, changes }) => [label, changes]))).toEqual({
      Orders: [removal],
      RushOrders: [removal],
      Mailer: [{ extension: 'no-mail', action: 'vetoed', annotation: null, target: 'Mailer' }],
      '@Setting("limit") Number from the extension "settings"': [
        { extension: 'settings', action: 'synthesized', annotation: null, target: '@Setting("limit") Number' },
      ],
    });
  });

  it('has no further field in an application with no extension', async () => {
    expect(JSON.stringify(await described({ providers: [Mailer] }))).not.toMatch(/"extensions"|"changes"/);
  });
});

describe('the command', () => {
  it('explains what an extension added', async () => {
    const { out } = await command(root, ['explain', FILE, 'Orders', '--env', 'production']);
    expectGolden(out, 'test/cli/golden/explain-an-enhanced-class.txt');
  });

  it('names the extension behind a difference', async () => {
    const { out } = await command(root, ['diff', FILE, 'production', 'test']);
    expectGolden(out, 'test/cli/golden/diff-extensions.txt');
  });

  it("fails a check on an extension's error", async () => {
    @Controller()
    class Routes {
      @Get() open() {}
    }
    const noRoutes: CdiExtension = {
      name: 'no-routes',
      validate({ beans, error }) {
        if (beans.some(({ role }) => role === 'controller')) error('has-routes', 'A worker serves no routes.');
      },
    };
    const worker = moduleOf({
      imports: [CdiModule.forRoot({ descriptor, extensions: [noRoutes] })],
      controllers: [Routes],
    });
    const { code, out, err } = await command(worker, ['check', FILE]);
    expect([code, out + err]).toEqual([1, expect.stringContaining('[has-routes] A worker serves no routes.')]);
  });
});
