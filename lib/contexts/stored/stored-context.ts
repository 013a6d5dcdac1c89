import type { Bean } from '../../deployment/model.js';
import { storedNameOf } from '../../deployment/stored-beans.js';
import { logFailure } from '../../helpers/log.js';
import { andThen, attempt, type Eventually } from '../../helpers/promises.js';
import type { Lifetime } from '../lifetime.js';
import { Store, type ManagedInstance } from '../store.js';
import type { BeanStates } from './format.js';
import { BeanState } from './passivation.js';
import type { StoredScope } from './stored-scopes.js';

/** One request's view of the beans of a session, or of a conversation. */
export class StoredContext extends Store {
  /** Its beans are destroyed after this request, and do not go back to the store. */
  endsWithRequest = false;
  private hasBegun: boolean;
  private hasEvicted = false;
  /** For each bean that is being built a second time: the state of that spare object, once it has one. */
  private readonly spares = new Map<Bean, BeanState | undefined>();
  private observersDone: Promise<void> | undefined;
  private readonly saved: Map<string, unknown>;
  private readonly live = new Map<string, BeanState>();

  /** @param saved Undefined for a context that begins in this request. */
  constructor(
    private readonly scope: StoredScope,
    private readonly request: object,
    saved: BeanStates | undefined,
  ) {
    super();
    this.hasBegun = saved !== undefined;
    this.saved = new Map(saved);
  }

  /** Throws if a bean holds something that cannot be stored. */
  get isChanged(): boolean {
    return this.hasEvicted || [...this.live.values()].some((state) => state.isChanged);
  }

  begin(): void {
    if (this.hasBegun) return;
    this.hasBegun = true;
    this.observersDone = this.scope.announcer.beginNow(this.request);
  }

  override obtain(bean: Bean, create: (owner: Lifetime) => Eventually<ManagedInstance>): Eventually<ManagedInstance> {
    this.begin();
    return super.obtain(bean, (owner) =>
      andThen(create(owner), (made) =>
        andThen(
          this.judgeInitialState(bean, () => create(owner)),
          () => made,
        ),
      ),
    );
  }

  override evict(bean: Bean): Eventually<void> {
    const name = storedNameOf(bean);
    if (this.saved.has(name)) this.scope.destructible.get(name)?.();
    if (this.saved.delete(name)) this.hasEvicted = true;
    this.live.delete(name);
    return super.evict(bean);
  }

  stateFor(bean: Bean, dependencies: readonly unknown[]): BeanState {
    if (this.spares.has(bean)) {
      // Like any object in the middle of a bean's life, it gets neither of the lifecycle callbacks.
      const spare = new BeanState(bean.label, {}, dependencies, () => false);
      this.spares.set(bean, spare);
      return spare;
    }
    const name = storedNameOf(bean);
    const isFinal = () => this.endsWithRequest || this.live.get(name) !== state;
    const state: BeanState = new BeanState(bean.label, this.saved.get(name), dependencies, isFinal);
    this.live.set(name, state);
    return state;
  }

  /** State that this request did not use is passed on as it is, also that of classes which this build lacks. */
  snapshot(): BeanStates {
    const states = new Map(this.saved);
    for (const [name, state] of this.live) if (state.isBuilt) states.set(name, state.encode());
    return states;
  }

  /** Never fails. */
  async leave(): Promise<void> {
    await this.observersDone;
    if (!this.endsWithRequest || !this.hasBegun) return this.end();
    for (const name of [...this.saved.keys()]) {
      try {
        await this.scope.destructible.get(name)?.();
      } catch (error) {
        logFailure(`Destroying ${name} failed`, error);
      }
    }
    return this.scope.announcer.end(this, this.request);
  }

  /** Initial values need no saving if the next request's constructor will give the same. A random token's will not. */
  private judgeInitialState(bean: Bean, buildSpare: () => Eventually<unknown>): Eventually<void> {
    const { initialStates } = this.scope;
    const state = this.live.get(storedNameOf(bean));
    if (state?.initial === undefined) return undefined;
    const judge = () => {
      if (!initialStates.repeats(bean, state.initial)) state.markChanged();
    };
    if (initialStates.has(bean)) return judge();
    this.spares.set(bean, undefined);
    const built = attempt(
      () => andThen(buildSpare(), () => undefined),
      // The bean itself was built. With nothing to compare it with, it is saved.
      () => void this.spares.set(bean, undefined),
    );
    return andThen(built, () => {
      initialStates.set(bean, this.spares.get(bean)?.initial);
      this.spares.delete(bean);
      judge();
    });
  }
}
