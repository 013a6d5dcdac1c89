import { beforeAll, expect, it } from '@jest/globals';
import { ACCEPTED } from './accepted.js';
import { errorsOf } from './compiler.js';

const DEFINITIONS = `
const Secure = defineInterceptorBinding<{ role?: string }>('Secure');
const Titled = defineQualifier<{ name?: string }>('Titled');
const PayBy = defineQualifier<'card' | 'cheque'>('PayBy');
const Updated = defineQualifier('Updated');
interface Clock { now(): number }
const Clock = defineType<Clock>('Clock');
abstract class Job { abstract run(): void }
declare const call: InvocationContext, jobs: Instance<Job>, event: Event<Date>;
`;
const UNCALLED = /Did you mean to call it first|Unable to resolve signature|Decorator function return type/;

const REFUSED: [source: string, error: RegExp][] = [
  ["Secure({ rol: 'admin' })", /'rol' does not exist/],
  ['Secure({ role: 1 })', /'number' is not assignable to type 'string'/],
  ["PayBy('cash')", /'"cash"' is not assignable/],
  ['PayBy()', /Expected 1 arguments/],
  ["Updated('x')", /Expected 0 arguments/],
  ["Transactional({ propagation: 'inner' })", /'"inner"' is not assignable/],
  ["defineQualifier<{ a: 1 }>('Q', { nonbinding: ['b'] })", /'"b"' is not assignable/],
  ["defineQualifier<{ a: number }>('Q', { defaults: { a: '' } })", /'string' is not assignable to type 'number'/],
  ['call.binding(Secure)?.rol', /'rol' does not exist/],
  ["Observes({ during: 'later' })", /'"later"' is not assignable/],

  ['@Implements(Clock) class A {}', /'now' is missing/],
  ["@Implements(Clock) class A { now() { return ''; } }", /'string' is not assignable to type 'number'/],
  ['@Implements(Clock, Job) class A { now() { return 1; } }', /'run' is missing/],
  ['jobs.select(Clock)', /No overload matches/],
  ["event.fire('today')", /'string' is not assignable/],

  ...[
    'Secure',
    'Titled',
    'PayBy',
    'Updated',
    'Named',
    'RequestScoped',
    'Interceptor',
    'Implements',
    'Typed',
    'Priority',
  ].map((name): [string, RegExp] => [`@${name} class A {}`, UNCALLED]),
  ['class A { @Secure run() {} }', UNCALLED],
  ['class A { @Transactional run() {} }', UNCALLED],
  ['class A { @Produces field = 1; }', UNCALLED],
  ['class A { @Produces(Date) @Typed static field = 1; }', UNCALLED],
  ['class A { hear(@Observes date: Date) {} }', UNCALLED],
  ['class A { constructor(@Updated date: Date) {} }', UNCALLED],
  ["defineStereotype('S', [Secure])", /not assignable to type 'ClassDecorator'/],
  ["defineStereotype('S', [Alternative])", /not assignable to type 'ClassDecorator'/],
  ["defineInterceptorBinding('B', { includes: [Secure] })", /not assignable to type 'Annotation/],
  ['event.select(Updated)', /No overload matches/],

  ['@AroundInvoke() class A {}', /Unable to resolve signature of class decorator/],
  ['class A { @Observes() hear() {} }', /Unable to resolve signature of method decorator/],
];

const errors = new Map<string, string[]>();

beforeAll(() => {
  const names = [...Object.keys(ACCEPTED), ...REFUSED.map(([source]) => source)];
  const sources = [...Object.values(ACCEPTED), ...REFUSED.map(([source]) => DEFINITIONS + source)];
  errorsOf(sources).forEach((found, index) => errors.set(names[index], found));
}, 300_000);

it.each(Object.keys(ACCEPTED))('compiles %s', (name) => {
  expect(errors.get(name)).toEqual([]);
});

it.each(REFUSED)('does not compile %s', (source, error) => {
  expect(errors.get(source)).toContainEqual(expect.stringMatching(error));
});
