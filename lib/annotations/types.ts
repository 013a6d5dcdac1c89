/**
 * A decorator that compiles on a class, method, property or parameter. Start-up reports one that stands where it can
 * have no effect.
 */
export type AnyDecorator = ClassDecorator & MethodDecorator & PropertyDecorator & ParameterDecorator;

/** What `Secure({ role: 'admin' })` returns: a decorator, and also a value for `select()` and for stereotypes. */
export type Annotation<M = unknown> = AnyDecorator & {
  /** The values that it was called with, completed by its `defaults`. */
  readonly members: M;
  /** What was called to make this annotation: `Secure({}).annotationType === Secure`. */
  readonly annotationType: {
    /** The name that it was defined with, without the `@`. */
    readonly name: string;
  };
};

/**
 * What a `define` function returns, such as `Secure`. Call it to annotate something. `M` is the type of its members:
 * one primitive or plain object, compared by value.
 */
export interface AnnotationType<M = void> {
  // eslint-disable-next-line @typescript-eslint/no-invalid-void-type -- `void` is how a type says it has no members
  (...members: [M] extends [void] ? [] : object extends M ? [members?: M] : [members: M]): Annotation<M>;
  /** The name that it was defined with, which messages and beans.xml use. */
  readonly name: string;
}

/** How a qualifier or an interceptor binding is matched and inherited. */
export interface AnnotationOptions<M> {
  /** Members that are only data, and are left out when annotations are matched; `true` for all of them. */
  nonbinding?: readonly (keyof M)[] | true;
  /** Values for the members that a use leaves out. */
  defaults?: Partial<M>;
  /** Whether subclasses get it. By default bindings are inherited and qualifiers are not. */
  inherited?: boolean;
}
