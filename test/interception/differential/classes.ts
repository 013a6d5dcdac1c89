import fc from 'fast-check';

/** What a generated member does. Each notes its call in `effects`, so that a skipped or repeated call shows. */
const BODIES = {
  pure: 'return [...arguments];',
  reads: 'return this.count + n;',
  writes: 'this.count += n; return this.count;',
  readsPrivate: 'return this.#secret + n;',
  writesPrivate: 'return (this.#secret += n);',
  usesAccessor: 'this.doubled = n; return this.doubled;',
  callsOther: 'return n > 0 ? this.OTHER(n - 1) : this.count;',
  detachesOther: 'return n > 0 ? [n - 1].map(this.OTHER, this) : [];',
  callsSuper: 'return [super.NAME?.(n), this.count];',
  derives: 'return n > 0 ? Object.assign(Object.create(this), { count: 50 }).OTHER(n - 1) : this.count;',
  throws: 'throw new RangeError(`refused ${n}`);',
  returnsNothing: 'this.count++;',
  returnsThenable: 'return { then: (resolve) => { effects.push("started"); resolve(this.count + n); } };',
  returnsThis: 'this.count++; return this;',
};
type Body = keyof typeof BODIES;

const FORMS = {
  method: (name: string, body: string) => `${name}(n) { ${body} }`,
  bound: (name: string, body: string) => `${name}(n) { ${body} }`,
  async: (name: string, body: string) => `async ${name}(n) { await null; ${body} }`,
  generator: (name: string, body: string) => `*${name}(n) { yield this.count; ${body} }`,
  asyncGenerator: (name: string, body: string) => `async *${name}(n) { yield this.count; ${body} }`,
  arrow: (name: string, body: string) => `${name} = (n) => { ${body.replace('[...arguments]', '[n]')} };`,
};

export const NAMES = ['a', 'b', 'c'] as const;

const member = fc.record({
  form: fc.constantFrom(...(Object.keys(FORMS) as (keyof typeof FORMS)[])),
  body: fc.constantFrom(...(Object.keys(BODIES) as Body[])),
  other: fc.constantFrom(...NAMES),
  hasBinding: fc.boolean(),
});

const layer = fc.record({
  joins: fc.constantFrom('extends', 'mixin'),
  members: fc.record({ a: member, b: member, c: member }, { requiredKeys: [] }),
});

/** A base class with every member, and up to two subclasses or mixins that override some. */
export const hierarchies = fc.tuple(fc.record({ a: member, b: member, c: member }), fc.array(layer, { maxLength: 2 }));
export type Hierarchy = typeof hierarchies extends fc.Arbitrary<infer T> ? T : never;

export function build([base, layers]: Hierarchy, effects: unknown[], binding: MethodDecorator): new () => any {
  return [{ joins: 'extends', members: base }, ...layers].reduce<any>((parent, { joins, members }, depth) => {
    const entries = Object.entries(members);
    const written = entries.map(([name, { form, body, other }]) => {
      // Only a method's own `return this` is swapped for the reference: the manual lists the rest under identity.
      const canReturnThis = form === 'method' || form === 'bound' || form === 'async';
      const code = BODIES[body === 'returnsThis' && !canReturnThis ? 'writes' : body];
      const noted = `effects.push("${name}${depth}"); ${code.replace('OTHER', other).replace('NAME', name)}`;
      return FORMS[form](name, noted);
    });
    const bindings = entries.flatMap(([name, { form }]) =>
      form === 'bound' ? `this.${name} = this.${name}.bind(this);` : [],
    );
    const source = `class ${joins === 'mixin' ? '' : `Layer${depth}`} extends Parent {
      #secret = ${depth};
      count = 1;
      constructor() { super(); ${bindings.join(' ')} }
      get doubled() { return this.count * 2; }
      set doubled(value) { this.count = value / 2; }
      get secret() { return this.#secret; }
      ${written.join('\n')}
    }`;
    // #private members and arrows exist only in source
    const type = new Function('Parent', 'effects', `return ${source}`)(parent, effects);
    for (const [name, { form, hasBinding }] of entries) {
      if (hasBinding && form !== 'arrow')
        binding(type.prototype, name, Object.getOwnPropertyDescriptor(type.prototype, name)!);
    }
    return type;
  }, Object);
}
