import { describe, expect, it } from '@jest/globals';
import { Inject, Injectable, Scope } from '@nestjs/common';
import { DiscoveryModule, DiscoveryService, NestFactory, PartialGraphHost } from '@nestjs/core';
import { CdiModule, PostConstruct } from 'nestjs-cdi';
import { moduleNamed } from '../problems/support.js';
import { boot } from '../support/boot.js';

describe('an explorer', () => {
  @Injectable()
  class Client {
    @PostConstruct() connect() {}
  }

  it.each([
    ['Scope.DEFAULT', Scope.DEFAULT, 'client'],
    ['Scope.REQUEST', Scope.REQUEST, 'client'],
    ['Scope.TRANSIENT', Scope.TRANSIENT, 'client'],
    ['Scope.REQUEST and an annotated token', Scope.REQUEST, Client],
  ])("reads the name, properties and metadata of a provider's factory, with %s", async (_, scope, provide) => {
    const makeClient = () => new Client();
    makeClient.kind = 'http';
    Reflect.defineMetadata('plugin', 'billing', makeClient);
    const app = await boot({ imports: [DiscoveryModule], providers: [{ provide, scope, useFactory: makeClient }] });
    const { metatype }: any = app
      .get(DiscoveryService)
      .getProviders()
      .find(({ token }) => token === provide);
    expect([metatype.name, metatype.kind, Reflect.getOwnMetadata('plugin', metatype)]).toEqual([
      'makeClient',
      'http',
      'billing',
    ]);
  });
});

describe("Devtools' partial graph, with the snapshot option,", () => {
  const built: string[] = [];
  @Injectable()
  class Stock {
    constructor() {
      built.push('Stock');
    }
  }
  @Injectable()
  class Shop {
    constructor(
      readonly stock: Stock,
      @Inject('missing') readonly missing,
    ) {}
  }

  async function graphAfterFailing(imports, providers) {
    PartialGraphHost.register(undefined as never);
    built.length = 0;
    const root = moduleNamed('AppModule', { imports, providers });
    const options = { snapshot: true, abortOnError: false, logger: false } as const;
    const error = await NestFactory.createApplicationContext(root, options).catch((thrown) => thrown);
    return { error, graph: PartialGraphHost.toJSON() as any };
  }
  const causeIn = ({ status, nodes, metadata: { cause } }) => [
    status,
    cause.type,
    cause.context.index,
    nodes[cause.nodeId].label,
  ];

  it('names a missing provider as plain Nest does, though nothing was built', async () => {
    const plain = await graphAfterFailing([], [Stock, Shop]);
    const { error, graph } = await graphAfterFailing([CdiModule.forRoot()], [Stock, Shop]);
    expect(causeIn(graph)).toEqual(['partial', 'unknown-dependencies', 1, 'Shop']);
    expect(causeIn(graph)).toEqual(causeIn(plain.graph));
    expect([error.problems[0].code, built]).toEqual(['unsatisfied-dependency', []]);
  });

  it('is there for a problem that only CDI sees', async () => {
    const { error, graph } = await graphAfterFailing(
      [CdiModule.forRoot({ descriptor: { interceptors: ['Gone'] } })],
      [Stock],
    );
    expect([graph.status, graph.metadata.cause.error, built]).toEqual(['partial', error, []]);
  });
});
