import type { ModulesContainer } from '@nestjs/core';
import type { RequestContext } from '../../contexts/request-context.js';
import { andThen, isPromise } from '../../helpers/promises.js';
import { HttpContext } from './http-context.js';
import type { HttpRequests } from './http.js';

type GraphQLContext = { readonly req?: unknown; readonly reply?: { readonly request?: unknown } } | undefined;
type Resolver = (
  source: unknown,
  args: unknown,
  context: GraphQLContext,
  info?: { variableValues?: object },
) => unknown;

/** A generator that waits for an event cannot return until that comes, which may be never. */
const CLOSING_WAIT_MS = 5_000;

interface Schema {
  getTypeMap(): Record<string, { getFields?(): Record<string, { resolve?: Resolver; subscribe?: Resolver }> }>;
}

interface Operation {
  readonly context: RequestContext;
  readonly begun: Promise<void>;
}

/** Found by name, since @nestjs/graphql is optional. */
export function schemasIn(modules: ModulesContainer): Schema[] {
  const hosts = [...modules.values()].flatMap(({ providers }) =>
    [...providers.values()].filter(({ name }) => name === 'GraphQLSchemaHost'),
  );
  return hosts.flatMap(({ instance }) => {
    try {
      return (instance as { schema?: Schema }).schema ?? [];
    } catch {
      // The getter throws where no schema was built.
      return [];
    }
  });
}

/**
 * An operation over HTTP shares its request's context. Any other, such as one over a WebSocket or one event of a
 * subscription, gets its own. The schema is the one place that every resolver and field middleware passes through.
 */
export class GraphQLOperations {
  private readonly operations = new WeakMap<object, Operation>();
  private readonly bound = new WeakSet<Resolver>();

  constructor(private readonly http: HttpRequests) {}

  serve(schema: Schema): void {
    for (const [name, type] of Object.entries(schema.getTypeMap())) {
      // The introspection types are shared by every schema in the process.
      if (name.startsWith('__')) continue;
      for (const field of Object.values(type.getFields?.() ?? {})) {
        if (field.resolve) field.resolve = this.bind(field.resolve);
        if (field.subscribe) field.subscribe = this.bind(field.subscribe, true);
      }
    }
  }

  private bind(resolver: Resolver, subscribes = false): Resolver {
    if (this.bound.has(resolver)) return resolver;
    const { contexts } = this.http;
    const bound: Resolver = (source, args, given, info) => {
      if (!contexts.enabled) return resolver(source, args, given, info);
      const resolve = () => {
        const result = resolver(source, args, given, info);
        return subscribes ? andThen(result, (events) => this.bindEvents(events)) : result;
      };
      // graphql-js makes the variables anew for each execution, while a context object may last a whole connection.
      const execution = info?.variableValues ?? {};
      const known = this.operations.get(execution);
      if (known?.context.retain()) return this.resolveIn(known, resolve);
      const http = this.http.contextOf(given?.req ?? given?.reply?.request);
      const shared = http?.isBeingDestroyed === false ? http : contexts.request;
      // The request that opened a socket lasts as long as the socket does.
      if (!shared || (shared instanceof HttpContext && shared.isUpgrade))
        return this.resolveIn(this.open(execution, given), resolve);
      if (shared.httpRequest) shared.request = given;
      const result = contexts.enter(shared, resolve);
      return isPromise(result) ? shared.retainUntil(result) : result;
    };
    this.bound.add(bound);
    return bound;
  }

  /** A subscription's iterator and its filter continue the context of subscribing, which lasts until they are done. */
  private bindEvents(events: unknown): unknown {
    const { frames, openContexts } = this.http.contexts;
    const iterate = (events as Partial<AsyncIterable<unknown>> | undefined)?.[Symbol.asyncIterator];
    if (!iterate) return events;
    const iterator = iterate.call(events);
    const resume = frames.capture();
    const frame = frames.current;
    let release: () => unknown = frame.retain();
    const step = async (name: keyof AsyncIterator<unknown>, value: unknown): Promise<IteratorResult<unknown>> => {
      let result: IteratorResult<unknown> = { done: true, value };
      try {
        return (result = (await resume(() => iterator[name]?.(value))) ?? result);
      } finally {
        if (result.done) void release();
      }
    };
    return {
      next: (value: unknown) => step('next', value),
      return(value: unknown) {
        const releaseRetained = release;
        release = openContexts.linger(frame, CLOSING_WAIT_MS);
        void releaseRetained();
        return step('return', value);
      },
      throw: iterator.throw && ((error: unknown) => step('throw', error)),
      [Symbol.asyncIterator]() {
        return this;
      },
    };
  }

  private open(execution: object, given: GraphQLContext): Operation {
    const { contexts } = this.http;
    const context = contexts.open(given);
    contexts.openContexts.add(context);
    const operation = { context, begun: contexts.enter(context, async () => contexts.begin(context)) };
    this.operations.set(execution, operation);
    return operation;
  }

  /** Releases the context, which the caller has retained. Nothing marks an operation's end, but the next resolver starts before the event loop turns. */
  private resolveIn({ context, begun }: Operation, resolve: () => unknown): unknown {
    const releaseSoon = () => void setImmediate(() => void context.release());
    const result = this.http.contexts.enter(context, () => begun.then(resolve));
    result
      .then((value) => (Array.isArray(value) ? Promise.allSettled(value.filter(isPromise)) : value))
      .then(releaseSoon, releaseSoon);
    return result;
  }
}
