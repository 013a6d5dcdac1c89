import { IMPORTS, lines, range } from '../harness/source.js';

const PER_MODULE = 50;

/**
 * Every fifth provider uses one of these in turn. Its plain twin has the same members, and does without the feature.
 * `run` gives the number of providers that it went through, by way of the previous one.
 */
const FEATURES = [
  { onMethod: '@Counted()' },
  {
    member: 'heard = 0; hear(@Observes() _: Ping) { this.heard++; }',
    twin: 'heard = 0; hear(_: Ping) { this.heard++; }',
  },
  { onClass: '@RequestScoped()' },
  { member: '@PostConstruct() start() { ready++; }', twin: 'onModuleInit() { ready++; }' },
  { parameter: ', @Urgent() readonly pings: Event<Ping>' },
];

function provider(index, usesCdi) {
  const feature = index % 5 === 4 ? FEATURES[Math.floor(index / 5) % FEATURES.length] : {};
  const { onClass = '@Injectable()', onMethod = '', member = '', parameter = '' } = usesCdi ? feature : {};
  const place = index % PER_MODULE;
  // The first of a module depends on the first of the module that it imports.
  const previous = place > 0 ? index - 1 : Math.floor((index / PER_MODULE - 1) / 2) * PER_MODULE;
  const parameters = index === 0 ? '' : `readonly previous: Service${previous}${parameter}`;
  return `
    ${onClass} class Service${index} {
      constructor(${parameters}) {}
      ${onMethod} run(): number { return ${place > 0 ? 'this.previous.run() + 1' : '1'}; }
      describe(): string { return 'Service${index}'; }
      ${usesCdi ? member : (feature.twin ?? '')}
    }`;
}

function featureModule(index) {
  const providers = range(PER_MODULE).map((place) => `Service${index * PER_MODULE + place}`);
  const imports = index === 0 ? '' : `Module${Math.floor((index - 1) / 2)}`;
  return `@Module({ imports: [${imports}], providers: [${providers}], exports: [${providers[0]}] }) class Module${index} {}`;
}

const CDI_DECLARATIONS = `
  const Counted = defineInterceptorBinding('Counted');
  const Urgent = defineQualifier('Urgent');
  @Interceptor() @Counted()
  class Counter {
    calls = 0;
    @AroundInvoke() count(call: InvocationContext) { this.calls++; return call.proceed(); }
  }`;

const CDI_CHECKS = `
  await app.get(BeanManager).event().fire(new Ping());
  assert.equal(app.get(Service9).heard, 1);
  assert.equal(await app.get(BeanManager).runInRequest(() => last.run()), ${PER_MODULE});
  assert.equal(app.get(Counter).calls, 2);`;

function application(count, usesCdi) {
  const modules = range(count / PER_MODULE).map((index) => `Module${index}`);
  const imports = usesCdi ? ['CdiModule.forRoot({ descriptor: { interceptors: [Counter] } })', ...modules] : modules;
  return `${IMPORTS}
    let ready = 0;
    class Ping {}
    ${usesCdi ? CDI_DECLARATIONS : ''}
    ${lines(count, (index) => provider(index, usesCdi))}
    ${lines(modules.length, featureModule)}
    @Module({ imports: [${imports}], providers: [${usesCdi ? 'Counter' : ''}] })
    class Root {}

    const loaded = performance.now();
    const app = await NestFactory.createApplicationContext(Root, { logger: ['error', 'warn'] });
    const running = performance.now();
    gc();
    gc();
    const heap = process.memoryUsage().heapUsed / 2 ** 20;

    const last = app.get(Service${count - 1});
    assert.equal(ready, ${count / 5 / FEATURES.length});
    ${usesCdi ? CDI_CHECKS : `assert.equal(last.run(), ${PER_MODULE});`}
    finish({ 'boot ms': running - loaded, 'process ms': running, 'heap MiB': heap });
  `;
}

export const startUp = [1_000, 10_000].map((count) => ({
  name: `start-up-${count}`,
  title: `${count} providers in modules of ${PER_MODULE}, a fifth of them using a feature`,
  rounds: 7,
  contenders: { 'plain Nest': () => application(count, false), 'nestjs-cdi': () => application(count, true) },
  ratios: [
    { of: 'nestjs-cdi', to: 'plain Nest', metric: 'boot ms', atMost: 1.15 },
    { of: 'nestjs-cdi', to: 'plain Nest', metric: 'process ms', atMost: 1.15 },
    { of: 'nestjs-cdi', to: 'plain Nest', metric: 'heap MiB', atMost: 1.2 },
  ],
}));
