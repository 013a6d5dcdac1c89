// The rules of resolution, written for reading and sharing nothing with the library.

export interface BeanSpec {
  readonly name: string;
  /** An abstract type, or an earlier bean. */
  readonly parent: string;
  readonly implementsToken: boolean;
  readonly qualifiers: readonly string[];
  readonly kind: 'ordinary' | 'alternative' | 'reserve';
  readonly specializes: boolean;
  readonly isProduct: boolean;
  readonly priority: number | undefined;
  readonly selectedByRoot: boolean;
  readonly selectedBy: readonly number[];
  readonly module: number;
  readonly exported: boolean;
}

export interface ModuleSpec {
  readonly imports: readonly number[];
  readonly reExports: boolean;
  readonly global: boolean;
}

export interface PointSpec {
  readonly module: number;
  readonly type: string;
  readonly qualifiers: readonly string[];
}

export class Model {
  constructor(
    private readonly modules: readonly ModuleSpec[],
    private readonly beans: readonly BeanSpec[],
  ) {}

  /** One name is the bean injected. None is unsatisfied, and more are ambiguous. */
  single(point: PointSpec): string[] {
    const matches = this.matches(point, point.qualifiers.length > 0 ? point.qualifiers : ['Default']);
    const own = point.qualifiers.every((qualifier) => qualifier === 'Default') ? this.nestsOwn(point) : undefined;
    let candidates = matches;
    if (own && own.kind !== 'reserve' && this.qualifiersOf(own).includes('Default'))
      candidates = matches.filter((bean) => bean === own || bean.kind === 'alternative');
    else if (own && matches.length === 0) candidates = [own];
    return this.tieBreak(candidates, point.module).map(({ name }) => name);
  }

  all(point: PointSpec): BeanSpec[] {
    return this.matches(point, point.qualifiers);
  }

  isEnabled(bean: BeanSpec): boolean {
    return this.isSelectedAnywhere(bean) && !this.specializerOf(bean);
  }

  private matches({ type, module }: PointSpec, wanted: readonly string[]): BeanSpec[] {
    return this.beans.filter(
      (bean) =>
        this.isAvailable(bean, module) &&
        this.typesOf(bean).includes(type) &&
        wanted.every((qualifier) => this.qualifiersOf(bean).includes(qualifier)),
    );
  }

  private nestsOwn({ type, module }: PointSpec): BeanSpec | undefined {
    const provider = this.beans.find((bean) => bean.name === type && !bean.isProduct && this.nestSees(module, bean));
    const bean = provider && (this.specializerOf(provider) ?? provider);
    return bean && this.isAvailable(bean, module) ? bean : undefined;
  }

  private tieBreak(candidates: readonly BeanSpec[], module: number): readonly BeanSpec[] {
    const ranks: ((bean: BeanSpec) => boolean)[] = [
      (bean) => bean.kind === 'alternative' && bean.selectedBy.includes(module),
      (bean) => bean.kind === 'alternative' && bean.selectedByRoot,
      (bean) => bean.kind === 'alternative',
      (bean) => bean.kind === 'ordinary',
      (bean) => bean.kind === 'reserve',
    ];
    const best = ranks.map((isOfRank) => candidates.filter(isOfRank)).find((beans) => beans.length > 0) ?? [];
    if (best.some(({ kind, priority }) => kind === 'ordinary' || priority === undefined)) return best;
    return best.filter((bean) => best.every((other) => other.priority! <= bean.priority!));
  }

  private isAvailable(bean: BeanSpec, module: number): boolean {
    if (!this.isEnabled(bean)) return false;
    if (bean.kind === 'alternative') {
      if (bean.selectedByRoot || bean.priority !== undefined) return true;
      if (!bean.selectedBy.includes(module)) return false;
    }
    return bean.specializes || this.nestSees(module, bean);
  }

  private nestSees(module: number, bean: BeanSpec): boolean {
    const offers = (index: number): boolean =>
      index === bean.module || (this.modules[index].reExports && this.modules[index].imports.some(offers));
    const isOffered = this.modules.some(
      ({ global }, index) =>
        index !== module && (global || this.modules[module].imports.includes(index)) && offers(index),
    );
    return bean.module === module || (bean.exported && isOffered);
  }

  private isSelectedAnywhere({ kind, priority, selectedByRoot, selectedBy }: BeanSpec): boolean {
    return kind !== 'alternative' || priority !== undefined || selectedByRoot || selectedBy.length > 0;
  }

  private specializerOf(bean: BeanSpec): BeanSpec | undefined {
    const child = this.beans.find(({ specializes, parent }) => specializes && parent === bean.name);
    return child && (this.specializerOf(child) ?? (this.isSelectedAnywhere(child) ? child : undefined));
  }

  private parentOf(bean: BeanSpec): BeanSpec | undefined {
    return this.beans.find(({ name }) => name === bean.parent);
  }

  private typesOf(bean: BeanSpec): string[] {
    const parent = this.parentOf(bean);
    const above = parent ? this.typesOf(parent) : [bean.parent, 'Base'];
    return [bean.name, ...above, ...(bean.implementsToken ? ['Token'] : [])];
  }

  private qualifiersOf(bean: BeanSpec): readonly string[] {
    if (bean.specializes) return [...bean.qualifiers, ...this.qualifiersOf(this.parentOf(bean)!)];
    return ['Any', ...(bean.qualifiers.length > 0 ? bean.qualifiers : ['Default'])];
  }
}
