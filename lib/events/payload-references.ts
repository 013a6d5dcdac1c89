import { EventEmitter } from 'node:events';
import { types } from 'node:util';
import type { Container } from '../container/container.js';
import type { Deployment } from '../deployment/deploy.js';
import { isShared, type Bean } from '../deployment/model.js';

/** An entity can lead to everything that its ORM has loaded, so the search stops here. It takes the nearest first. */
const MOST_OBJECTS = 1_000;

const singletonClasses = new WeakMap<Deployment, ReadonlySet<unknown>>();

/**
 * The scoped beans whose references a payload holds. A reference stands for the instance of whoever uses it, so an
 * observer in another context would find a blank one. No getter is called.
 */
export function scopedBeansIn(payload: unknown, container: Container): Bean[] {
  const singletons = singletonClassesOf(container.deployment);
  const found: Bean[] = [];
  const objects = new Set<object>();
  const add = (value: unknown): void => {
    const bean = container.beanBehind(value);
    if (bean) found.push(bean);
    else if (typeof value === 'object' && value !== null && objects.size < MOST_OBJECTS && isData(value, singletons))
      objects.add(value);
  };
  add(payload);
  for (const object of objects) {
    if (types.isMap(object)) for (const entry of object) entry.forEach(add);
    else if (types.isSet(object)) for (const item of object) add(item);
    else if (Array.isArray(object)) object.forEach(add);
    else for (const key of Reflect.ownKeys(object)) add(Reflect.getOwnPropertyDescriptor(object, key)?.value);
  }
  return found;
}

/** A service works in the contexts of whoever calls it, and a request or a socket leads to the whole server. */
function isData(object: object, singletons: ReadonlySet<unknown>): boolean {
  if (types.isProxy(object) || ArrayBuffer.isView(object) || object instanceof EventEmitter) return false;
  return !singletons.has((Object.getPrototypeOf(object) as object | null)?.constructor);
}

function singletonClassesOf(deployment: Deployment): ReadonlySet<unknown> {
  let classes = singletonClasses.get(deployment);
  if (!classes) {
    const built = deployment.beans.filter((bean) => isShared(bean) && bean.form === 'class');
    singletonClasses.set(deployment, (classes = new Set(built.map(({ model }) => model.type))));
  }
  return classes;
}
