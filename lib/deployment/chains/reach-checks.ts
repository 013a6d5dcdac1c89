import { types } from 'node:util';
import { formatAnnotation } from '../../annotations/annotation.js';
import { lineageOf, prototypeChain, type Class, type Key } from '../../annotations/bean-type.js';
import { recordOf } from '../../annotations/record.js';
import type { Annotation } from '../../annotations/types.js';
import { methodsOf, sourceOf, type Method } from '../classes/methods.js';
import type { InterceptionPlan } from '../model.js';
import { inertOn, type Finding } from '../problems/problem.js';
import { passportPrototypes } from './known-libraries.js';
import { decoratingMethods } from './wrapped-methods.js';

const AS_METHOD = 'Make it an ordinary method. If it is meant to be left alone, name it in the allow option.';

const listed = (bindings: readonly Annotation[]): string => bindings.map(formatAnnotation).join(' ');

function outOfReach(type: Class, key: Key, wrapper: string, what: string): Finding {
  const subject = `${type.name}.${String(key)}`;
  return {
    ...inertOn(subject),
    alsoNamed: [type.name],
    summary: `${wrapper} does not apply to ${subject}, which ${what}.`,
    fix: AS_METHOD,
  };
}

export function bindingsWithoutMethods(type: Class, bindings: readonly Annotation[]): Finding {
  return {
    ...inertOn(type.name),
    summary: `${listed(bindings)} on ${type.name} has no method to apply to. A class's bindings skip fields, even those that hold functions, and also accessors and lifecycle hooks.`,
    fix: 'Write its functions as ordinary methods, or remove the binding.',
  };
}

/** Decorators in the style of `@autobind` do that. TypeScript emits a return type only for what was a method. */
export function methodsTurnedIntoAccessors(type: Class, bindings: readonly Annotation[]): Finding[] {
  const methods = methodsOf(type);
  return prototypeChain(type.prototype).flatMap((holder) =>
    Reflect.ownKeys(holder)
      .filter((key) => !methods.has(key) && Reflect.hasOwnMetadata('design:returntype', holder, key))
      .map((key) => outOfReach(type, key, listed(bindings), 'another decorator has turned into an accessor')),
  );
}

/** Functions in fields, which callers take for methods, but which no prototype showed at deployment. */
export function functionsInFields(plan: InterceptionPlan, instance: object, decorators: readonly object[]): Finding[] {
  const { type, bindings, methods } = plan;
  if (!type) return [];
  const defined = methodsOf(type);
  const fields = ownFunctions(instance).filter(([key]) => !defined.has(key));
  // What a constructor binds is intercepted only where the library could put its subclass under the constructor.
  const isSubclassed = () => Object.getPrototypeOf(instance) !== type.prototype;

  const findings = fields.flatMap(([key, held]) => {
    const bound = methods.find((method) => held.name === `bound ${String(method.key)}` && method.links.length > 0);
    if (bound && !(bound.interceptsSelfCalls && isSubclassed()))
      return outOfReach(type, key, listed(bound.bindings), `holds ${String(bound.key)}() bound to the real instance`);
    return bindings.length > 0 && isWrittenIn(type, key, held)
      ? outOfReach(type, key, listed(bindings), 'is a field')
      : [];
  });
  plan.decorators.forEach(({ bean }, index) => {
    const name = `The decorator ${bean.label}`;
    for (const key of decoratingMethods(bean, type)) {
      const isMissed = fields.some(([field]) => field === key) && !methods.some((method) => method.key === key);
      if (isMissed) findings.push(outOfReach(type, key, name, 'is a field'));
    }
    for (const [key, held] of ownFunctions(decorators[index])) {
      const isMissed = defined.has(key) && bean.model.type && isWrittenIn(bean.model.type, key, held);
      if (isMissed && !methodsOf(bean.model.type).has(key))
        findings.push(outOfReach(type, key, name, 'it implements as a field'));
    }
  });
  return findings;
}

function ownFunctions(holder: object | undefined): [Key, Method][] {
  if (!holder || types.isProxy(holder)) return [];
  return Reflect.ownKeys(holder).flatMap((key) => {
    const value: unknown = Object.getOwnPropertyDescriptor(holder, key)?.value;
    return typeof value === 'function' && !types.isProxy(value) ? [[key, value as Method]] : [];
  });
}

/**
 * Tells a function that the class's author wrote as a member from one that is only data: one that it was given, an
 * option that it passed to `super()`, or part of the workings of a library that it extends.
 */
function isWrittenIn(type: Class, key: Key, held: Method): boolean {
  const ofPassport = passportPrototypes(type);
  const name = typeof key === 'string' ? key : '';
  return lineageOf(type).some((declaring) => {
    const isInternal = name.startsWith('_') && declaring !== type && !recordOf(declaring);
    if (isInternal || ofPassport.includes(declaring.prototype as object)) return false;
    const source = sourceOf(declaring);
    const isAssigned = source.split(name).some((rest, index) => index > 0 && /^['"\]]*\s*=[^=>]/.test(rest));
    return (name === '' || isAssigned) && source.includes(sourceOf(held));
  });
}
