import {
  isForwardReference,
  isPrimitiveType,
  tokenOf,
  type BeanType,
  type Token,
} from '../../annotations/bean-type.js';
import { Disposes } from '../../annotations/markers.js';
import { Observes, ObservesAsync } from '../../annotations/observes.js';
import type { Annotation } from '../../annotations/types.js';
import {
  NEST_PARAMETER_LISTS,
  type Checkpoint,
  type ClassRecord,
  type MemberRecord,
} from '../../annotations/record.js';
import type { Report } from '../../problems/problem.js';
import type { DependencySpec } from '../input.js';
import { emittedParameterTypes, type Method } from './methods.js';

type ListName = keyof typeof NEST_PARAMETER_LISTS;

interface ListEntry {
  readonly index: number;
  readonly param?: BeanType;
}

/** The container passes this parameter an event or a product, and injects nothing. */
export function isGivenParameter({ annotationType }: Annotation): boolean {
  return annotationType === Observes || annotationType === ObservesAsync || annotationType === Disposes;
}

/**
 * The parameters of producers, disposers and observers. Nest's `@Inject()` and `@Optional()` note a parameter's
 * index but not its method. Decorators run method by method, from the last parameter to the first, so the method
 * follows from where an entry stands among the checkpoints that CDI annotations left.
 */
export class MethodParameters {
  private readonly claimed = {
    inject: new Map<MemberRecord, ListEntry[]>(),
    optional: new Map<MemberRecord, ListEntry[]>(),
  };

  constructor(
    private readonly prototype: object,
    private readonly record: ClassRecord,
    private readonly className: string,
    private readonly report: Report,
  ) {
    this.claim('inject');
    this.claim('optional');
    const onStatic = record.checkpoints.find((point) => point.member.isStatic && point.inject + point.optional > 0);
    if (onStatic) {
      report({
        code: 'misplaced-annotation',
        summary: `Nest takes @Inject() or @Optional() on a static method of ${className} for a constructor parameter's.`,
        fix: `Make ${String(onStatic.member.key)}() an instance method.`,
      });
    }
  }

  of(member: MemberRecord, holder: object): DependencySpec[] {
    const emitted = emittedParameterTypes(holder, member.key);
    return Array.from({ length: this.arity(member, holder) }, (_, position) => {
      const entryIn = (list: ListName) => this.claimed[list].get(member)?.find(({ index }) => index === position);
      // With no argument, @Inject() on a method's parameter notes the type of the method itself.
      const written = entryIn('inject')?.param;
      const type = written === Function ? undefined : written;
      return {
        position,
        token: tokenOf(type) ?? (emitted?.[position] as Token | undefined),
        optional: entryIn('optional') !== undefined,
        forward: isForwardReference(type),
      };
    });
  }

  private arity({ key, parameters }: MemberRecord, holder: object): number {
    const method = Object.getOwnPropertyDescriptor(holder, key)?.value as Method | undefined;
    const declared = emittedParameterTypes(holder, key)?.length ?? method?.length ?? 0;
    return Math.max(declared, ...[...parameters.keys()].map((index) => index + 1));
  }

  private claim(list: ListName): void {
    const read = (holder: object) =>
      (Reflect.getMetadata(NEST_PARAMETER_LISTS[list], holder) ?? []) as (ListEntry | number)[];
    if (!Reflect.hasOwnMetadata(NEST_PARAMETER_LISTS[list], this.prototype)) return;
    const inherited = read(Object.getPrototypeOf(this.prototype) as object);
    const checkpoints = this.record.checkpoints.filter(({ member }) => !member.isStatic);
    let last: { member: MemberRecord; index: number } | undefined;

    read(this.prototype).forEach((item, at) => {
      if (typeof item === 'object' && inherited.includes(item)) return;
      const entry = typeof item === 'number' ? { index: item } : item;
      const before = checkpoints.findLast((checkpoint) => checkpoint[list] <= at);
      const after = checkpoints.find((checkpoint) => checkpoint[list] > at);
      const continuesBefore =
        before && (last?.member === before.member ? entry.index < last.index : last?.member !== after?.member || !last);
      const owner = this.choose(entry, continuesBefore ? before : undefined, after);
      if (!owner) return;
      this.claimed[list].set(owner, [...(this.claimed[list].get(owner) ?? []), entry]);
      last = { member: owner, index: entry.index };
    });
  }

  private choose({ index }: ListEntry, before?: Checkpoint, after?: Checkpoint): MemberRecord | undefined {
    const canOwn = (member: MemberRecord) =>
      index < this.arity(member, this.prototype) && !member.parameters.get(index)?.some(isGivenParameter);
    const owners = new Set<MemberRecord>();
    if (before && index <= before.index && canOwn(before.member)) owners.add(before.member);
    if (after && index >= after.index && canOwn(after.member)) owners.add(after.member);
    if (owners.size < 2) return [...owners][0];

    const erased = [...owners].filter(({ key }) => {
      const type = emittedParameterTypes(this.prototype, key)?.[index];
      return type === Object || isPrimitiveType(type);
    });
    if (erased.length === 1) return erased[0];
    const [first, second] = [...owners].map(({ key }) => `${String(key)}()`);
    this.report({
      code: 'misplaced-annotation',
      summary: `An @Inject() or @Optional() on parameter ${index} in ${this.className} could belong to ${String(first)} or to ${String(second)}, as Nest does not record which.`,
      fix: `Make the observed or disposed parameter the first one of ${String(first)}.`,
    });
    return undefined;
  }
}
