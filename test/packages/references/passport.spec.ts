import { describe, expect, it } from '@jest/globals';
import { Controller, ForbiddenException, Get, Injectable, Post, Req, UseGuards } from '@nestjs/common';
import { JwtService } from '@nestjs/jwt';
import { AuthGuard, PassportModule, PassportStrategy } from '@nestjs/passport';
import {
  AroundInvoke,
  Decorator,
  defineInterceptorBinding,
  Delegate,
  Interceptor,
  InvocationContext,
  Priority,
} from 'nestjs-cdi';
import { ExtractJwt, Strategy as Jwt } from 'passport-jwt';
import { Strategy as Local } from 'passport-local';
import { call, serve } from '../../contexts/support.js';
import { Log, Logged, trace } from '../../interception/tracing.js';
import { logged } from '../../support/boot.js';

const SECRET = 'a secret for this test';
const Closed = defineInterceptorBinding('Closed');

function refusing(isAsync: boolean) {
  @Interceptor()
  @Closed()
  @Priority(1)
  class AtOnce {
    @AroundInvoke() refuse() {
      throw new ForbiddenException();
    }
  }
  @Interceptor()
  @Closed()
  @Priority(1)
  class Later {
    @AroundInvoke() async refuse(_call: InvocationContext) {
      throw new ForbiddenException();
    }
  }
  return isAsync ? Later : AtOnce;
}

@Controller()
class Accounts {
  @Post('local') @UseGuards(AuthGuard('local')) local(@Req() request) {
    return request.user;
  }
  @Get('jwt') @UseGuards(AuthGuard('jwt')) jwt(@Req() request) {
    return request.user;
  }
}

function local(): any {
  @Injectable()
  class LocalStrategy extends PassportStrategy(Local) {
    readonly #password = 'right';
    validate(name: string, password: string) {
      return password === this.#password && { name };
    }
  }
  return LocalStrategy;
}

function jwt(): any {
  @Injectable()
  class JwtStrategy extends PassportStrategy(Jwt) {
    constructor() {
      super({ jwtFromRequest: (request) => ExtractJwt.fromAuthHeaderAsBearerToken()(request), secretOrKey: SECRET });
    }
    async validate({ sub }: { sub: string }) {
      return { name: sub };
    }
  }
  return JwtStrategy;
}

const LOGINS = {
  local: (port: number, username: string, isRight = true) =>
    call(port, '/local', {
      headers: { 'content-type': 'application/json' },
      body: JSON.stringify({ username, password: isRight ? 'right' : 'wrong' }),
    }),
  jwt: (port: number, sub: string, isRight = true) => {
    const token = new JwtService({ secret: isRight ? SECRET : 'another' }).sign({ sub });
    return call(port, '/jwt', { headers: { authorization: `Bearer ${token}` } });
  },
};

describe.each([
  ['local', local],
  ['jwt', jwt],
] as const)('the %s strategy, under strict', (kind, define) => {
  async function start(...providers) {
    const { port } = await serve('Express', {
      imports: [PassportModule],
      controllers: [Accounts],
      providers,
      strict: true,
    });
    return async (name: string, isRight?: boolean) => {
      const { status, json } = await LOGINS[kind](port, name, isRight);
      return status < 300 ? json.name : status;
    };
  }
  const bound = (type, binding: ClassDecorator) => binding(type) ?? type;
  const overriding = (): any => {
    @Injectable()
    class Overriding extends define() {
      authenticate(request, options) {
        trace.push('authenticating');
        super.authenticate(request, options);
      }
    }
    return Overriding;
  };

  it.each([false, true])('is refused by a class binding (asynchronous: %p)', async (isAsync) => {
    const logIn = await start(refusing(isAsync), bound(define(), Closed()));
    expect([await logIn('ann'), logged.error]).toEqual([403, []]);
  });

  it('has validate() intercepted once, by a class binding, a method binding or both', async () => {
    for (const [onClass, onMethod] of [
      [true, false],
      [false, true],
      [true, true],
    ]) {
      const type = define();
      if (onClass) Logged()(type);
      if (onMethod) Logged()(type.prototype, 'validate', {});
      const logIn = await start(Log, type);
      expect([await logIn('ann'), trace.splice(0)]).toEqual(['ann', ['Log:validate']]);
      expect(await logIn('ann', false)).toBe(401);
      trace.length = 0;
    }
  });

  it('is intercepted when a factory makes it', async () => {
    const type = bound(define(), Closed());
    expect(await (await start(refusing(false), { provide: type, useFactory: () => new type() }))('ann')).toBe(403);
  });

  it('keeps the receiver of its own authenticate(), which has a binding', async () => {
    const type = overriding();
    Logged()(type.prototype, 'authenticate', {});
    const logIn = await start(Log, type);
    expect(await Promise.all([logIn('ann'), logIn('bob'), logIn('eve', false)])).toEqual(['ann', 'bob', 401]);
    expect(trace.filter((line) => line === 'Log:authenticate')).toHaveLength(3);
  });

  it.each([false, true])('is refused at its own authenticate() (asynchronous: %p)', async (isAsync) => {
    const logIn = await start(refusing(isAsync), bound(overriding(), Closed()));
    expect([await logIn('ann'), trace]).toEqual([403, []]);
  });

  it('is decorated, and each request keeps its own user across an await', async () => {
    const type = define();
    const waiting: (() => void)[] = [];
    @Decorator()
    @Priority(1)
    class Shouting {
      constructor(@Delegate(type) private readonly strategy) {}
      async authenticate(request, options) {
        await new Promise<void>((resolve) => waiting.unshift(resolve) === 2 && waiting.forEach((next) => next()));
        this.strategy.authenticate(request, options);
      }
      async validate(...credentials) {
        return { name: (await this.strategy.validate(...credentials)).name.toUpperCase() };
      }
    }
    const logIn = await start(Shouting, type);
    expect(await Promise.all([logIn('ann'), logIn('bob')])).toEqual(['ANN', 'BOB']);
  });
});
