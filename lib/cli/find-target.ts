import type { BeanDescription, Description } from '../deployment/description/description.js';
import { nearest } from '../descriptor/names.js';
import { Failure } from './failure.js';

export interface Target {
  readonly bean: BeanDescription;
  readonly method?: string;
}

/** Every bean that `Class[.method]` can mean. A class is also found by its id, its `@Named` name, or any of its types. */
export function findTargets(wanted: string, description: Description): Target[] {
  const whole = beansCalled(wanted, description);
  const dot = wanted.lastIndexOf('.');
  const [className, method] = [wanted.slice(0, Math.max(dot, 0)), wanted.slice(dot + 1).replace(/\(\)$/, '')];
  const holders = dot < 0 ? [] : beansCalled(className, description);
  // A producer is a bean that is called Class.method, and also a method that may have a chain.
  const having = holders.filter(
    ({ methods, status }) =>
      methods.some(({ name }) => name === method) || (status === 'disabled' && whole.length === 0),
  );
  const targets = [...whole.map((bean) => ({ bean })), ...having.map((bean) => ({ bean, method }))];
  if (whole.length > 0 || having.some(({ status }) => status !== 'disabled')) return targets;

  const methods = [...new Set(holders.flatMap((bean) => bean.methods.map(({ name }) => name)))];
  if (methods.length === 0 && targets.length > 0) return targets;
  if (holders.length > 0) {
    const meant = nearest(method, methods);
    const hint = meant ? `Did you mean ${className}.${meant}?` : `Its methods are: ${methods.join(', ') || 'none'}.`;
    throw new Failure(`${className} has no method ${method}. ${hint}`);
  }
  const name = dot < 0 ? wanted : className;
  const meant = nearest(
    name,
    description.beans.flatMap(({ label, types }) => [label, ...types]),
  );
  const hint = meant ? `Did you mean ${meant}?` : 'A lazily loaded module is not inspected.';
  throw new Failure(`The application has no bean or type named ${name}. ${hint}`);
}

function beansCalled(name: string, { beans, modules }: Description): BeanDescription[] {
  const packages = new Map(modules.map((module) => [module.id, module.package ?? module.id]));
  const spellings = [name, JSON.stringify(name), `Symbol(${name})`];
  const isCalled = ({ id, label, module, name: named }: BeanDescription) =>
    spellings.includes(label) ||
    [id, named, `${module}.${label}`, `${packages.get(module) ?? ''}.${label}`].includes(name);
  // Those of the type follow, so that a class is shown with whatever replaces it.
  const hasType = ({ types }: BeanDescription) => types.some((type) => spellings.includes(type));
  return [...new Set([...beans.filter(isCalled), ...beans.filter(hasType)])];
}
