import type { Token } from '../../annotations/bean-type.js';
import { append, remember } from '../../helpers/collections.js';
import { isPassedOver } from '../discovery/exclusion.js';
import type { Archive } from '../input.js';
import type { Bean } from '../model.js';

/** What Nest by itself lets a module see. With no module, it is what `app.get()` sees. */
export class Visibility {
  private readonly own = new Map<Archive, Map<Token, Bean>>();
  private readonly exported = new Map<Token, Bean[]>();
  private readonly searchOrders = new Map<Archive, Map<Archive, number>>();
  private anywhere: Map<Token, Bean> | undefined;

  constructor(beans: readonly Bean[]) {
    for (const bean of beans) {
      const { archive, provider } = bean;
      if (bean.producer || bean.role === 'entry' || provider.override?.synthetic || isPassedOver(bean)) continue;
      remember(this.own, archive, () => new Map()).set(provider.token, bean);
      if (provider.role !== 'module' && archive.exports.has(provider.token))
        append(this.exported, provider.token, bean);
    }
  }

  /** The provider that Nest would find, whether or not it is enabled. */
  providerOf(token: Token, from: Archive | undefined): Bean | undefined {
    if (!from)
      return (this.anywhere ??= new Map([...this.own.values()].flatMap((providers) => [...providers]))).get(token);
    const own = this.own.get(from)?.get(token);
    if (own) return own;
    const order = this.searchOrder(from);
    let first: Bean | undefined;
    let firstRank = Infinity;
    for (const bean of this.exported.get(token) ?? []) {
      const rank = order.get(bean.archive) ?? Infinity;
      if (rank < firstRank) [first, firstRank] = [bean, rank];
    }
    return first;
  }

  /** An exported class exports its producers. */
  sees(from: Archive | undefined, { archive, provider }: Bean): boolean {
    return !from || from === archive || (archive.exports.has(provider.token) && this.searchOrder(from).has(archive));
  }

  imports(from: Archive, archive: Archive): boolean {
    return this.searchOrder(from).has(archive);
  }

  /** The imported modules and those they re-export, depth first, as Nest searches them. */
  private searchOrder(from: Archive): Map<Archive, number> {
    return remember(this.searchOrders, from, () => {
      const order = new Map<Archive, number>();
      const visit = (archive: Archive): void => {
        if (order.has(archive)) return;
        order.set(archive, order.size);
        for (const imported of archive.imports) if (archive.exports.has(imported.type)) visit(imported);
      };
      from.imports.forEach(visit);
      return order;
    });
  }
}
