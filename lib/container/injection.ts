import type { Class, Token } from '../annotations/bean-type.js';
import { Default } from '../annotations/qualifiers.js';
import type { ManagedInstance } from '../contexts/store.js';
import { DescribedPoint, requestOf } from '../deployment/described-point.js';
import { locatePoint, wantedAt } from '../deployment/labels.js';
import type { Bean, Point } from '../deployment/model.js';
import { andThen, inOrder, type Eventually } from '../helpers/promises.js';
import type { AnyObject } from '../interception/target.js';
import { unmanaged, type BuiltInBean, type Container, type CreationalContext } from './container.js';
import { UnsatisfiedResolutionError } from './instance.js';
import { Lookup, LookupRoot, withoutRepeats } from './lookup.js';

/** Gives each injection point what the deployment decided on. */
export function valuesFor(
  container: Container,
  points: readonly Point[],
  creational: CreationalContext,
): Eventually<unknown[]> {
  const { transientOwner } = creational;
  return collect(points, (point) =>
    valueFor(
      container,
      point,
      transientOwner && point.shortLived ? { ...creational, owner: transientOwner } : creational,
    ),
  );
}

/** Lays out a method's arguments by the positions of its points. */
export function argumentsFrom(points: readonly Point[], values: readonly unknown[]): unknown[] {
  const args: unknown[] = [];
  points.forEach(({ position }, index) => {
    if (typeof position === 'number') args[position] = values[index];
  });
  return args;
}

/** As in Nest, a property keeps its initial value when there is nothing to inject. */
export function injectProperties({ points }: Bean, instance: AnyObject, values: readonly unknown[]): void {
  points.forEach(({ position }, index) => {
    if (typeof position !== 'number' && values[index] !== undefined) instance[position] = values[index];
  });
}

function valueFor(container: Container, point: Point, creational: CreationalContext): Eventually<ManagedInstance> {
  const { injection } = point;
  switch (injection.kind) {
    case 'bean':
      return beanFor(container, point, injection.bean, creational);
    case 'all':
      return andThen(
        collect(injection.beans, (bean) => beanFor(container, point, bean, creational)),
        (values) => unmanaged(values.filter(withoutRepeats())),
      );
    case 'lookup': {
      const qualifiers = point.qualifiers.length > 0 ? point.qualifiers : [Default()];
      return unmanaged(
        new Lookup(new LookupRoot(container, creational.owner, point), point.token as Token, qualifiers),
      );
    }
    case 'injection-point':
      return unmanaged(creational.injectedAt ? new DescribedPoint(creational.injectedAt) : null);
    case 'delegate':
      return unmanaged(creational.delegate);
    case 'mock':
      return unmanaged(injection.value);
    case 'absent':
    case 'unresolved':
      if (point.optional) return unmanaged(undefined);
      throw new UnsatisfiedResolutionError(
        `No bean provides ${wantedAt(point)}, which is needed by ${locatePoint(point)}.`,
      );
    default:
      return (container.builtInBeans.get(injection.kind) as BuiltInBean)(point, creational);
  }
}

function beanFor(
  container: Container,
  point: Point,
  bean: Bean,
  creational: CreationalContext,
): Eventually<ManagedInstance> {
  const { owner, supplied, injectedAt } = creational;
  if (point.owner.construction?.early.has(bean)) return unmanaged(container.earlyReference(bean));
  if (bean.provider.role === 'inquirer' && !supplied?.has(bean)) {
    // Nest, too, gives only a placeholder of the consumer, which is not constructed yet.
    const consumer: Class | undefined = injectedAt?.point?.owner.model.type;
    return unmanaged(consumer && Object.create(consumer.prototype as object));
  }
  return container.obtain(bean, { owner, supplied, injectedAt: requestOf(point) });
}

function collect<T>(items: readonly T[], obtain: (item: T) => Eventually<ManagedInstance>): Eventually<unknown[]> {
  const values: unknown[] = [];
  return andThen(
    inOrder(items, (item) => andThen(obtain(item), ({ value }) => void values.push(value))),
    () => values,
  );
}
