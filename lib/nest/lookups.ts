import type { ContextId } from '@nestjs/core';
import { builtInTypeOf, type Token } from '../annotations/bean-type.js';
import { withoutWaiting } from '../container/container.js';
import { soleWinner } from '../container/lookup.js';
import { isBuiltByLibrary } from '../deployment/graph/edges.js';
import type { Archive } from '../deployment/input.js';
import type { Bean } from '../deployment/model.js';
import { isLiveAlias } from '../deployment/resolution/aliases.js';
import { NONE } from '../helpers/collections.js';
import type { Application } from './application.js';
import { unboxed, type Wiring } from './wiring.js';

interface Detour {
  /** Nest may know the token as a controller's or an enhancer's, which resolution does not see. */
  readonly triesNestFirst: boolean;
  readonly winner: () => Bean;
}

/** Makes `app.get()` and `ModuleRef` give what an unqualified point would get. */
export class Lookups {
  constructor(
    private readonly application: Application,
    private readonly wiring: Wiring,
  ) {}

  get(token: Token, from: Archive | undefined, askNest: () => unknown): unknown {
    const { application } = this;
    if (builtInTypeOf(token) === 'Event' && !application.deployment.resolver.overrideOf(token))
      return application.events.unqualified;
    const detour = this.detour(token, from);
    if (!detour) return askNest();
    try {
      if (detour.triesNestFirst) return askNest();
    } catch (error) {
      rethrowUnlessUnknown(error);
    }
    const bean = detour.winner();
    return withoutWaiting(application.obtain(bean, { owner: application.lifetime }), bean).value;
  }

  async resolve(
    token: Token,
    from: Archive | undefined,
    contextId: ContextId,
    askNest: () => Promise<unknown>,
  ): Promise<unknown> {
    const { application } = this;
    const detour = this.detour(token, from);
    if (!detour) return askNest();
    try {
      if (detour.triesNestFirst) return await askNest();
    } catch (error) {
      rethrowUnlessUnknown(error);
    }
    const bean = detour.winner();
    if (bean.requestBound || bean.scope === 'transient')
      return unboxed(bean, (await this.wiring.providerOf(bean).load(contextId)).value);
    return (await application.obtain(bean, { owner: application.lifetime })).value;
  }

  /** Undefined where Nest's own answer, or its own error, is the right one. */
  private detour(token: Token, from: Archive | undefined): Detour | undefined {
    if (from?.mode === 'none' || token === Object) return undefined;
    const { deployment } = this.application;
    const query = { token, qualifiers: NONE, from };
    const { winners, nestProvider } = deployment.resolver.resolve(query);
    const [first] = winners;
    if (!first) return undefined;
    const provider = deployment.resolver.nestLookup(query);
    // Nest looks for a shared bean only in the module that holds it.
    const isIntact = provider?.form === 'alias' ? isLiveAlias(provider) : !from?.shared.has(token);
    if (winners.length === 1 && first === nestProvider && isIntact && !isBuiltByLibrary(first)) return undefined;
    return { triesNestFirst: provider === undefined, winner: () => soleWinner(query, winners, deployment) };
  }
}

function rethrowUnlessUnknown(error: unknown): void {
  if ((error as object).constructor.name !== 'UnknownElementException') throw error;
}
