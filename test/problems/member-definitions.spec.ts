import { expect, it } from '@jest/globals';
import { Injectable, Scope } from '@nestjs/common';
import {
  ApplicationScoped,
  Named,
  Observes,
  ObservesAsync,
  Produces,
  SessionScoped,
  ConversationScoped,
  IfEnvironment,
} from 'nestjs-cdi';
import { named, warningCodes } from '../deployment/archives/support.js';
import { boot, codesOf } from '../support/boot.js';

class Ping {}

it('refuses a qualifier on an accessor, where nothing is injected', async () => {
  @Injectable()
  class Shop {
    @Named('ping') set ping(_ping: Ping) {}
  }
  expect(await codesOf({ providers: [Shop] })).toEqual(['misplaced-annotation']);
});

it('refuses an observed type that a circular import left undefined', async () => {
  @Injectable()
  class Audit {
    hear(@Observes(undefined) _ping: Ping) {}
  }
  expect(await codesOf({ providers: [Audit] })).toEqual(['missing-type']);
});

it("refuses ifExists in a provider of Nest's Scope.TRANSIENT, which never exists by itself", async () => {
  @Injectable({ scope: Scope.TRANSIENT })
  class Audit {
    hear(@Observes({ ifExists: true }) _ping: Ping) {}
  }
  expect(await codesOf({ providers: [Audit] })).toEqual(['invalid-observer']);
});

it('refuses an application-scoped primitive', async () => {
  @Injectable()
  class Settings {
    @Produces() @ApplicationScoped() port: number = 80;
  }
  expect(await codesOf({ providers: [Settings] })).toEqual(['invalid-scope']);
});

it('refuses two durable observers with one id, unless one is switched off', async () => {
  @Injectable()
  class Mail {
    send(@ObservesAsync({ durable: true, id: 'notify' }) _ping: Ping) {}
  }
  @Injectable()
  @IfEnvironment('production')
  class Text {
    send(@ObservesAsync({ durable: true, id: 'notify' }) _ping: Ping) {}
  }
  const setup = { providers: [Mail, Text], allow: [{ code: 'durable-in-process' }] };
  expect(await codesOf({ ...setup, environment: 'production' })).toEqual(['invalid-observer']);
  await boot({ ...setup, environment: 'test' });
});

it('lets two stored beans share a name when their scopes or their environments differ', async () => {
  const cart = (...annotations: ClassDecorator[]) => {
    const type = named('Cart', class {});
    for (const annotate of annotations) annotate(type);
    return type;
  };
  const providers = [
    cart(SessionScoped()),
    cart(ConversationScoped()),
    cart(SessionScoped(), IfEnvironment('production')),
  ];
  await boot({ providers, environment: 'test' });
  expect(warningCodes()).toEqual([]);
  expect(await codesOf({ providers, environment: 'production' })).toEqual(['stored-name-clash']);
});
