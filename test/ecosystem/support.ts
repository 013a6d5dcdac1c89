import { beforeEach } from '@jest/globals';
import {
  applyDecorators,
  Injectable,
  Scope,
  type INestApplication,
  type INestApplicationContext,
  type Provider,
} from '@nestjs/common';
import {
  ApplicationScoped,
  AroundInvoke,
  BeanManager,
  Decorator,
  defineInterceptorBinding,
  Delegate,
  Interceptor,
  InvocationContext,
  RequestScoped,
} from 'nestjs-cdi';
import { closeAfterTest, compile, type Setup } from '../support/boot.js';

/** The calls that have passed through `Tracer` or a decorator, as `Class.method`. */
export const trace: string[] = [];

beforeEach(() => {
  trace.length = 0;
});

export const Traced = defineInterceptorBinding('Traced');

@Interceptor()
@Traced()
export class Tracer {
  @AroundInvoke() note(call: InvocationContext) {
    trace.push(`${call.targetClass.name}.${String(call.methodName)}`);
    return call.proceed();
  }
}

export function traced(setup: Setup): Setup {
  return { ...setup, providers: [Tracer, ...(setup.providers ?? [])], descriptor: { interceptors: [Tracer] } };
}

function tracingDecoratorOf(type, method: string) {
  @Decorator()
  class Tracing {
    constructor(@Delegate(type) private readonly delegate) {}
    [method](...args) {
      trace.push(`${type.name}.${method}`);
      return this.delegate[method](...args);
    }
  }
  return Tracing;
}

export interface Kind {
  readonly kind: string;
  /** Makes a class a bean of this kind. */
  readonly OfKind: () => ClassDecorator;
  /** Adds the bean, and what makes calls of its method show in `trace`. */
  readonly providing: (type, method: string, setup: Setup) => Setup;
}

const intercepting: Kind['providing'] = (type, _method, setup) =>
  traced({ ...setup, providers: [type, ...(setup.providers ?? [])] });

/** Each way in which callers come to hold a reference instead of the instance. */
export const kinds: Kind[] = [
  { kind: 'intercepted', OfKind: () => applyDecorators(Injectable(), Traced()), providing: intercepting },
  {
    kind: 'decorated',
    OfKind: () => Injectable(),
    providing(type, method, setup) {
      const decorator = tracingDecoratorOf(type, method);
      const providers: Provider[] = [type, decorator, ...(setup.providers ?? [])];
      return { ...setup, providers, descriptor: { decorators: [decorator] } };
    },
  },
  { kind: 'application-scoped', OfKind: () => applyDecorators(ApplicationScoped(), Traced()), providing: intercepting },
  {
    kind: 'request-scoped',
    OfKind: () => applyDecorators(RequestScoped(), Traced()),
    providing: intercepting,
  },
];

/** Packages that call handlers also know how to build one of Nest's own request scope. */
export const handlerKinds: Kind[] = [
  ...kinds,
  {
    kind: 'intercepted and of Scope.REQUEST',
    OfKind: () => applyDecorators(Injectable({ scope: Scope.REQUEST }), Traced()),
    providing: intercepting,
  },
];

export const singletonKinds = kinds.filter(({ kind }) => kind !== 'request-scoped');

/** For calls that no transport makes, so that a request-scoped bean can answer them. */
export function inRequest<R>(app: INestApplicationContext, work: () => R) {
  return app.get(BeanManager).runInRequest(work);
}

export async function serve(setup: Setup, prepare?: (app: INestApplication) => unknown) {
  const app = closeAfterTest((await compile(setup)).createNestApplication());
  await prepare?.(app);
  await app.listen(0, '127.0.0.1');
  const url = await app.getUrl();
  const get = async (path: string, headers?) => (await fetch(url + path, { headers })).text();
  const post = (path: string, body: unknown) =>
    fetch(url + path, { method: 'POST', headers: { 'content-type': 'application/json' }, body: JSON.stringify(body) });
  return { app, url, get, post };
}

/** A promise, and the function that resolves it. */
export function signal<T = void>(): [Promise<T>, (value: T) => void] {
  let resolve!: (value: T) => void;
  return [new Promise<T>((given) => (resolve = given)), resolve];
}
