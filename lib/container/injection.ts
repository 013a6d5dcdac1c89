import type { Class, Token } from '../annotations/bean-type.js';
import { Default } from '../annotations/qualifiers.js';
import type { ManagedInstance } from '../contexts/store.js';
import { locatePoint, wantedAt } from '../deployment/labels.js';
import type { Bean, InterceptionPlan, Point } from '../deployment/model.js';
import { andThen, inOrder, type Eventually } from '../helpers/promises.js';
import { Target, type AnyObject } from '../interception/target.js';
import type { Instances } from './bean-container.js';
import { hold, type Order, type Supply } from './container.js';
import { DescribedPoint, requestOf } from './injection-point.js';
import { UnsatisfiedResolutionError } from './instance.js';
import { Lookup, LookupRoot } from './lookup.js';

/** Gives each injection point what the deployment decided on. */
export class Injection {
  constructor(
    private readonly supply: Supply,
    private readonly instances: Instances,
    private readonly eventFor: (point: Point) => object,
  ) {}

  valuesFor(points: readonly Point[], order: Order): Eventually<unknown[]> {
    const { building } = order;
    return collect(points, (point) =>
      this.valueFor(point, building && point.shortLived ? { ...order, owner: building } : order),
    );
  }

  private valueFor(point: Point, order: Order): Eventually<ManagedInstance> {
    const { injection } = point;
    switch (injection.kind) {
      case 'bean':
        return this.beanFor(point, injection.bean, order);
      case 'all':
        return andThen(
          collect(injection.beans, (bean) => this.beanFor(point, bean, order)),
          (values) => hold(withoutRepeatedObjects(values)),
        );
      case 'lookup': {
        const root = new LookupRoot(this.supply, this.instances, order.owner, point);
        return hold(
          new Lookup(root, point.token as Token, point.qualifiers.length > 0 ? point.qualifiers : [Default()]),
        );
      }
      case 'event':
        return injection.decoration
          ? this.decoratedEvent(point, injection.decoration, order)
          : hold(this.eventFor(point));
      case 'injection-point':
        return hold(order.site ? new DescribedPoint(order.site) : null);
      case 'event-metadata':
        return hold(order.metadata);
      case 'delegate':
        return hold(order.delegate);
      case 'mock':
        return hold(injection.value);
      case 'absent':
      case 'unresolved':
        if (point.optional) return hold(undefined);
        throw new UnsatisfiedResolutionError(
          `No bean provides ${wantedAt(point)}, which is needed by ${locatePoint(point)}.`,
        );
    }
  }

  private beanFor(point: Point, bean: Bean, { owner, supplied, site }: Order): Eventually<ManagedInstance> {
    if (point.owner.construction?.early.has(bean)) return hold(this.instances.earlyReference(bean));
    if (bean.provider.role === 'inquirer' && !supplied?.has(bean)) {
      // Nest, too, gives only a placeholder of the consumer, which is not constructed yet.
      const consumer: Class | undefined = site?.point?.owner.model.type;
      return hold(consumer && Object.create(consumer.prototype as object));
    }
    return this.supply.obtain(bean, { owner, supplied, site: requestOf(point) });
  }

  private decoratedEvent(point: Point, plan: InterceptionPlan, { owner }: Order): Eventually<ManagedInstance> {
    const { wrapping } = this.instances;
    const chains = wrapping.chainsOf(point.owner, point.token as Class, plan);
    const target = new Target('Event', plan, () => ({}));
    target.instance = this.eventFor(point) as AnyObject;
    return andThen(wrapping.addDecorators(chains, target, owner), () => hold(wrapping.publish(chains, target, true)));
  }
}

function collect<T>(items: readonly T[], obtain: (item: T) => Eventually<ManagedInstance>): Eventually<unknown[]> {
  const values: unknown[] = [];
  return andThen(
    inOrder(items, (item) => andThen(obtain(item), ({ value }) => void values.push(value))),
    () => values,
  );
}

/** A factory may hand out another bean's object, which is known only now. */
function withoutRepeatedObjects(values: readonly unknown[]): unknown[] {
  const seen = new Set<unknown>();
  return values.filter((value) => Object(value) !== value || (!seen.has(value) && seen.add(value)));
}
