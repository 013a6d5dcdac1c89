import { CLASSES, IMPORTS, lines, names, range, started } from '../harness/source.js';

/** Keeps the running total a small integer, which V8 does not allocate. */
const MASK = 2 ** 29 - 1;

/** How each contender writes an interceptor that counts its calls and passes them on. */
const STYLES = {
  'plain Nest': { interceptor: () => '', imports: () => [] },
  '@toss/nestjs-aop': {
    header: `import { AopModule, Aspect, createDecorator } from '@toss/nestjs-aop';`,
    interceptor: (n) => `
      const KEY${n} = Symbol();
      const Counted${n} = () => createDecorator(KEY${n});
      @Aspect(KEY${n})
      class Counter${n} {
        calls = 0;
        wrap({ method }) { return (...args) => { this.calls++; return method(...args); }; }
      }`,
    imports: () => ['AopModule'],
  },
  'nestjs-cdi': {
    interceptor: (n) => `
      const Counted${n} = defineInterceptorBinding('Counted${n}');
      @Interceptor() @Counted${n}()
      class Counter${n} {
        calls = 0;
        @AroundInvoke() count${n}(call: InvocationContext) { this.calls++; return call.proceed(); }
      }`,
    imports: (counters) => [`CdiModule.forRoot({ descriptor: { interceptors: [${counters}] } })`],
  },
};

function contender({ header = '', interceptor, imports }, depth, isAsync) {
  const counters = names(depth, 'Counter');
  const bindings = range(depth).map((n) => `@Counted${n}()`);
  const [async, await_] = isAsync ? ['async', 'await'] : ['', ''];
  const service = (n) => `
    @Injectable()
    class Service${n} {
      step = 1;
      ${bindings.join(' ')} ${async} add${n}(total: number) { return (total + this.step) & ${MASK}; }
    }`;
  return `${IMPORTS} ${header}
    ${lines(depth, interceptor)}
    ${lines(CLASSES, service)}
    ${started({ imports: imports(counters), providers: [...counters, ...names(CLASSES, 'Service')] })}
    ${lines(CLASSES, (n) => `const service${n} = app.get(Service${n});`)}
    let total = 0;
    const { runs, figures } = await timeEach(${CLASSES}, ${async} () => {
      ${lines(CLASSES, (n) => `total = ${await_} service${n}.add${n}(total);`)}
    });
    assert.equal(total, (runs * ${CLASSES}) & ${MASK});
    for (const counter of [${counters}]) assert.equal(app.get(counter).calls, runs * ${CLASSES});
    finish(figures);
  `;
}

const benchmark = (name, depth, isAsync) => ({
  name,
  title: `${isAsync ? 'an awaited' : 'a'} call through ${depth} pass-through interceptor${depth > 1 ? 's' : ''}`,
  rounds: 5,
  contenders: Object.fromEntries(
    Object.entries(STYLES).map(([label, style]) => [
      label,
      () => contender(style, label === 'plain Nest' ? 0 : depth, isAsync),
    ]),
  ),
  ratios: [{ of: '@toss/nestjs-aop', to: 'nestjs-cdi' }],
});

export const calls = [
  benchmark('call-1', 1, false),
  benchmark('call-3', 3, false),
  benchmark('async-1', 1, true),
  benchmark('async-3', 3, true),
];
