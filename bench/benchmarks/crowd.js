import { CLASSES, IMPORTS, lines, names, started } from '../harness/source.js';

const STRANGERS = 10_000;
const PER_CLASS = 10;
/** More values than a cache may keep, as when the member of a qualifier comes from user input. */
const TENANTS = 5_000;

const CROWDS = {
  alone: undefined,
  'other types': (n) => `@Observes() _: Other${n % (STRANGERS / PER_CLASS)}`,
  'other qualifiers': (n) => `@Observes() @Region('elsewhere-${n}') _: Happened${n % CLASSES}`,
};

function contender(stranger) {
  const crowd = names(stranger ? STRANGERS / PER_CLASS : 0, 'Crowd');
  const crowdClass = (n) => `
    @Injectable() @Region('elsewhere-${n}')
    class Crowd${n} extends Tax${n % CLASSES} {
      ${lines(PER_CLASS, (m) => `hear${m}(${stranger(n * PER_CLASS + m)}) { assert.fail('A stranger was called.'); }`)}
    }`;
  const ownClasses = (n) => `
    class Happened${n} {}
    abstract class Tax${n} { rate = 1; }
    @Injectable() @Region('here')
    class LocalTax${n} extends Tax${n} {}
    @Injectable()
    class Shop${n} {
      constructor(
        @Region('here') readonly local: Event<Happened${n}>,
        readonly events: Event<Happened${n}>,
        @Lookup(Tax${n}) @Any() readonly taxes: Instance<Tax${n}>,
      ) {}
      hear(@Observes() _: Happened${n}) { done++; }
    }`;
  const providers = [...names(CLASSES, 'LocalTax'), ...names(CLASSES, 'Shop'), ...crowd];
  const timed = (write) => `await checked(() => { ${lines(CLASSES, write)} })`;
  return `${IMPORTS}
    const Region = defineQualifier<string>('Region');
    let done = 0;
    let tenant = 0;
    ${lines(CLASSES, ownClasses)}
    ${lines(crowd.length, (n) => `class Other${n} {}`)}
    ${lines(crowd.length, crowdClass)}
    ${started({ imports: ['CdiModule.forRoot({ descriptor: {} })'], providers })}
    ${lines(CLASSES, (n) => `const shop${n} = app.get(Shop${n});`)}
    async function checked(work) {
      done = 0;
      const { runs, figures } = await timeEach(${CLASSES}, work);
      assert.equal(done, runs * ${CLASSES});
      return figures.ns;
    }
    finish({
      'fire ns': ${timed((n) => `void shop${n}.local.fire(new Happened${n}());`)},
      'select, fire ns': ${timed((n) => `void shop${n}.events.select(Region('here')).fire(new Happened${n}());`)},
      'uncached ns': ${timed((n) => `void shop${n}.events.select(Region('t' + (tenant++ % ${TENANTS}))).fire(new Happened${n}());`)},
      'select, get ns': ${timed((n) => `done += shop${n}.taxes.select(Region('here')).get().rate;`)},
    });
  `;
}

const METRICS = ['fire ns', 'select, fire ns', 'uncached ns', 'select, get ns'];

export const crowd = {
  name: 'crowd',
  title: `events and lookups among ${STRANGERS} unrelated observers, on ${STRANGERS / PER_CLASS} unrelated beans`,
  // With 3 rounds, noise alone can look like growth.
  rounds: 11,
  contenders: Object.fromEntries(Object.entries(CROWDS).map(([label, stranger]) => [label, () => contender(stranger)])),
  // A cost that grew with the crowd would be many times higher. The margin is for noise.
  ratios: ['other types', 'other qualifiers'].flatMap((of) => METRICS.map((metric) => ({ of, to: 'alone', metric }))),
};
