import { Optional } from '@nestjs/common';
import {
  isForwardReference,
  isPrimitiveType,
  tokenOf,
  type BeanType,
  type Token,
} from '../../annotations/bean-type.js';
import { Disposes, Produces } from '../../annotations/markers.js';
import { Observes, ObservesAsync } from '../../annotations/observes.js';
import {
  NEST_PARAMETER_LISTS,
  type Checkpoint,
  type ClassRecord,
  type MemberRecord,
} from '../../annotations/record.js';
import type { Annotation } from '../../annotations/types.js';
import type { DependencySpec } from '../input.js';
import type { Report } from '../problems/problem.js';
import { hasType } from './bindings.js';
import { emittedParameterTypes, type Method } from './methods.js';

type ListName = keyof typeof NEST_PARAMETER_LISTS;

/** What one of Nest's `@Inject()` or `@Optional()` noted. */
interface ListEntry {
  readonly index: number;
  readonly param?: BeanType;
}

/** An entry, with the method that it was written on. */
interface AttributedEntry extends ListEntry {
  readonly member: MemberRecord;
}

/** The container passes this parameter an event or a product, and injects nothing. */
export function marksSuppliedParameter({ annotationType }: Annotation): boolean {
  return annotationType === Observes || annotationType === ObservesAsync || annotationType === Disposes;
}

/** The parameters of producers, disposers and observers. */
export class MethodParameters {
  private readonly attributed: Record<ListName, AttributedEntry[]>;

  constructor(
    private readonly prototype: object,
    private readonly record: ClassRecord,
    private readonly className: string,
    private readonly report: Report,
  ) {
    this.attributed = { inject: this.attribute('inject'), optional: this.attribute('optional') };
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
    return Array.from({ length: arityOf(member, holder) }, (_, position) => {
      const entryIn = (list: ListName) =>
        this.attributed[list].find((entry) => entry.member === member && entry.index === position);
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

  /**
   * Nest notes a parameter's index but not its method. Decorators run method by method, from the last parameter to
   * the first, so the entries made between two CDI annotations end the earlier one's method and begin the later one's.
   */
  private attribute(list: ListName): AttributedEntry[] {
    const { entries, inherited } = entriesOf(list, this.prototype);
    if (entries.length === 0) return [];
    const checkpoints = this.record.checkpoints.filter(({ member }) => !member.isStatic);
    return [...checkpoints, undefined].flatMap((after, at) => {
      const before = checkpoints[at - 1];
      const between = entries.slice(Math.max(before?.[list] ?? 0, inherited), after?.[list]);
      return between.length === 0 ? [] : this.divide(between, before, after, list);
    });
  }

  /** Tries every way to divide the entries between two methods, and reports them unless exactly one way fits. */
  private divide(
    entries: ListEntry[],
    before: Checkpoint | undefined,
    after: Checkpoint | undefined,
    list: ListName,
  ): AttributedEntry[] {
    if (before && before.member === after?.member) return entries.map((entry) => ({ ...entry, member: before.member }));
    const divisions = Array.from({ length: entries.length + 1 }, (_, cut) => [
      ...this.attributeTo(entries.slice(0, cut), before, (index, annotated) => index <= annotated),
      ...this.attributeTo(entries.slice(cut), after, (index, annotated) => index >= annotated),
    ]).filter((division) => division.length === entries.length);
    // Prefer the division that gives @Inject() to parameters whose type was erased, since those cannot work without it.
    const needed = divisions.map((division) =>
      list === 'inject' ? division.filter((entry) => this.needsToken(entry)).length : 0,
    );
    const [best, rival] = divisions.filter((_, at) => needed[at] === Math.max(...needed));
    if (best && !rival) return best;

    const [first, second] = [before, after].map((point) => `${String(point?.member.key)}()`);
    const written = `@${list === 'inject' ? 'Inject' : 'Optional'}() on parameter ${String(entries[0]?.index)} of a method of ${this.className}`;
    this.report({
      code: 'misplaced-annotation',
      summary: rival
        ? `${written} could belong to ${String(first)} or to ${String(second)}, as Nest does not record which.`
        : `${written} fits no injected parameter of a producer, disposer or observer, so it can have no effect.`,
      fix: rival
        ? `Make the observed or disposed parameter the first one of ${String(first)}.`
        : 'Remove it. Nest injects only constructor parameters and properties.',
    });
    return [];
  }

  /** Attributes all the entries to the checkpoint's method, or none if one of them cannot be that method's. */
  private attributeTo(
    entries: ListEntry[],
    checkpoint: Checkpoint | undefined,
    isOnItsSide: (index: number, annotated: number) => boolean,
  ): AttributedEntry[] {
    if (!checkpoint) return [];
    const { member } = checkpoint;
    const fits = entries.every(
      ({ index }, at) =>
        index < (entries[at - 1]?.index ?? arityOf(member, this.prototype)) &&
        isOnItsSide(index, checkpoint.index) &&
        !member.parameters.get(index)?.some(marksSuppliedParameter),
    );
    return fits && isCalledByContainer(member) ? entries.map((entry) => ({ ...entry, member })) : [];
  }

  private needsToken({ member, index }: AttributedEntry): boolean {
    const type = emittedParameterTypes(this.prototype, member.key)?.[index];
    return !member.parameters.has(index) && (type === undefined || type === Object || isPrimitiveType(type));
  }
}

function isCalledByContainer({ annotations, parameters }: MemberRecord): boolean {
  return hasType(annotations, Produces) || [...parameters.values()].flat().some(marksSuppliedParameter);
}

function arityOf({ key, parameters }: MemberRecord, holder: object): number {
  const method = Object.getOwnPropertyDescriptor(holder, key)?.value as Method | undefined;
  const declared = emittedParameterTypes(holder, key)?.length ?? method?.length ?? 0;
  return Math.max(declared, ...[...parameters.keys()].map((index) => index + 1));
}

/** A class's own list, and how many of its first entries Nest copied from the base class. */
function entriesOf(list: ListName, prototype: object): { entries: ListEntry[]; inherited: number } {
  const name = NEST_PARAMETER_LISTS[list];
  const own = (Reflect.getOwnMetadata(name, prototype) ?? []) as (ListEntry | number)[];
  const base = (Reflect.getMetadata(name, Object.getPrototypeOf(prototype) as object) ?? []) as unknown[];
  return {
    entries: own.map((item) => (typeof item === 'number' ? { index: item } : item)),
    inherited: base.length > 0 && (list === 'inject' || optionalCopiesBaseList()) ? base.length : 0,
  };
}

/** Whether `@Optional()` starts a subclass's list with its base class's entries, which depends on Nest's version. */
function optionalCopiesBaseList(): boolean {
  const base = {};
  const derived = Object.create(base) as object;
  for (const holder of [base, derived]) Optional()(holder, 'method', 0);
  return (Reflect.getOwnMetadata(NEST_PARAMETER_LISTS.optional, derived) as unknown[]).length > 1;
}
