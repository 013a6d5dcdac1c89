import { includesAll, matchKeyOf } from '../../annotations/annotation.js';
import type { Token } from '../../annotations/bean-type.js';
import { Any, Default, isUnqualified } from '../../annotations/qualifiers.js';
import type { Annotation } from '../../annotations/types.js';
import { append, NONE } from '../../helpers/collections.js';
import { isLastResort } from '../discovery/bean-defining.js';
import { orDefault } from '../discovery/bean-facts.js';
import type { Archive } from '../input.js';
import { isWrapper, type Bean } from '../model.js';
import { isApplicationWide, rankOf, RANKS, survivorsOf } from './ranking.js';
import { Visibility } from './visibility.js';

export interface Query {
  readonly token: Token;
  readonly qualifiers: readonly Annotation[];
  /** Undefined for the whole application. */
  readonly from: Archive | undefined;
  /** The bean that holds the point. */
  readonly asker?: Bean | undefined;
}

export interface Resolution {
  /** None is unsatisfied, and several are ambiguous. */
  readonly winners: readonly Bean[];
  /** The winners and those that they beat. */
  readonly candidates: readonly Bean[];
  /** What Nest by itself would inject, with aliases followed. */
  readonly nestProvider: Bean | undefined;
}

/** Typesafe resolution: which beans answer a type and qualifiers, seen from a module. */
export class Resolver {
  readonly visibility: Visibility;
  private readonly byType = new Map<Token, Bean[]>();
  private readonly byQualifier = new Map<string, Bean[]>();
  /** The types for which something outranks an ordinary bean. At any other, Nest's own provider simply wins. */
  private readonly contested = new Set<Token>();
  private readonly aliased = new Set<Token>();
  private readonly overridden = new Map<Token, Bean>();
  private readonly aliasesInProgress = new Set<Bean>();

  constructor(private readonly beans: readonly Bean[]) {
    this.visibility = new Visibility(beans);
    for (const bean of beans) {
      if (bean.role === 'entry') continue;
      for (const type of bean.types) append(this.byType, type, bean);
      if (bean.disabled !== undefined) continue;
      if (bean.form === 'alias') this.aliased.add(bean.provider.token);
      if (bean.provider.override && !bean.producer) this.overridden.set(bean.provider.token, bean);
      if (bean.selection) for (const type of bean.types) this.contested.add(type);
      for (const qualifier of bean.qualifiers)
        if (isSelective(qualifier)) append(this.byQualifier, matchKeyOf(qualifier), bean);
    }
  }

  /** Every provider and producer of the type, usable or not. */
  ofType(token: Token): readonly Bean[] {
    return token === Object ? this.beans.filter(({ role }) => role === 'bean') : (this.byType.get(token) ?? NONE);
  }

  resolve(query: Query): Resolution {
    const { token, from } = query;
    if (!isUnqualified(query.qualifiers)) return this.choose(this.candidates(query), query, undefined);

    const provider = this.nestLookup(query);
    const nestProvider = this.followAliases(query).provider;
    const own = provider && this.usableFor(provider, query);
    if (own && provider.provider.override) return { winners: [own], candidates: [own], nestProvider };
    // An alias is an explicit choice, whatever qualifiers its target has.
    if (
      own &&
      rankOf(own, from) !== RANKS.reserve &&
      (provider.form === 'alias' || includesAll(own.qualifiers, orDefault(NONE)))
    ) {
      const rivals = this.contested.has(token)
        ? this.matches(query).filter((bean) => bean !== own && rankOf(bean, from) > RANKS.ordinary)
        : NONE;
      return this.choose([own, ...rivals], query, nestProvider);
    }
    const matches = this.candidates(query, own);
    const override = own ? undefined : this.overridden.get(token);
    if (override && matches.length > 0) return { winners: [override], candidates: matches, nestProvider };
    return this.choose(matches, query, nestProvider);
  }

  /** What most unqualified points get: Nest's own provider of the token, when nothing could change or rival it. */
  undisputed(token: Token, from: Archive): Bean | undefined {
    const bean = this.contested.has(token) ? undefined : this.visibility.providerOf(token, from);
    if (!bean || bean.disabled !== undefined || bean.form === 'alias' || bean.provider.override) return undefined;
    const { qualifiers, typed, reserve, specializes } = bean.traits;
    const isOrdinary = qualifiers.length === 0 && !typed && !reserve && !specializes && !bean.selection;
    return isOrdinary && !isWrapper(bean) && bean.scope !== 'dependent' && !bean.dormant ? bean : undefined;
  }

  /** The matches that compete. If there are none, `own` answers for its token, whatever its qualifiers. */
  private candidates(query: Query, own?: Bean): readonly Bean[] {
    const matches = this.matches(query);
    const preferred = matches.filter((bean) => bean.provider.token === query.token || !isLastResort(bean));
    return preferred.length > 0 ? preferred : own ? [own] : matches;
  }

  /** What a test put in the place of the token, wherever that is provided. */
  overrideOf(token: Token): Bean | undefined {
    return this.overridden.get(token);
  }

  /** The enabled, visible beans that fit, before any tie-break, in registration order. */
  matches({ token, qualifiers, from }: Query): Bean[] {
    const wanted = orDefault(qualifiers);
    const found = new Map<unknown, Bean>();
    for (const bean of this.fewestCandidates(token, qualifiers)) {
      if (bean.disabled !== undefined || (bean.role !== 'bean' && bean.role !== 'plain')) continue;
      if ((token !== Object && !bean.types.includes(token)) || !this.isVisible(bean, from)) continue;
      const target = bean.form === 'alias' ? this.targetOf(bean) : bean;
      if (!target || !includesAll(target.qualifiers, wanted)) continue;
      const { recipe } = target.provider;
      const instance = target.form === 'value' && typeof recipe === 'object' ? recipe : target;
      if (!found.has(instance)) found.set(instance, target);
    }
    return [...found.values()];
  }

  isVisible(bean: Bean, from: Archive | undefined): boolean {
    return rankOf(bean, from) !== RANKS.unselected && (isApplicationWide(bean) || this.visibility.sees(from, bean));
  }

  /** What an alias stands for, resolved like any point in its module. */
  targetOf(alias: Bean): Bean | undefined {
    const token = alias.points[0]?.token;
    if (token === undefined || this.aliasesInProgress.has(alias)) return undefined;
    this.aliasesInProgress.add(alias);
    const { winners } = this.resolve({ token, qualifiers: NONE, from: alias.archive, asker: alias });
    this.aliasesInProgress.delete(alias);
    return winners.length === 1 ? winners[0] : undefined;
  }

  /** The provider that Nest would find for the token. It never gives a provider itself. */
  nestLookup({ token, from, asker }: Query): Bean | undefined {
    return asker && !asker.producer && asker.provider.token === token
      ? undefined
      : this.visibility.providerOf(token, from);
  }

  /** Where Nest's own search ends: at a provider, or at the token that it cannot find. */
  followAliases(query: Query): { readonly token: Token; readonly provider: Bean | undefined } {
    const seen = new Set<Bean>();
    let { token } = query;
    let provider = this.nestLookup(query);
    while (provider?.form === 'alias' && !seen.has(provider)) {
      seen.add(provider);
      const next = provider.points[0]?.token;
      provider = next === undefined ? undefined : this.visibility.providerOf(next, provider.archive);
      token = next ?? token;
    }
    return { token, provider };
  }

  /** The bean that answers for a provider's own token, if any does. */
  private usableFor(provider: Bean, { token, from }: Query): Bean | undefined {
    if (provider.specializedBy)
      return this.isVisible(provider.specializedBy, from) ? provider.specializedBy : undefined;
    if (provider.disabled !== undefined) return undefined;
    if (provider.form === 'alias') return this.targetOf(provider);
    const isWrapperOnly =
      provider.role === 'decorator' || (provider.role === 'interceptor' && provider.scope === 'dependent');
    const hidesToken =
      provider.traits.typed !== undefined && !provider.types.includes(token) && token === provider.declared;
    return isWrapperOnly || hidesToken || rankOf(provider, from) === RANKS.unselected ? undefined : provider;
  }

  private fewestCandidates(token: Token, qualifiers: readonly Annotation[]): readonly Bean[] {
    const selective = this.aliased.has(token) ? undefined : qualifiers.find(isSelective);
    if (!selective) return this.ofType(token);
    const qualified = this.byQualifier.get(matchKeyOf(selective)) ?? NONE;
    return token === Object || qualified.length < this.ofType(token).length ? qualified : this.ofType(token);
  }

  private choose(candidates: readonly Bean[], { from }: Query, nestProvider: Bean | undefined): Resolution {
    const survivors = survivorsOf(candidates, from);
    return {
      winners: survivors.length > 1 ? this.withoutShadowed(survivors, from) : survivors,
      candidates,
      nestProvider,
    };
  }

  /** Of one token's providers in several modules, Nest lets a module see only the nearest. */
  private withoutShadowed(beans: readonly Bean[], from: Archive | undefined): Bean[] {
    const nearest = new Map<unknown, Bean>();
    const distinct: Bean[] = [];
    for (const bean of beans) {
      const { token } = bean.provider;
      // A string token says nothing of the class: two modules may mean different things by it.
      if (
        typeof token !== 'function' ||
        (token !== (bean.producer?.declaring ?? bean).declared && bean.form === 'class')
      )
        distinct.push(bean);
      else {
        const key = bean.producer?.member ?? token;
        if (!nearest.has(key) || this.visibility.providerOf(token, from)?.provider === bean.provider)
          nearest.set(key, bean);
      }
    }
    return [...nearest.values(), ...distinct];
  }
}

const isSelective = ({ annotationType }: Annotation): boolean => annotationType !== Default && annotationType !== Any;
