import type { Type } from '@nestjs/common';
import type { Annotation } from '../annotations/types.js';
import type { Bean } from '../deployment/model.js';
import { Handle } from './instance.js';

/** The lookup that a handle came from. */
interface Source<T> {
  getBean(bean: Bean): T;
  resolveBean(bean: Bean): Promise<T>;
  destroy(instance: T): Promise<void>;
}

export class BeanHandle<T> extends Handle<T> {
  readonly beanClass: Type | undefined;
  readonly name: string | undefined;
  readonly qualifiers: readonly Annotation[];
  readonly #source: Source<T>;
  readonly #bean: Bean;
  #obtained: { readonly value: T } | undefined;
  #resolving: Promise<T> | undefined;
  #isDestroyed = false;

  constructor(source: Source<T>, bean: Bean) {
    super();
    this.#source = source;
    this.#bean = bean;
    this.beanClass = bean.model.type as Type | undefined;
    this.name = bean.name;
    this.qualifiers = bean.qualifiers;
  }

  get(): T {
    this.assertLive();
    // A handle may be kept from one request to the next.
    if (this.#bean.requestBound) return this.#source.getBean(this.#bean);
    return (this.#obtained ??= { value: this.#source.getBean(this.#bean) }).value;
  }

  async resolve(): Promise<T> {
    this.assertLive();
    if (this.#bean.requestBound) return this.#source.resolveBean(this.#bean);
    // A reference is the same in every context, but the instance behind it has to be built in each.
    const isContextual = this.#bean.scope === 'contextual';
    if (this.#obtained && !isContextual) return this.#obtained.value;
    if (isContextual || !this.#resolving) {
      this.#resolving = this.#source
        .resolveBean(this.#bean)
        .then((value) => (this.#obtained ??= { value }).value)
        .finally(() => (this.#resolving = undefined));
    }
    return this.#resolving;
  }

  async destroy(): Promise<void> {
    if (this.#resolving) await this.#resolving.catch(() => undefined);
    const { scope } = this.#bean;
    const isDestructible = scope === 'dependent' || scope === 'transient' || scope === 'contextual';
    if (!this.#obtained || this.#isDestroyed || !isDestructible) return;
    this.#isDestroyed = true;
    await this.#source.destroy(this.#obtained.value);
  }

  close(): Promise<void> {
    return this.destroy();
  }

  private assertLive(): void {
    if (this.#isDestroyed) throw new Error(`This handle's ${this.#bean.label} has been destroyed. Get a new handle.`);
  }
}
