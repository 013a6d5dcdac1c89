import type { SomeAnnotationType } from '../annotations/annotation.js';
import type { AnnotationType } from '../annotations/types.js';
import { append } from '../helpers/collections.js';
import { always, andThen, type Eventually } from '../helpers/promises.js';
import { Announcer, type EventWith } from './announcer.js';
import type { Frames } from './frame.js';
import type { ScopeContext } from './scope-context.js';
import { Context, type Store } from './store.js';
import { contextBehind, SuppliedContext } from './supplied-context.js';

/** The contexts that `runInScope()` opens, and those that `@ContextOf()` beans supply. */
export class CustomScopes {
  private readonly supplied = new Map<SomeAnnotationType, (() => ScopeContext | undefined)[]>();

  constructor(
    private readonly frames: Frames,
    private readonly eventWith: EventWith,
  ) {}

  add(scope: SomeAnnotationType, context: () => ScopeContext | undefined): void {
    append(this.supplied, scope, context);
  }

  storeOf(scope: SomeAnnotationType): Store | undefined {
    const entered = this.frames.current.scopes?.get(scope);
    let found: Store | undefined = entered?.active ? entered : undefined;
    if (found instanceof SuppliedContext) return found;
    for (const context of this.supplied.get(scope) ?? []) {
      const offered = currentOf(context());
      if (!offered?.active) continue;
      if (found)
        throw new Error(`Two contexts of @${scope.name} are active at once. Let only one be active at a time.`);
      offered.offeredTo ??= { frames: this.frames, scope };
      found = offered;
    }
    return found;
  }

  run<R>(scope: AnnotationType, work: () => Eventually<R>): Eventually<R> {
    const announcer = new Announcer(scope, this.eventWith);
    const payload = {};
    const context: Context = new Context({
      end: () => this.frames.switchTo(frame, () => announcer.end(context, payload)),
    });
    const frame = this.frames.current.withScope(scope, context);
    return this.frames.run(frame, () =>
      always(
        () => andThen(announcer.begin(payload), work),
        () => context.release(),
      ),
    );
  }
}

function currentOf(context: ScopeContext | undefined): SuppliedContext | undefined {
  const current: unknown = context?.current();
  if (!context || current === undefined || current === null) return undefined;
  const store = contextBehind.get(current);
  if (store) return store;
  throw new TypeError(`${context.constructor.name}.current() must return a BeanStore or undefined, synchronously.`);
}
