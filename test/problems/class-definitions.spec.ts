import { describe, expect, it } from '@jest/globals';
import { Controller, Inject, Injectable, Module, Scope, type Type } from '@nestjs/common';
import { ModuleRef, REQUEST } from '@nestjs/core';
import { Test } from '@nestjs/testing';
import {
  Alternative,
  ApplicationScoped,
  AroundConstruct,
  CdiModule,
  ContextOf,
  defineScope,
  Dependent,
  Disposes,
  IfEnvironment,
  Implements,
  InjectAll,
  Interceptor,
  Lookup,
  Observes,
  PostConstruct,
  Priority,
  Produces,
  RequestScoped,
  Reserve,
  Singleton,
  Specializes,
  Vetoed,
} from 'nestjs-cdi';
import { marker, Marked, moduleOf, warningCodes } from '../deployment/archives/support.js';
import { boot, closeAfterTest, codesOf, logger } from '../support/boot.js';

class Ping {}

function classWith(...annotations: ClassDecorator[]): Type {
  class Annotated {}
  for (const annotate of annotations) annotate(Annotated);
  return Annotated;
}

describe('a scope that cannot work', () => {
  it.each([
    ['RequestScoped', 'TRANSIENT', RequestScoped],
    ['Singleton', 'REQUEST', Singleton],
    ['Dependent', 'REQUEST', Dependent],
  ])("stops start-up: @%s() with Nest's Scope.%s", async (_, lifetime, scope) => {
    const providers = [classWith(scope(), Injectable({ scope: Scope[lifetime] }))];
    expect(await codesOf({ providers })).toContain('invalid-scope');
  });

  it("does not include @Dependent() with Nest's Scope.TRANSIENT, which agree", async () => {
    await boot({ providers: [classWith(Dependent(), Injectable({ scope: Scope.TRANSIENT }))] });
    expect(warningCodes()).toEqual([]);
  });

  it('stops start-up: @Dependent() on a controller or a module', async () => {
    expect(await codesOf({ controllers: [classWith(Dependent(), Controller())] })).toEqual(['invalid-scope']);
    expect(await codesOf({ imports: [classWith(Dependent(), Module({}))] })).toEqual(['invalid-scope']);
  });

  it.each([
    ['RequestScoped', ['inert-annotation'], RequestScoped],
    ['Dependent', ['inert-annotation'], Dependent],
    ['Singleton', [], Singleton],
    ['ApplicationScoped', [], ApplicationScoped],
  ])('on a fixed value, @%s() gives the warnings %p', async (_, codes, scope) => {
    const Fixed = classWith(scope());
    await boot({ providers: [{ provide: Fixed, useValue: new Fixed() }] });
    expect(warningCodes()).toEqual(codes);
  });

  it.each([RequestScoped, Dependent])("warns of a hook of Nest's that is never called (%#)", async (scope) => {
    @scope()
    class Cart {
      onModuleInit() {}
    }
    await boot({ providers: [Cart] });
    expect(warningCodes()).toEqual(['inert-annotation']);
  });

  it.each([
    ['a string', 'Tenant'],
    ['a binding', Marked],
  ])('stops start-up: a context for %s', async (_, scope: any) => {
    @Injectable()
    @ContextOf(scope)
    class Context {
      current() {}
    }
    expect(await codesOf({ providers: [Context] })).toEqual(['invalid-scope']);
  });

  it('stops start-up: a context without current()', async () => {
    const providers = [classWith(Injectable(), ContextOf(defineScope('Tenant')))];
    expect(await codesOf({ providers })).toEqual(['invalid-scope']);
  });
});

describe('an interceptor', () => {
  it.each([
    ['an alternative', Alternative],
    ['a reserve', Reserve],
    ['a specializer', Specializes],
  ])('cannot be %s', async (_, mark) => {
    const Wrong = marker('Wrong');
    mark()(Wrong);
    expect(await codesOf({ providers: [Wrong] })).toContain('invalid-interceptor');
  });

  it('cannot be a controller', async () => {
    const Wrong = marker('Wrong');
    for (const annotate of [Controller(), Priority(1)]) annotate(Wrong);
    expect(await codesOf({ controllers: [Wrong] })).toEqual(['invalid-interceptor']);
  });

  it('cannot have a binding on a method', async () => {
    class Wrong extends marker('Base') {
      @Marked() helper() {}
    }
    Interceptor()(Wrong);
    expect(await codesOf({ providers: [Wrong] })).toEqual(['invalid-interceptor']);
  });

  it('is the only place for @AroundConstruct()', async () => {
    @Injectable()
    class Shop {
      @AroundConstruct() around(_context) {}
    }
    expect(await codesOf({ providers: [Shop] })).toEqual(['misplaced-annotation']);
  });
});

it('refuses a point that is both a list and a lookup', async () => {
  @Injectable()
  class Shop {
    @InjectAll(Ping) @Lookup(Ping) pings;
  }
  expect(await codesOf({ providers: [Shop] })).toEqual(['conflicting-annotations']);
});

it('refuses a bean type that a circular import left undefined', async () => {
  const providers = [classWith(Injectable(), Implements(undefined as never))];
  expect(await codesOf({ providers })).toEqual(['missing-type']);
});

it("reports a mistake in the class of a producer's product", async () => {
  class Report {
    @Marked() title = '';
  }
  @Injectable()
  class Reports {
    @Produces() make(): Report {
      return new Report();
    }
  }
  expect(await codesOf({ providers: [Reports] })).toEqual(['misplaced-annotation']);
});

describe("a parameter that needs a provider of Nest's Scope.REQUEST", () => {
  @Injectable({ scope: Scope.REQUEST })
  class Visitor {}

  it('is refused in an observer', async () => {
    @Injectable()
    class Audit {
      hear(@Observes() _ping: Ping, _visitor: Visitor) {}
    }
    expect(await codesOf({ providers: [Visitor, Audit] })).toEqual(['scope-mismatch']);
  });

  it('is refused in a disposer', async () => {
    @Injectable()
    class Pings {
      @Produces() make(): Ping {
        return new Ping();
      }
      drop(@Disposes() _ping: Ping, _visitor: Visitor) {}
    }
    expect(await codesOf({ providers: [Visitor, Pings] })).toEqual(['scope-mismatch']);
  });

  it('does not include the request itself', async () => {
    @Injectable()
    class Audit {
      hear(@Observes() _ping: Ping, @Inject(REQUEST) _request) {}
    }
    await boot({ providers: [Audit] });
    expect(warningCodes()).toEqual([]);
  });
});

describe('a class passed to ModuleRef.create()', () => {
  @Injectable()
  class Listener {
    hear(@Observes() _ping: Ping) {}
  }
  @Injectable()
  class Maker {
    @Produces() make(): Ping {
      return new Ping();
    }
  }

  it.each([
    ['an observer', 'misplaced-annotation', Listener],
    ['a producer', 'misplaced-annotation', Maker],
    ['a condition', 'misplaced-annotation', classWith(IfEnvironment('production'))],
    ['a veto', 'misplaced-annotation', classWith(Vetoed())],
    ['the role of an interceptor', 'invalid-interceptor', marker('Stray')],
  ])('is refused with %s, which could not act', async (_, code, type) => {
    const app = await boot({});
    await expect(app.get(ModuleRef).create(type)).rejects.toThrow(`[${code}]`);
  });

  it('may have an observer when it is a provider too', async () => {
    const app = await boot({ providers: [Listener] });
    expect(await app.get(ModuleRef).create(Listener)).toBeInstanceOf(Listener);
  });
});

describe('a provider that the factory of forRootAsync() injects', () => {
  @Injectable()
  class WithCallback {
    @PostConstruct() start() {}
  }

  it.each([
    ['has a callback', WithCallback],
    ['is switched off', classWith(Injectable(), IfEnvironment('production'))],
  ])('stops start-up when it %s', async (_, type) => {
    const imports = [moduleOf('Settings', { providers: [type], exports: [type] })];
    const root = CdiModule.forRootAsync({ imports, inject: [type], useFactory: () => ({ descriptor: {} }) });
    const starting = Test.createTestingModule({ imports: [root] })
      .setLogger(logger)
      .compile();
    await expect(starting.then(closeAfterTest)).rejects.toThrow('[built-too-early]');
  });
});
