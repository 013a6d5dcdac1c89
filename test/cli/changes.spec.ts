import { describe, expect, it } from '@jest/globals';
import { Injectable, Scope } from '@nestjs/common';
import * as cdi from 'nestjs-cdi';
import { changesBetween } from '../../lib/cli/changes.js';
import type { Description } from '../../lib/deployment/description/description.js';
import { boot, type Setup } from '../support/boot.js';
import { moduleOf } from './support.js';

async function summaries(...setups: [Setup, Setup]) {
  const described = async (setup: Setup) => (await boot(setup)).get(cdi.BeanManager).describe() as Description;
  return changesBetween(await described(setups[0]), await described(setups[1])).map(({ summary }) => summary);
}

describe('the changes between two deployments include', () => {
  it("a binding's members, though the chain is the same", async () => {
    const Secure = cdi.defineInterceptorBinding<string>('Secure');
    const needing = (role: string) => {
      @Injectable()
      class Door {
        @Secure(role) open() {}
      }
      return { providers: [Door] };
    };
    expect(await summaries(needing('admin'), needing('guest'))).toEqual([
      '1 method has @Secure("guest") in place of @Secure("admin")',
    ]);
  });

  it('a scope', async () => {
    class Clock {}
    const scoped = (scope: Scope) => ({ providers: [{ provide: 'clock', useClass: Clock, scope }] });
    expect(await summaries(scoped(Scope.DEFAULT), scoped(Scope.TRANSIENT))).toEqual([
      '1 bean becomes Scope.TRANSIENT in place of Singleton',
    ]);
  });

  it('what a point collects', async () => {
    abstract class Plugin {}
    @Injectable()
    class Debugger extends Plugin {}
    @Injectable()
    class Host {
      @cdi.InjectAll(Plugin) plugins: Plugin[];
    }
    expect(await summaries({ providers: [Host, Debugger] }, { providers: [Host] })).toEqual([
      '1 injection point gets [] in place of [Debugger]',
      '1 bean is left out',
    ]);
  });

  it('the decorators of an Event, but not what enables them', async () => {
    @cdi.Decorator()
    class Muted {
      constructor(@cdi.Delegate() readonly event: cdi.Event<object>) {}
      async fire() {}
    }
    @Injectable()
    class Bell {
      constructor(readonly rung: cdi.Event<object>) {}
    }
    const providers = [Muted, Bell];
    const muted = { providers, descriptor: { decorators: [Muted] } };
    expect(await summaries({ providers }, muted)).toContain(
      '1 injection point gets an Event that fires events, through Muted in place of an Event that fires events',
    );
    const archives = [{ module: moduleOf({ providers }), descriptor: muted.descriptor }];
    const imports = [archives[0].module];
    expect(await summaries({ imports, archives }, { imports, descriptor: muted.descriptor })).toEqual([]);
  });
});
