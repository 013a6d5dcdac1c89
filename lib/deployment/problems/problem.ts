/** One thing that is wrong with a deployment. */
export interface Problem {
  /** A stable word id with a heading in docs/problems.md, such as `unsatisfied-dependency`. */
  readonly code: string;
  /** The cause, the places and the fix, over several lines. */
  readonly message: string;
}

/** A problem as a check finds it. Findings with one code and summary are folded into one problem. */
export interface Finding {
  readonly code: string;
  /** One sentence that states the cause. */
  readonly summary: string;
  /** What the `allow` option names to accept it: a class, `Class.method`, a binding or a file. */
  readonly subject?: string;
  /** Narrower names that `allow` may use instead, such as the method that carries the binding. */
  readonly alsoNamed?: readonly string[];
  /** Labelled rows, such as `At`, `Needed by` and `Close`, each of one or more lines. */
  readonly details?: Readonly<Record<string, readonly string[]>>;
  readonly fix: string;
  /** Defaults to `error`. `allow` accepts warnings and `allowable` errors. */
  readonly severity?: 'error' | 'allowable' | 'warning';
}

export type Report = (finding: Finding) => void;
