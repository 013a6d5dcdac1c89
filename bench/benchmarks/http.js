import assert from 'node:assert/strict';
import { IMPORTS, lines, names, range } from '../harness/source.js';

const SERVICES = 10;
/** With the controllers and the request's beans, that makes 24 classes. */
const ROUTES = 2;
const CONNECTIONS = 32;
const REQUESTS_PER_TURN = 1_600;
const WARM_UP_TURNS = 15;
const MEASURED_TURNS = 25;

const visits = names(ROUTES, 'Visit');

/**
 * The controller writes the request's id into the bean, and the lowest service reads it back. The handler is
 * asynchronous, as most are, since promises are what `AsyncLocalStorage` slows.
 */
function server({ header = '', annotation, imports = [], providers = visits, isShared = false, setUp = '' }) {
  const route = (r) => `
    ${annotation} class Visit${r} { id = ''; uses = 0; begin(id: string) { this.id = id; this.uses++; } who() { return this.id; } }
    ${lines(SERVICES, (n) => {
      const below = n === 0 ? `Visit${r}` : `Service${r}_${n - 1}`;
      return `@Injectable() class Service${r}_${n} { constructor(private readonly below: ${below}) {} who() { return this.below.who(); } }`;
    })}
    @Controller('route${r}')
    class Controller${r} {
      constructor(private readonly visit: Visit${r}, private readonly top: Service${r}_${SERVICES - 1}) {}
      @Get() async get() {
        const id = String(requests++);
        this.visit.begin(id);
        return { ok: this.top.who() === id && this.visit.uses ${isShared ? '>=' : '==='} 1 };
      }
    }`;
  const services = range(ROUTES).flatMap((r) => names(SERVICES, `Service${r}_`));
  return `${IMPORTS} ${header}
    import { FastifyAdapter } from '@nestjs/platform-fastify';
    let requests = 0;
    ${lines(ROUTES, route)}
    @Controller('cpu') class Meter { @Get() read() { return cpuTime(); } }
    @Module({ imports: [${imports}], controllers: [Meter, ${names(ROUTES, 'Controller')}], providers: [${[...providers, ...services]}] })
    class Root {}
    const app = await NestFactory.create(Root, new FastifyAdapter(), { logger: ['error', 'warn'] });
    ${setUp}
    await app.listen(0, '127.0.0.1');
    finish({ url: await app.getUrl() });
  `;
}

const BARE_STORAGE = `
  const storage = new AsyncLocalStorage();
  app.getHttpAdapter().getInstance().addHook('onRequest', (_request, _reply, done) => storage.run({}, done));`;

async function load({ url }, nextTurn) {
  const { default: autocannon } = await import('autocannon');
  const run = async () => {
    const result = await autocannon({
      url: range(ROUTES).map((r) => `${url}/route${r}`),
      connections: CONNECTIONS,
      amount: REQUESTS_PER_TURN,
      sampleInt: 10,
      expectBody: '{"ok":true}',
    });
    assert.deepEqual([result.errors, result.non2xx, result.mismatches], [0, 0, 0]);
  };
  const cpuTime = async () => (await fetch(`${url}/cpu`)).json();
  let spent = 0;
  for (let turn = -WARM_UP_TURNS; turn < MEASURED_TURNS; turn++) {
    await nextTurn();
    const before = await cpuTime();
    await run();
    if (turn >= 0) spent += (await cpuTime()) - before;
  }
  return { 'server CPU µs': spent / 1000 / MEASURED_TURNS / REQUESTS_PER_TURN };
}

export const http = {
  name: 'http',
  title: `Fastify, with ${SERVICES} services above one request-scoped bean`,
  rounds: 5,
  drive: load,
  contenders: {
    'all singletons': () => server({ annotation: '@Injectable()', isShared: true }),
    // What any library that is built on AsyncLocalStorage can reach at best.
    'bare storage': () =>
      server({
        header: `import { AsyncLocalStorage } from 'node:async_hooks';`,
        annotation: '@Injectable()',
        isShared: true,
        setUp: BARE_STORAGE,
      }),
    'Scope.REQUEST': () => server({ annotation: '@Injectable({ scope: Scope.REQUEST })' }),
    'nestjs-cls': () =>
      server({
        header: `import { ClsModule, InjectableProxy } from 'nestjs-cls';`,
        annotation: '@InjectableProxy()',
        imports: ['ClsModule.forRoot({ middleware: { mount: true } })', `ClsModule.forFeature(${visits})`],
        providers: [],
      }),
    'nestjs-cdi': () => server({ annotation: '@RequestScoped()', imports: ['CdiModule.forRoot({ descriptor: {} })'] }),
  },
  ratios: [
    ...['Scope.REQUEST', 'nestjs-cls'].map((of) => ({ of, to: 'nestjs-cdi' })),
    ...['bare storage', 'all singletons'].map((to) => ({ of: 'nestjs-cdi', to })),
  ],
};
