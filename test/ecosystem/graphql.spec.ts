import { afterEach, describe, expect, it } from '@jest/globals';
import { ApolloDriver } from '@nestjs/apollo';
import { Injectable, Scope, UseGuards } from '@nestjs/common';
import {
  Args,
  Field,
  GraphQLModule,
  Int,
  Mutation,
  ObjectType,
  Parent,
  Query,
  ResolveField,
  Resolver,
  TypeMetadataStorage,
} from '@nestjs/graphql';
import { RequestScoped } from 'nestjs-cdi';
import { handlerKinds, serve, trace, traced, Traced } from './support.js';

const graphql = () => GraphQLModule.forRoot({ driver: ApolloDriver, autoSchemaFile: true, playground: false });

afterEach(() => TypeMetadataStorage.clear());

describe('@nestjs/graphql', () => {
  it.each(handlerKinds)('resolves through a resolver that is $kind', async ({ OfKind, providing }) => {
    @Resolver()
    @OfKind()
    class Sums {
      #offset = 1;
      @Query(() => Int) next(@Args('after', { type: () => Int }) after: number) {
        return after + this.#offset;
      }
    }
    const { post } = await serve(providing(Sums, 'next', { imports: [graphql()] }));
    expect(await (await post('/graphql', { query: '{ next(after: 2) }' })).json()).toEqual({ data: { next: 3 } });
    expect(trace).toEqual(['Sums.next']);
  });

  it('intercepts a resolver that only its guard ties to the request', async () => {
    @Injectable({ scope: Scope.REQUEST })
    class Open {
      canActivate() {
        return true;
      }
    }
    @Resolver()
    @Injectable()
    @Traced()
    class Guarded {
      @Query(() => Int) @UseGuards(Open) one() {
        return 1;
      }
    }
    const { post } = await serve(traced({ imports: [graphql()], providers: [Guarded] }));
    expect(await (await post('/graphql', { query: '{ one }' })).json()).toEqual({ data: { one: 1 } });
    expect(trace).toEqual(['Guarded.one']);
  });

  it('XML-03 intercepts a resolver that has no @Injectable()', async () => {
    @Resolver()
    class Bare {
      @Query(() => Int) @Traced() one() {
        return 1;
      }
    }
    const { post } = await serve(traced({ imports: [graphql()], providers: [Bare], strict: true }));
    expect(await (await post('/graphql', { query: '{ one }' })).json()).toEqual({ data: { one: 1 } });
    expect(trace).toEqual(['Bare.one']);
  });

  it('intercepts mutations and field resolvers, behind their guards, with one scoped bean for each request', async () => {
    @RequestScoped()
    class Counter {
      count = 0;
    }
    @Injectable()
    class Closed {
      canActivate() {
        return false;
      }
    }
    @ObjectType()
    class Ticket {
      @Field(() => Int) first: number;
    }
    @Resolver(() => Ticket)
    @Injectable()
    class Tickets {
      constructor(private readonly counter: Counter) {}
      @Query(() => Ticket) @UseGuards(Closed) @Traced() secret() {}
      @Traced() @Mutation(() => Ticket) draw() {
        return { first: ++this.counter.count };
      }
      @ResolveField(() => Int) @Traced() second(@Parent() { first }: Ticket) {
        return first * 10 + ++this.counter.count;
      }
    }
    const { post } = await serve(traced({ imports: [graphql()], providers: [Counter, Tickets] }));
    const ask = async (query): Promise<any> => (await post('/graphql', { query })).json();
    expect((await ask('{ secret { first } }')).errors[0].message).toBe('Forbidden resource');
    const drawn = { data: { draw: { first: 1, second: 12 } } };
    expect(await ask('mutation { draw { first second } }')).toEqual(drawn);
    expect(await ask('mutation { draw { first second } }')).toEqual(drawn);
    expect(trace).toEqual(['Tickets.draw', 'Tickets.second', 'Tickets.draw', 'Tickets.second']);
  });
});
