import { classify } from '../../codec/classify.js';
import { decodeValue } from '../../codec/decode.js';
import { encodeValue } from '../../codec/encode.js';
import { fieldPath, UnreadableValueError, UnstorableValueError } from '../../codec/format.js';
import type { Eventually } from '../../helpers/promises.js';
import type { Lifetime } from '../lifetime.js';
import { fieldsOf } from './format.js';

type Callback = (() => Eventually<void>) | undefined;

export const passivations = new WeakMap<Lifetime, BeanState>();

/** A stored bean has many objects in turn. Only the first gets `@PostConstruct()`, and only the last `@PreDestroy()`. */
export function callbacksDue(
  lifetime: Lifetime,
  instance: object,
  postConstruct: Callback,
  preDestroy: Callback,
): [Callback, Callback] {
  const passivation = passivations.get(lifetime);
  if (!passivation) return [postConstruct, preDestroy];
  return [
    passivation.restore(instance) ? undefined : postConstruct,
    preDestroy && (() => (passivation.isFinal() ? preDestroy() : undefined)),
  ];
}

const isObject = (value: unknown): boolean => Object(value) === value;

/** Moves one bean's fields between the session and the new object that each request builds for it. */
export class BeanState {
  /** Set once the object is fully built. One whose creation failed is never stored. */
  isBuilt = false;
  /** What the constructor put in the fields, as JSON. Noted only if the session lacks some of them. */
  initial: string | undefined;
  private instance: object | undefined;
  private readonly injected = new Map<string, unknown>();
  /** The fields as JSON before any use. Undefined if they must be saved even so. */
  private untouched: string | undefined;

  /**
   * @param saved Undefined for a bean that begins with this object.
   * @param dependencies What was injected. A field that holds one of them is not state.
   * @param isFinal Whether the bean ends with this object, and does not go back to the store.
   */
  constructor(
    private readonly label: string,
    private readonly saved: unknown,
    private readonly dependencies: readonly unknown[],
    readonly isFinal: () => boolean,
  ) {}

  /** Compares with the object itself, not with what was stored: a store may reorder keys, as `jsonb` does. */
  get isChanged(): boolean {
    return this.isBuilt && JSON.stringify(this.encode()) !== this.untouched;
  }

  markChanged(): void {
    this.untouched = undefined;
  }

  /** Gives a new object the stored state. False if there is none, so that the bean begins with this object. */
  restore(instance: object): boolean {
    if (!this.instance) {
      this.check(instance);
      this.instance = instance;
      for (const [key, value] of Object.entries(instance))
        if (value !== undefined && this.dependencies.includes(value)) this.injected.set(key, value);
      const stored = fieldsOf(this.saved === undefined ? {} : this.decode(), this.label);
      if (Object.keys(instance).some((key) => !stored.has(key) && !this.injected.has(key))) this.initial = this.text();
      this.assignTo(instance, stored);
      this.untouched = this.text();
    }
    return this.saved !== undefined;
  }

  encode(): unknown {
    const fields: Record<string, unknown> = { ...this.instance };
    for (const [key, dependency] of this.injected) {
      if (Object.is(fields[key], dependency)) Reflect.deleteProperty(fields, key);
      else if (isObject(dependency)) {
        const reason = 'it was injected, and has been replaced since';
        throw new UnstorableValueError(fieldPath(this.label, key), reason, 'Keep state in a field of its own.');
      }
    }
    return encodeValue(fields, { path: this.label });
  }

  private check(instance: object): void {
    if (['instance', 'plain', 'dictionary'].includes(classify(instance)) && Object.isExtensible(instance)) return;
    const reason = 'it is frozen, or keeps its state outside its fields';
    throw new UnstorableValueError(this.label, reason, 'Produce an ordinary object that has it in a field.');
  }

  /** Undefined for what cannot be stored. That is an error only if it is still there when the session is saved. */
  private text(): string | undefined {
    try {
      return JSON.stringify(this.encode());
    } catch {
      return undefined;
    }
  }

  private assignTo(instance: object, stored: ReadonlyMap<string, unknown>): void {
    for (const [key, value] of stored) {
      // In a newer build, the name may have gone to a dependency, a method or an accessor.
      const isTaken = isObject(this.injected.get(key)) || (key in instance && !Object.hasOwn(instance, key));
      if (!isTaken) Reflect.set(instance, key, value);
    }
  }

  private decode(): unknown {
    try {
      return decodeValue(this.saved);
    } catch (error) {
      throw new UnreadableValueError(this.label, (error as Error).message.replace(/\.$/, ''));
    }
  }
}
