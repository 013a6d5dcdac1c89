import { logFailure } from '../helpers/log.js';
import { andThen, attempt, inOrder, type Eventually } from '../helpers/promises.js';

/**
 * What has to be destroyed with an object: its own callback, and then what it owns, newest first.
 * A lifetime joins its parent only once it has something to destroy, so the rest can be collected.
 */
export class Lifetime {
  private owned: Set<Lifetime> | undefined;
  private finalizer: { readonly label: string; readonly run: () => Eventually<void> } | undefined;
  private ending: Promise<void> | undefined;

  /** @param spansRequests What it owns is built in one request, and goes on to serve others. */
  constructor(
    private readonly parent?: Lifetime,
    readonly spansRequests: boolean = parent?.spansRequests ?? false,
  ) {}

  get hasWork(): boolean {
    return this.finalizer !== undefined || this.owned !== undefined;
  }

  isWithin(other: Lifetime): boolean {
    return this === other || this.parent?.isWithin(other) === true;
  }

  onEnd(label: string, run: () => Eventually<void>): void {
    this.finalizer = { label, run };
    // Move to the end of the parent's list, so that this is destroyed before the dependencies built on its behalf.
    this.parent?.owned?.delete(this);
    this.parent?.adopt(this);
  }

  /** Never throws: one failing destructor must not stop the rest. A second caller waits with the first. */
  end(): Eventually<void> {
    if (this.ending || !this.hasWork) return this.ending;
    const { finalizer } = this;
    this.finalizer = undefined;
    const finalized =
      finalizer && attempt(finalizer.run, (error) => logFailure(`Destroying ${finalizer.label} failed`, error));
    const ended = andThen(finalized, () => this.endOwned());
    return (this.ending = ended?.then(() => (this.ending = undefined)));
  }

  private adopt(child: Lifetime): void {
    const isFirst = !this.hasWork;
    (this.owned ??= new Set()).add(child);
    if (isFirst) this.parent?.adopt(this);
  }

  private disown(child: Lifetime): void {
    if (!this.owned?.delete(child) || this.owned.size > 0) return;
    this.owned = undefined;
    if (!this.finalizer && !this.ending) this.parent?.disown(this);
  }

  private endOwned(): Eventually<void> {
    const { owned } = this;
    this.owned = undefined;
    if (!owned) {
      this.parent?.disown(this);
      return undefined;
    }
    // A destructor may build something new, so look again afterwards.
    return andThen(
      inOrder([...owned].reverse(), (child) => child.end()),
      () => this.endOwned(),
    );
  }
}
