import 'reflect-metadata';

import { processWide } from '../helpers/process-wide.js';
import type { Class, Key } from './bean-type.js';
import type { Annotation } from './types.js';

/** Annotations by parameter index. */
type ParameterRecords = ReadonlyMap<number, readonly Annotation[]>;

/** Records last as long as their classes, so their lists are replaced and never grown: `push` reserves spare room. */
interface Annotated {
  annotations: readonly Annotation[];
  parameters: ParameterRecords;
}

export interface MemberRecord extends Annotated {
  readonly key: Key;
  readonly isStatic: boolean;
}

/** The lists in which Nest's `@Inject()` and `@Optional()` note a parameter's index, but not its method. */
export const NEST_PARAMETER_LISTS = { inject: 'self:paramtypes', optional: 'optional:paramtypes' } as const;

/** How long those lists were when a member was annotated, from which each entry's method can be told. */
export interface Checkpoint extends Readonly<Record<keyof typeof NEST_PARAMETER_LISTS, number>> {
  readonly member: MemberRecord;
  /** -1 for an annotation on the member itself, which is applied after those on its parameters. */
  readonly index: number;
}

/** What is written on one class itself, without what it inherits. */
export interface ClassRecord extends Annotated {
  members: readonly MemberRecord[];
  checkpoints: readonly Checkpoint[];
}

const NOTHING: readonly never[] = [];
const NO_PARAMETERS: ParameterRecords = new Map();

// Keyed by prototype, which survives a class decorator that returns a proxy of the class.
const records = processWide('records:1', () => new WeakMap<object, ClassRecord>());

const names = processWide('annotated-names:1', () => new Set<string>());

/** For where only a class's name can be seen. Another class may have that name too. */
export const isNameOfAnnotatedClass = (name: string): boolean => names.has(name);

export function recordOf(type: Class): ClassRecord | undefined {
  return records.get(type.prototype as object);
}

export const instanceMemberOf = (record: ClassRecord | undefined, key: Key): MemberRecord | undefined =>
  record?.members.find((member) => member.key === key && !member.isStatic);

/** Stores an annotation, given the arguments of a legacy decorator call. */
export function record(annotation: Annotation, target: object, key: Key | undefined, position: unknown): void {
  const isStatic = typeof target === 'function';
  const prototype = isStatic ? (target.prototype as object) : target;
  const own: ClassRecord = records.get(prototype) ?? {
    annotations: NOTHING,
    parameters: NO_PARAMETERS,
    members: NOTHING,
    checkpoints: NOTHING,
  };
  records.set(prototype, own);
  names.add((isStatic ? (target as Class) : target.constructor).name);

  const index = typeof position === 'number' ? position : -1;
  let holder: Annotated = own;
  if (key !== undefined) {
    const member = memberOf(own, key, isStatic);
    const length = (list: string) => (Reflect.getOwnMetadata(list, target) as unknown[] | undefined)?.length ?? 0;
    const { inject, optional } = NEST_PARAMETER_LISTS;
    own.checkpoints = own.checkpoints.concat({ member, index, inject: length(inject), optional: length(optional) });
    if (!isStatic) noteAnnotatedMember(target.constructor as Class, key);
    holder = member;
  } else if (index < 0) noteAnnotatedClass(target as Class);
  // Decorators run from the last written to the first.
  if (index < 0) holder.annotations = [annotation].concat(holder.annotations);
  else
    holder.parameters = new Map(holder.parameters).set(index, [annotation].concat(holder.parameters.get(index) ?? []));
}

function memberOf(own: ClassRecord, key: Key, isStatic: boolean): MemberRecord {
  const known = own.members.find((member) => member.key === key && member.isStatic === isStatic);
  if (known) return known;
  const member = { key, isStatic, annotations: NOTHING, parameters: NO_PARAMETERS };
  own.members = own.members.concat(member);
  return member;
}

/** Where an annotated method was written. A mixin that copies it to another prototype leaves its annotations there. */
export interface MethodOrigin {
  readonly type: Class;
  readonly key: Key;
}

const origins = processWide('method-origins:1', () => ({
  known: new WeakMap<object, MethodOrigin>(),
  pending: [] as { readonly type: WeakRef<Class>; readonly key: Key }[],
}));

function methodAt(type: Class, key: Key): object | undefined {
  const value: unknown = Object.getOwnPropertyDescriptor(type.prototype, key)?.value;
  return typeof value === 'function' && key !== 'constructor' ? value : undefined;
}

/** The function is read later, since decorators that have yet to run may replace it. */
function noteAnnotatedMember(type: Class, key: Key): void {
  origins.pending.push({ type: new WeakRef(type), key });
}

function noteAnnotatedClass(type: Class): void {
  for (const key of Reflect.ownKeys(type.prototype as object)) {
    const method = methodAt(type, key);
    if (method && !origins.known.has(method)) origins.known.set(method, { type, key });
  }
}

export function originOf(method: object): MethodOrigin | undefined {
  for (let next = origins.pending.pop(); next; next = origins.pending.pop()) {
    const type = next.type.deref();
    const written = type && methodAt(type, next.key);
    if (written) origins.known.set(written, { type, key: next.key });
  }
  return origins.known.get(method);
}
