/** Fits any place for the compiler. Start-up reports one that stands where it can have no effect. */
export type AnyDecorator = ClassDecorator & MethodDecorator & PropertyDecorator & ParameterDecorator;

/** `Secure({ role: 'admin' })`: a decorator, and also a value for `select()` and for stereotypes. */
export type Annotation<M = unknown> = AnyDecorator & {
  readonly members: M;
  /** What was called to make this annotation: `Secure({}).annotationType === Secure`. */
  readonly annotationType: { readonly name: string };
};

/** `Secure`. Members are one value, a primitive or a plain object, compared structurally. */
export interface AnnotationType<M = void> {
  // eslint-disable-next-line @typescript-eslint/no-invalid-void-type -- `void` is how a type says it has no members
  (...members: [M] extends [void] ? [] : object extends M ? [members?: M] : [members: M]): Annotation<M>;
  readonly name: string;
}

/** How a qualifier or an interceptor binding is matched and inherited. */
export interface AnnotationOptions<M> {
  /** Members left out of matching; `true` for all of them. */
  nonbinding?: readonly (keyof M)[] | true;
  /** Values for the members that a use leaves out. */
  defaults?: Partial<M>;
  /** Whether subclasses get it. By default bindings are inherited and qualifiers are not. */
  inherited?: boolean;
}
