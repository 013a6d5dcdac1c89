import { CLASSES, IMPORTS, lines, names, started } from '../harness/source.js';

const baskets = names(CLASSES, 'Basket');

function contender({ header = '', annotation, module, inRequest }) {
  const basket = (n) =>
    `${annotation} class Basket${n} { items = 0; add${n}(count: number) { return (this.items += count); } }`;
  return `${IMPORTS} ${header}
    ${lines(CLASSES, basket)}
    ${started(module)}
    ${lines(CLASSES, (n) => `const basket${n} = app.get(Basket${n});`)}
    const inRequest = ${inRequest};
    const figures = await inRequest(async () => {
      const { runs, figures } = await timeEach(${CLASSES}, () => { ${lines(CLASSES, (n) => `basket${n}.add${n}(1);`)} });
      for (const basket of [${baskets}]) assert.equal(app.get(basket).items, runs);
      return figures;
    });
    assert.equal(await inRequest(() => basket0.items), 0);
    finish(figures);
  `;
}

export const scopedCall = {
  name: 'scoped-call',
  title: 'a call on a request-scoped bean',
  rounds: 5,
  contenders: {
    'nestjs-cls': () =>
      contender({
        header: `import { ClsModule, ClsService, InjectableProxy } from 'nestjs-cls';`,
        annotation: '@InjectableProxy()',
        module: { imports: ['ClsModule.forRoot()', `ClsModule.forFeature(${baskets})`] },
        inRequest: `(work) => {
          const cls = app.get(ClsService);
          return cls.run(() => cls.proxy.resolve().then(work));
        }`,
      }),
    'nestjs-cdi': () =>
      contender({
        annotation: '@RequestScoped()',
        module: { imports: ['CdiModule.forRoot({ descriptor: {} })'], providers: baskets },
        inRequest: '(work) => app.get(BeanManager).runInRequest(work)',
      }),
  },
  ratios: [{ of: 'nestjs-cls', to: 'nestjs-cdi' }],
};
