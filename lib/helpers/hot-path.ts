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
let copies = 0;
let mayGenerate = true;

const copied: Copier = (template) => {
  // The number keeps V8 from handing out the same compiled code again.
  const source = `'use strict'; return ${template.toString()}\n//# sourceURL=nestjs-cdi-hot-path-${++copies}`;
  // eslint-disable-next-line @typescript-eslint/no-implied-eval -- see the top of this file
  return (new Function(source) as () => typeof template)();
};

export const isHot = (copy: Copier): boolean => copy !== shared;

function generate<F>(build: (copy: Copier) => F): F {
  try {
    return build(mayGenerate ? copied : shared);
  } catch {
    // Node forbids generated code, or a coverage tool has made the templates depend on its counters.
    mayGenerate = false;
    return build(shared);
  }
}

/**
 * Runs what `build` makes: at first from shared templates, and from copies once it is hot. It is an object and not a
 * function, so that the hot code can take the place of `run` and leave no step in between. Call it as `path.run()`.
 */
export class HotPath<Args extends unknown[], Result> {
  // eslint-disable-next-line @typescript-eslint/unbound-method -- it is only called on this object
  run: (...args: Args) => Result = this.warmUp;
  private cold: typeof this.run | undefined = undefined;
  private calls = 0;

  constructor(private readonly build: (copy: Copier) => (...args: Args) => Result) {}

  private warmUp(...args: Args): Result {
    if (this.calls++ < CALLS_UNTIL_HOT) return (this.cold ??= this.build(shared)).apply(this, args);
    this.run = generate(this.build);
    return this.run(...args);
  }
}
