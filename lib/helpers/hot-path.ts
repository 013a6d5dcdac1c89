// V8 learns about each call site in a function's source, not about each closure made from it. Code that all beans share
// therefore meets every class, and must look each method up the slow way. A path that is used often gets a private copy
// of that code. What is copied is the library's own source: names and objects go in as arguments, never as text.

type AnyFunction = (...args: never[]) => unknown;

/**
 * Gives back a template, or a copy of it. A template is a function that makes a closure. It may use only its parameters
 * and globals, and only syntax for which no compiler adds a helper: no spread, destructuring or named inner function.
 */
export type Copier = <Template extends AnyFunction>(template: Template) => Template;

/** A copy costs about as much as this many calls save. The tests set it to 0, to run everything on copies. */
const CALLS_UNTIL_HOT = Number(process.env.CDI_CALLS_UNTIL_HOT ?? 1000);

const shared: Copier = (template) => template;
const heaters = new WeakMap<AnyFunction, () => AnyFunction>();
let copies = 0;
let mayGenerate = true;

const copied: Copier = (template) => {
  // The number keeps V8 from handing out the same compiled code again.
  const source = `'use strict'; return ${template.toString()}\n//# sourceURL=nestjs-cdi-hot-path-${++copies}`;
  // eslint-disable-next-line @typescript-eslint/no-implied-eval -- see the top of this file
  return (new Function(source) as () => typeof template)();
};

/** A function that runs what `build` makes: at first from shared templates, and from copies once it is hot. */
export function hotPath<A, B, R>(build: (copy: Copier) => (a: A, b: B) => R): (a: A, b: B) => R {
  let cold: ((a: A, b: B) => R) | undefined;
  let calls = 0;
  const warmUp = (a: A, b: B): R => (calls++ < CALLS_UNTIL_HOT ? (cold ??= build(shared)) : heat())(a, b);
  let run = warmUp;
  const heat = (): typeof run => {
    if (run !== warmUp) return run;
    try {
      return (run = build(mayGenerate ? copied : shared));
    } catch {
      // Node forbids generated code, or a coverage tool has made the templates depend on its counters.
      mayGenerate = false;
      return (run = build(shared));
    }
  };
  const path = (a: A, b: B): R => run(a, b);
  heaters.set(path, heat);
  return path;
}

export const isHot = (copy: Copier): boolean => copy !== shared;

/** What a path under construction should call in place of `next`. A hot one can skip the step that counts calls. */
export function onward<F extends AnyFunction>(next: F, copy: Copier): F {
  return isHot(copy) ? ((heaters.get(next)?.() ?? next) as F) : next;
}
