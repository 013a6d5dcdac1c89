import type { Type } from '@nestjs/common';
import type { BeanType, Token } from '../annotations/bean-type.js';
import type { Annotation } from '../annotations/types.js';
import type { Held } from '../contexts/store.js';
import type { Deployment } from '../deployment/deploy.js';
import type { Bean, Point } from '../deployment/model.js';
import { ambiguous, unsatisfied } from '../deployment/resolution/near-misses.js';
import { survivorsOf } from '../deployment/resolution/ranking.js';
import type { Query } from '../deployment/resolution/resolver.js';
import type { Lifetime } from '../lifecycle/lifetime.js';
import { AmbiguousResolutionError, UnsatisfiedResolutionError } from '../lookup/errors.js';
import { Handle, Instance } from '../lookup/instance.js';
import { readSelection } from '../lookup/selection.js';
import { toProblem } from '../problems/format.js';
import type { Instances } from './instances.js';
import { now, type Order, type Supply } from './supply.js';

/** What a lookup shares with the children that `select()` makes. */
export class LookupRoot {
  private readonly objects = new WeakMap<object, Lifetime>();
  private readonly primitives = new Map<unknown, Lifetime>();

  /** With no `point`, the lookup sees the whole application. */
  constructor(
    readonly supply: Supply,
    readonly instances: Instances,
    readonly owner: Lifetime,
    readonly point: Point | undefined,
  ) {}

  note(bean: Bean, { value, lifetime }: Held): unknown {
    if (!lifetime || bean.dormant) return value;
    if (Object(value) === value) this.objects.set(value as object, lifetime);
    else if (lifetime.hasWork) this.primitives.set(value, lifetime);
    return value;
  }

  take(value: unknown): Lifetime | undefined {
    const lifetime = this.objects.get(value as object) ?? this.primitives.get(value);
    this.primitives.delete(value);
    return lifetime;
  }
}

export function soleWinner(query: Query, winners: readonly Bean[], { resolver, beans }: Deployment): Bean {
  const [winner] = winners;
  if (!winner) throw new UnsatisfiedResolutionError(toProblem(unsatisfied(query, resolver, beans)).message);
  if (winners.length > 1) throw new AmbiguousResolutionError(toProblem(ambiguous(query, winners)).message);
  return winner;
}

export class Lookup<T> extends Instance<T> {
  private readonly query: Query;
  private readonly order: Order;
  private resolved: { readonly deployment: Deployment; readonly winners: readonly Bean[] } | undefined;

  constructor(
    private readonly root: LookupRoot,
    token: Token,
    qualifiers: readonly Annotation[],
  ) {
    super();
    this.query = { token, qualifiers, from: root.point?.owner.archive };
    this.order = { owner: root.owner, site: { token, qualifiers, point: root.point } };
  }

  get(): T {
    return this.getBean(this.winner());
  }

  async resolve(): Promise<T> {
    return this.resolveBean(this.winner());
  }

  select(...qualifiers: Annotation[]): Instance<T>;
  select<U extends T>(type: BeanType<U>, ...qualifiers: Annotation[]): Instance<U>;
  select(...args: unknown[]): Instance<T> {
    const { token = this.query.token, qualifiers } = readSelection(this.query.qualifiers, args);
    return new Lookup(this.root, token, qualifiers);
  }

  isUnsatisfied(): boolean {
    return this.winners().length === 0;
  }

  isAmbiguous(): boolean {
    return this.winners().length > 1;
  }

  isResolvable(): boolean {
    return this.winners().length === 1;
  }

  async destroy(instance: T): Promise<void> {
    const { supply, instances } = this.root;
    const lifetime = this.root.take(instance);
    if (lifetime) return lifetime.end();
    const scoped = instances.beanBehind(instance);
    if (scoped) return supply.contexts.storeFor(scoped).evict(scoped);
    const shared = this.beans().find(
      (bean) => ['singleton', 'application'].includes(bean.scope) && supply.host.peek(bean)?.value === instance,
    );
    if (shared)
      throw new Error(
        `${shared.label} has one instance for the life of the application, which cannot be destroyed early.`,
      );
  }

  getHandle(): Handle<T> {
    return new BeanHandle(this, this.winner());
  }

  handles(): Iterable<Handle<T>> {
    return {
      [Symbol.iterator]: () =>
        this.beans()
          .map((bean) => new BeanHandle(this, bean))
          .values(),
    };
  }

  *[Symbol.iterator](): Iterator<T> {
    const seen = new Set<unknown>();
    for (const bean of this.beans()) {
      const value = this.getBean(bean);
      if (!seen.has(value)) yield value;
      if (Object(value) === value) seen.add(value);
    }
  }

  getBean(bean: Bean): T {
    return this.root.note(bean, now(this.root.supply.obtain(bean, this.order), bean)) as T;
  }

  async resolveBean(bean: Bean): Promise<T> {
    return this.root.note(bean, await this.root.supply.obtainReady(bean, this.order)) as T;
  }

  private beans(): readonly Bean[] {
    const survivors = survivorsOf(this.root.supply.deployment.resolver.matches(this.query), this.query.from);
    return survivors.length > 0 ? survivors : this.winners();
  }

  private winners(): readonly Bean[] {
    const { deployment } = this.root.supply;
    if (this.resolved?.deployment !== deployment)
      this.resolved = { deployment, winners: deployment.resolver.resolve(this.query).winners };
    return this.resolved.winners;
  }

  private winner(): Bean {
    return soleWinner(this.query, this.winners(), this.root.supply.deployment);
  }
}

class BeanHandle<T> extends Handle<T> {
  readonly beanClass: Type | undefined;
  readonly name: string | undefined;
  readonly qualifiers: readonly Annotation[];
  private obtained: { readonly value: T } | undefined;
  private isDestroyed = false;

  constructor(
    private readonly lookup: Lookup<T>,
    private readonly bean: Bean,
  ) {
    super();
    this.beanClass = bean.model.type as Type | undefined;
    this.name = bean.name;
    this.qualifiers = bean.qualifiers;
  }

  get(): T {
    this.assertLive();
    return (this.obtained ??= { value: this.lookup.getBean(this.bean) }).value;
  }

  async resolve(): Promise<T> {
    this.assertLive();
    return (this.obtained ??= { value: await this.lookup.resolveBean(this.bean) }).value;
  }

  async destroy(): Promise<void> {
    const isShared = this.bean.scope === 'singleton' || this.bean.scope === 'nest-request';
    if (!this.obtained || this.isDestroyed || isShared) return;
    this.isDestroyed = this.bean.scope !== 'application';
    await this.lookup.destroy(this.obtained.value);
  }

  close(): Promise<void> {
    return this.destroy();
  }

  private assertLive(): void {
    if (this.isDestroyed) throw new Error(`This handle's ${this.bean.label} has been destroyed. Get a new handle.`);
  }
}
