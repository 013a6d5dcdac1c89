import { createAnnotationType } from '../../annotations/annotation.js';
import { nameOf, type Token } from '../../annotations/bean-type.js';
import { Default, Named } from '../../annotations/qualifiers.js';
import type { Annotation } from '../../annotations/types.js';
import type { Deployment } from '../../deployment/deploy.js';
import type { Listener } from '../../events/listener.js';

type Qualifier = (members: unknown) => Annotation;

/** Finds this build's observers, classes and qualifiers by the names in a job. A name that two share finds nothing. */
export class KnownNames {
  private readonly observers = new Map<string, Listener>();
  private readonly types = new Map<string, Token | undefined>();
  private readonly qualifiers = new Map<string, unknown>();

  constructor(
    readonly deployment: Deployment,
    readonly listeners: readonly Listener[],
  ) {
    for (const listener of listeners) {
      if (listener.durableId !== undefined) this.observers.set(listener.durableId, listener);
      learn(this.types, nameOf(listener.type), listener.type);
    }
    const points = deployment.beans.flatMap((bean) =>
      bean.points.filter(({ injection }) => injection.kind === 'event'),
    );
    const written = [...listeners, ...points].flatMap(({ qualifiers }) => qualifiers);
    for (const type of [Default, Named, ...written.map(({ annotationType }) => annotationType)]) {
      learn(this.qualifiers, type.name, type);
    }
  }

  observer(id: string): Listener | undefined {
    return this.observers.get(id);
  }

  type(name: string): Token | undefined {
    return this.types.get(name);
  }

  prototypeOf(name: string): object | undefined {
    const type = this.types.get(name);
    return typeof type === 'function' ? (type.prototype as object) : undefined;
  }

  nameOf(prototype: object): string | undefined {
    const { name } = prototype.constructor;
    return this.prototypeOf(name) === prototype ? name : undefined;
  }

  /** A qualifier that is only ever passed to `select()` cannot be found, so one of the same name stands in. */
  qualifier(name: string, members: unknown, { qualifiers }: Listener): Annotation {
    const own = qualifiers.find(({ annotationType }) => annotationType.name === name)?.annotationType;
    const type = own ?? this.qualifiers.get(name) ?? createAnnotationType({ kind: 'qualifier', name });
    return (type as Qualifier)(members);
  }
}

function learn<T>(meanings: Map<string, T | undefined>, name: string, meaning: T): void {
  meanings.set(name, !meanings.has(name) || meanings.get(name) === meaning ? meaning : undefined);
}
