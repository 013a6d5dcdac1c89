import { expect, it } from '@jest/globals';
import { Injectable } from '@nestjs/common';
import fc from 'fast-check';
import {
  AroundInvoke,
  BeanManager,
  Decorator,
  defineInterceptorBinding,
  Delegate,
  Dependent,
  Interceptor,
  InvocationContext,
  RequestScoped,
} from 'nestjs-cdi';
import { compile } from '../../support/boot.js';
import { build, hierarchies, NAMES } from './classes.js';

interface Use {
  bean: any;
  type: new () => unknown;
  name: string;
  n: number;
  /** An object that inherits from the bean, and lasts for the whole run. */
  view: any;
  /** What a call with no receiver runs on. Plain JavaScript gives it nothing, and a reference gives it the bean. */
  fallback: unknown;
}

const USES: Record<string, (use: Use) => unknown> = {
  call: ({ bean, name, n }) => bean[name](n),
  extraArguments: ({ bean, name, n }) => bean[name](n, 'x', undefined, 4),
  detached: ({ bean, name, n, fallback }) => [n].map(bean[name], fallback)[0],
  throughCall: ({ bean, name, n }) => bean[name].call(bean, n),
  throughBind: ({ bean, name, n }) => bean[name].bind(bean, n)(),
  onView: ({ view, name, n }) => view[name](n),
  onViewOfView: ({ view, name, n }) => Object.create(view)[name](n),
  throughCallOnView: ({ bean, view, name, n }) => bean[name].call(view, n),
  onSpread: ({ bean, name, n }) => ({ ...bean })[name]?.(n),
  write: ({ bean, n }) => (bean.count = n),
  writeAccessor: ({ bean, n }) => (bean.doubled = n),
  writeOnView: ({ view, n }) => Object.assign(view, { count: n, added: n }),
  writeAccessorOnView: ({ view, n }) => (view.doubled = n),
  readPrivate: ({ bean }) => bean.secret,
  readOnView: ({ view }) => [view.count, view.doubled, Object.keys(view)],
  spread: ({ bean }) => ({ ...bean }),
  json: ({ bean, view }) => JSON.stringify([bean, view]),
  instanceOf: ({ bean, view, type }) => [bean instanceof type, view instanceof type, bean.constructor === type],
  has: ({ bean, name }) => [name in bean, 'count' in bean, 'absent' in bean],
  signature: ({ bean, name }) => [bean[name].name.split(' ').at(-1), bean[name].length, bean[name] === bean[name]],
};

const steps = fc.array(
  fc.record({ use: fc.constantFrom(...Object.keys(USES)), name: fc.constantFrom(...NAMES), n: fc.nat(2) }),
  { maxLength: 40, size: 'max' },
);

const setups = fc.record({
  provided: fc.constantFrom('singleton', 'dependent', 'scoped', 'factory', 'value'),
  classBinding: fc.constantFrom('none', 'plain', 'selfCalls'),
  interceptor: fc.constantFrom('proceed', 'proceedWith'),
  isDecorated: fc.boolean(),
});

const Passes = defineInterceptorBinding('Passes');
const PassesAlways = defineInterceptorBinding('PassesAlways', { selfCalls: true, includes: [Passes()] });
let intercepted = 0;

/** Consumes a result as its caller would, and describes it without the identities that differ from run to run. */
async function describeResult(value: any, use: Use, isReturned: boolean): Promise<unknown> {
  if (typeof value === 'function') return 'a function';
  if (typeof value !== 'object' || value === null) return value;
  if (value instanceof use.type) {
    const state = { count: (value as any).count };
    return isReturned ? { ...state, isBean: value === use.bean, isView: value === use.view } : state;
  }
  const inner = (part: unknown) => describeResult(part, use, false);
  if (typeof value.then === 'function') return { awaited: await inner(await value) };
  if (typeof value.next === 'function') {
    const yielded: unknown[] = [];
    for (let step = await value.next(); ; step = await value.next()) {
      yielded.push(await inner(step.value));
      if (step.done) return { yielded, isAsync: Symbol.asyncIterator in value };
    }
  }
  const parts: unknown[] = [];
  for (const [key, part] of Object.entries(value)) parts.push([key, await inner(part)]);
  return parts;
}

async function observe(hierarchy, setup, plan, isOn: boolean): Promise<unknown[]> {
  const effects: unknown[] = [];
  const type = class Bean extends build(hierarchy, effects, Passes()) {};
  if (setup.classBinding !== 'none') (setup.classBinding === 'plain' ? Passes : PassesAlways)()(type);
  // With the interceptor off, a scoped bean is compared with the plain object that it stands for.
  const provided = isOn ? setup.provided : 'singleton';
  (({ dependent: Dependent(), scoped: RequestScoped() })[provided] ?? Injectable())(type);
  const provider =
    { factory: { provide: type, useFactory: () => new type() }, value: { provide: type, useValue: new type() } }[
      provided
    ] ?? type;

  @Interceptor()
  @Passes()
  class PassThrough {
    @AroundInvoke() around(call: InvocationContext) {
      intercepted++;
      return setup.interceptor === 'proceed' ? call.proceed() : call.proceedWith({ onFinally: () => undefined });
    }
  }
  @Decorator()
  class Forwarding {
    constructor(@Delegate(type) private readonly delegate) {}
    a(...args) {
      return this.delegate.a(...args);
    }
  }
  const descriptor = isOn ? { interceptors: [PassThrough], decorators: setup.isDecorated ? [Forwarding] : [] } : {};
  const app = await compile({ providers: [PassThrough, Forwarding, provider], descriptor });
  const manager = app.get(BeanManager);
  try {
    return await manager.runInRequest(async () => {
      const bean = manager.select(type).get();
      const view = Object.create(bean);
      const isPlain = Object.getPrototypeOf(bean) === type.prototype;
      const seen: unknown[] = [];
      for (const { use: how, name, n } of plan) {
        const use: Use = { bean, type, name, n, view, fallback: isPlain ? bean : undefined };
        try {
          const result = USES[how](use);
          seen.push([how, name, effects.splice(0)]);
          seen.push(await describeResult(result, use, true));
        } catch (error) {
          seen.push([how, name, (error as Error).name, error instanceof RangeError && error.message]);
        }
        // Work that a step began, and then dropped by throwing, must not be counted with the next.
        await new Promise(setImmediate);
        seen.push(effects.splice(0), bean.count, bean.secret);
      }
      return seen;
    });
  } finally {
    await app.close();
  }
}

it('gives the same results, errors and side effects with a pass-through interceptor and decorator as without', async () => {
  await fc.assert(
    fc.asyncProperty(hierarchies, setups, steps, async (hierarchy, setup, plan) => {
      expect(await observe(hierarchy, setup, plan, true)).toEqual(await observe(hierarchy, setup, plan, false));
    }),
    { seed: 1, numRuns: 100 },
  );
  expect(intercepted).toBeGreaterThan(500);
});
