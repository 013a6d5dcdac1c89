import type { Token } from '../../annotations/bean-type.js';
import { append, remember } from '../../helpers/collections.js';
import { isPassedOver } from '../discovery/exclusion.js';
import type { Archive } from '../input.js';
import type { Bean } from '../model.js';

/** What Nest by itself lets a module see. With no module, it is what `app.get()` sees. */
export class Visibility {
  private readonly own = new Map<Archive, Map<Token, Bean>>();
  private readonly exported = new Map<Token, Archive[]>();
  private readonly searchOrders = new Map<Archive, Map<Archive, number>>();
  private anywhere: Map<Token, Bean> | undefined;

  /** The modules that share beans which another one holds. */
  private readonly sharers: readonly Archive[];

  constructor(beans: readonly Bean[]) {
    for (const bean of beans) {
      const { archive, provider } = bean;
      if (bean.producer || bean.role === 'entry' || provider.override?.synthetic || isPassedOver(bean)) continue;
      remember(this.own, archive, () => new Map()).set(provider.token, bean);
      if (provider.role !== 'module' && archive.exports.has(provider.token))
        append(this.exported, provider.token, archive);
    }
    this.sharers = [...this.own.keys()].filter(({ shared }) => shared.size > 0);
    for (const archive of this.sharers) {
      for (const [token, holder] of archive.shared) {
        const bean = this.own.get(holder)?.get(token);
        if (bean) this.own.get(archive)?.set(token, bean);
        if (bean && archive.exports.has(token)) append(this.exported, token, archive);
      }
    }
  }

  /** The provider that Nest would find, whether or not it is enabled. */
  providerOf(token: Token, from: Archive | undefined): Bean | undefined {
    if (!from) return (this.anywhere ??= this.lastProviders()).get(token);
    const own = this.own.get(from)?.get(token);
    if (own) return own;
    const order = this.searchOrder(from);
    let first: Archive | undefined;
    let firstRank = Infinity;
    for (const archive of this.exported.get(token) ?? []) {
      const rank = order.get(archive) ?? Infinity;
      if (rank < firstRank) [first, firstRank] = [archive, rank];
    }
    return first && this.own.get(first)?.get(token);
  }

  /** An exported class exports its producers, and every module sees a synthetic bean. */
  sees(from: Archive | undefined, { archive, provider: { token }, producer }: Bean): boolean {
    if (!from || producer?.extension) return true;
    const offers = (module: Archive) => from === module || (module.exports.has(token) && this.imports(from, module));
    return offers(archive) || this.sharers.some((sharer) => sharer.shared.get(token) === archive && offers(sharer));
  }

  imports(from: Archive, archive: Archive): boolean {
    return this.searchOrder(from).has(archive);
  }

  private lastProviders(): Map<Token, Bean> {
    const last = new Map<Token, Bean>();
    for (const providers of this.own.values()) providers.forEach((bean, token) => last.set(token, bean));
    return last;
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
