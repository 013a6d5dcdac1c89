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

function provider(index, usesFeatures) {
  const feature = index % 5 === 4 ? FEATURES[Math.floor(index / 5) % FEATURES.length] : {};
  const { onClass = '@Injectable()', onMethod = '', member = '', parameter = '' } = usesFeatures ? feature : {};
  const place = index % PER_MODULE;
  // The first of a module depends on the first of the module that it imports.
  const previous = place > 0 ? index - 1 : Math.floor((index / PER_MODULE - 1) / 2) * PER_MODULE;
  const parameters = index === 0 ? '' : `readonly previous: Service${previous}${parameter}`;
  return `
    ${onClass} class Service${index} {
      constructor(${parameters}) {}
      ${onMethod} run(): number { return ${place > 0 ? 'this.previous.run() + 1' : '1'}; }
      describe(): string { return 'Service${index}'; }
      ${usesFeatures ? member : (feature.twin ?? '')}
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

/** Looks at every class and method in each of its phases, and changes nothing. */
const SURVEY = `
  const seen = { enhanced: 0, points: 0, validated: 0 };
  const runs = (methods: readonly { name: string | symbol }[]) => Number(methods.some(({ name }) => name === 'run'));
  const survey = {
    name: 'survey',
    enhance(config: any) { if (!config.has(Interceptor)) seen.enhanced += runs(config.methods); },
    synthesize({ points }: any) { seen.points = points.length; },
    validate({ beans }: any) { for (const bean of beans) seen.validated += runs(bean.methods); },
  };`;

const surveyChecks = (count) => `
  assert.deepEqual([seen.enhanced, seen.validated], [${count}, ${count}]);
  assert.ok(seen.points >= ${count - 1});`;

function application(count, { usesCdi = true, usesFeatures = usesCdi, hasExtension = false } = {}) {
  const modules = range(count / PER_MODULE).map((index) => `Module${index}`);
  const options = `descriptor: { interceptors: [${usesFeatures ? 'Counter' : ''}] }${hasExtension ? ', extensions: [survey]' : ''}`;
  const imports = usesCdi ? [`CdiModule.forRoot({ ${options} })`, ...modules] : modules;
  return `${IMPORTS}
    let ready = 0;
    class Ping {}
    ${usesFeatures ? CDI_DECLARATIONS : ''}
    ${hasExtension ? SURVEY : ''}
    ${lines(count, (index) => provider(index, usesFeatures))}
    ${lines(modules.length, featureModule)}
    @Module({ imports: [${imports}], providers: [${usesFeatures ? 'Counter' : ''}] })
    class Root {}

    const loaded = cpuTime() / 1e6;
    const app = await NestFactory.createApplicationContext(Root, { logger: ['error', 'warn'] });
    const running = cpuTime() / 1e6;
    gc();
    gc();
    const heap = process.memoryUsage().heapUsed / 2 ** 20;

    const last = app.get(Service${count - 1});
    assert.equal(ready, ${count / 5 / FEATURES.length});
    ${usesFeatures ? CDI_CHECKS : `assert.equal(last.run(), ${PER_MODULE});`}
    ${hasExtension ? surveyChecks(count) : ''}
    finish({ 'boot ms': running - loaded, 'process ms': running, 'heap MiB': heap });
  `;
}

export const startUp = [1_000, 10_000].map((count) => ({
  name: `start-up-${count}`,
  title: `${count} providers in modules of ${PER_MODULE}, a fifth of them using a feature`,
  rounds: 7,
  contenders: {
    'plain Nest': () => application(count, { usesCdi: false }),
    'no feature': () => application(count, { usesFeatures: false }),
    'nestjs-cdi': () => application(count),
    'with an extension': () => application(count, { hasExtension: true }),
  },
  ratios: [
    ...['no feature', 'nestjs-cdi'].flatMap((of) =>
      ['boot ms', 'process ms', 'heap MiB'].map((metric) => ({ of, to: 'plain Nest', metric })),
    ),
    // If the extension's cost is linear, this is no larger with 10,000 providers than with 1,000.
    { of: 'with an extension', to: 'nestjs-cdi', metric: 'boot ms' },
  ],
}));
