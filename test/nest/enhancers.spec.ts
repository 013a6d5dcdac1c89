import { describe, expect, it } from '@jest/globals';
import {
  Catch,
  Controller,
  Get,
  Inject,
  Injectable,
  Module,
  Param,
  Scope,
  UseFilters,
  UseGuards,
  UseInterceptors,
  UsePipes,
  type MiddlewareConsumer,
} from '@nestjs/common';
import { APP_FILTER, APP_GUARD, APP_INTERCEPTOR, APP_PIPE, REQUEST } from '@nestjs/core';
import { defineStereotype, DeploymentError, PostConstruct } from 'nestjs-cdi';
import { map } from 'rxjs';
import { serve, trace, traced, Traced } from '../ecosystem/support.js';
import { codesOf, logged } from '../support/boot.js';

@Injectable()
@Traced()
class Guard {
  canActivate(context) {
    return context.switchToHttp().getRequest().params.word !== 'secret';
  }
}
@Injectable()
class Pipe {
  @Traced() transform(value: string) {
    return value.toUpperCase();
  }
}
@Injectable()
@Traced()
class Brackets {
  intercept(_context, next) {
    return next.handle().pipe(map((text) => `[${text}]`));
  }
}
@Catch()
@Injectable()
class Filter {
  @Traced() catch(_error, host) {
    host.switchToHttp().getResponse().send('refused');
  }
}

function wordsController(...decorators: ClassDecorator[]) {
  @Controller()
  class Words {
    @Get(':word') @Traced() echo(@Param('word') word: string) {
      return word;
    }
  }
  for (const decorate of decorators) decorate(Words);
  return Words;
}

describe("bindings on Nest's guards, interceptors, pipes and filters", () => {
  const local = () => [UseGuards(Guard), UseInterceptors(Brackets), UsePipes(Pipe), UseFilters(Filter)];
  const global = [
    [APP_GUARD, Guard],
    [APP_INTERCEPTOR, Brackets],
    [APP_PIPE, Pipe],
    [APP_FILTER, Filter],
  ] as const;
  const provided = (how) => ({ controllers: [wordsController()], providers: global.flatMap(how) as never[] });

  it.each([
    ['on a controller', () => ({ controllers: [wordsController(...local())] })],
    [
      'on a controller of Scope.REQUEST',
      () => ({ controllers: [wordsController(...local(), Controller({ scope: Scope.REQUEST }))] }),
    ],
    ['global classes', () => provided(([provide, useClass]) => ({ provide, useClass }))],
    [
      'global and of Scope.REQUEST',
      () => provided(([provide, useClass]) => ({ provide, useClass, scope: Scope.REQUEST })),
    ],
    ['global aliases', () => provided(([provide, type]) => [type, { provide, useExisting: type }])],
    ['global factories', () => provided(([provide, Type]) => ({ provide, useFactory: () => new Type() }))],
    ['global values', () => provided(([provide, Type]) => ({ provide, useValue: new Type() }))],
  ])("take effect, in Nest's order, when those are %s", async (_how, setup) => {
    const { get } = await serve(traced({ ...setup(), strict: true }));
    expect(await get('/hi')).toBe('[HI]');
    expect(trace.splice(0)).toEqual(['Guard.canActivate', 'Brackets.intercept', 'Pipe.transform', 'Words.echo']);
    expect(await get('/secret')).toBe('refused');
    expect(trace).toEqual(['Guard.canActivate', 'Filter.catch']);
  });

  it('go with a guard that a test overrides', async () => {
    const customize = (builder) => builder.overrideGuard(Guard).useValue({ canActivate: () => true });
    const { get } = await serve(traced({ controllers: [wordsController(UseGuards(Guard))], customize }));
    expect(await get('/secret')).toBe('secret');
  });

  it('are reported on an object given to a decorator', async () => {
    @Controller()
    class Words {
      @Get(':word') @UseGuards(new Guard()) echo(@Param('word', new Pipe()) _word: string) {}
    }
    await serve(traced({ controllers: [Words] }));
    expect(logged.warn.toSorted()).toEqual([
      expect.stringMatching(/inert-annotation.*Words is given a Guard that was made with new.*@Traced/s),
      expect.stringMatching(/inert-annotation.*Words is given a Pipe .*Pass the class/s),
    ]);
    expect(await codesOf(traced({ controllers: [Words], strict: true }))).toContain('inert-annotation');
  });

  it('are reported on an object given to the application', async () => {
    const prepare = (app) => app.useGlobalGuards(new Guard());
    await serve(traced({}), prepare);
    expect(logged.warn).toEqual([expect.stringMatching(/useGlobalGuards\(\) is given a Guard.*APP_GUARD/s)]);
    await expect(serve(traced({ strict: true }), prepare)).rejects.toThrow(DeploymentError);
  });

  it('are not reported on a bean given to the application, even with its interceptor off', async () => {
    const setup = { controllers: [wordsController()], providers: [Guard] };
    const prepare = (app) => app.useGlobalGuards(app.get(Guard));
    await (await serve(traced(setup), prepare)).get('/hi');
    await serve({ ...setup, allow: [{ code: 'unserved-binding' }] }, prepare);
    expect([trace, logged.warn]).toEqual([['Guard.canActivate', 'Words.echo'], []]);
  });
});

describe('bindings on middleware', () => {
  const Watched = defineStereotype('Watched', [Traced()]);
  const Nothing = () => () => undefined;

  function serveWith(middleware, ...excluded: string[]) {
    @Controller()
    class Stamps {
      constructor(@Inject(REQUEST) private readonly request) {}
      @Get(':path') stamp() {
        return this.request.stamp ?? 'none';
      }
    }
    @Module({ controllers: [Stamps], providers: [{ provide: 'ink', useValue: 'red' }] })
    class Stamping {
      configure(consumer: MiddlewareConsumer) {
        consumer
          .apply(middleware)
          .exclude(...excluded)
          .forRoutes(Stamps);
      }
    }
    return serve(traced({ imports: [Stamping] }));
  }

  describe.each([
    ['its class', Traced, Nothing, Scope.DEFAULT],
    ['its method', Nothing, Traced, Scope.DEFAULT],
    ['its stereotype', Watched, Nothing, Scope.DEFAULT],
    ['the method of one of Scope.REQUEST', Nothing, Traced, Scope.REQUEST],
  ])('written on %s', (_where, OnClass: any, OnMethod: any, scope) => {
    @Injectable({ scope })
    @OnClass()
    class Stamp {
      #ink: string;
      constructor(@Inject('ink') ink: string) {
        this.#ink = ink;
      }
      @OnMethod() use(request, _response, next) {
        request.stamp = this.#ink;
        next();
      }
    }

    it('take effect', async () => {
      const { get } = await serveWith(Stamp);
      expect([await get('/a'), trace]).toEqual(['red', ['Stamp.use']]);
    });

    it('take effect beside exclude(), and not on the excluded route', async () => {
      const { get } = await serveWith(Stamp, 'open');
      expect([await get('/open'), trace.length]).toEqual(['none', 0]);
      expect([await get('/a'), trace, logged.warn]).toEqual(['red', ['Stamp.use'], []]);
    });
  });

  it('leave one with excluded routes its callbacks and hooks', async () => {
    const calls: string[] = [];
    @Injectable()
    class Stamp {
      #name = 'stamp';
      @PostConstruct() start() {
        calls.push('constructed');
      }
      onModuleInit() {
        calls.push(`${this.#name} started`);
      }
      @Traced() use() {}
    }
    await serveWith(Stamp, 'open');
    expect(calls).toEqual(['constructed', 'stamp started']);
  });

  it("do not mistake the user's own subclass for Nest's", async () => {
    @Injectable()
    @Traced()
    class Base {
      use(_request, _response, next) {
        next();
      }
    }
    class Derived extends Base {
      use(request, response, next) {
        request.stamp = 'derived';
        super.use(request, response, next);
      }
    }
    const { get } = await serveWith([Base, Derived]);
    expect([await get('/a'), trace]).toEqual(['derived', ['Base.use', 'Derived.use']]);
  });
});
