import { definitionOf, isAnnotationType } from '../../annotations/annotation.js';
import type { Class } from '../../annotations/bean-type.js';
import {
  ApplicationScoped,
  ConversationScoped,
  Dependent,
  RequestScoped,
  SessionScoped,
  Singleton,
} from '../../annotations/scopes.js';
import type { Report } from '../problems/problem.js';
import { hasMethodBindings, type ClassModel } from './class-model.js';

const BUILT_IN_SCOPES: readonly unknown[] = [
  Singleton,
  Dependent,
  ApplicationScoped,
  RequestScoped,
  SessionScoped,
  ConversationScoped,
];

/** The errors that a class has by itself, whatever application it is in. */
export function checkClass(type: Class, model: ClassModel, report: Report): void {
  const { name } = type;
  const delegates = [...model.constructorMarks.values(), ...model.propertyMarks.values()].filter(
    ({ kind }) => kind === 'delegate',
  );
  const misplaced = (summary: string, fix: string) => report({ code: 'misplaced-annotation', summary, fix });

  if (model.role !== 'bean') checkWrapper(name, model, delegates.length, report);
  if (model.role !== 'decorator' && delegates.length > 0) {
    misplaced(`${name} has a @Delegate() but is no decorator.`, `Add @Decorator() to ${name}, or remove @Delegate().`);
  }
  if (model.role !== 'interceptor' && model.callbacks.aroundConstruct.length > 0) {
    misplaced(
      `${name} has an @AroundConstruct() method but is no interceptor.`,
      `Move the method to an @Interceptor() class.`,
    );
  }
  for (const { key, traits } of model.producers) {
    if ((traits.alternative && model.traits.reserve) || (traits.reserve && model.traits.alternative)) {
      report({
        code: 'conflicting-annotations',
        summary: `Of ${name} and its producer ${String(key)}, one is an alternative and the other a reserve.`,
        fix: 'Make both the same, or move the producer to another class.',
      });
    }
  }
  if (model.contextOf !== undefined) checkContext(type, model.contextOf, report);
}

function checkWrapper(name: string, model: ClassModel, delegates: number, report: Report): void {
  const { role, traits, callbacks } = model;
  const refuse = (cause: string, fix: string) =>
    report({ code: `invalid-${role}`, summary: `The ${role} ${name} ${cause}.`, fix });

  if (model.producers.length + model.disposers.length + model.observers.length > 0) {
    refuse('declares a producer, disposer or observer', 'Move that method to an ordinary bean.');
  }
  if (hasMethodBindings(model)) {
    refuse(
      `has a binding on one of its methods, which are never intercepted`,
      'Move that method to a bean, and inject the bean.',
    );
  }
  if (traits.alternative || traits.reserve || traits.specializes) {
    refuse(
      'is an alternative, a reserve or a specializer, which only a bean can be',
      'List the one you want in beans.xml instead.',
    );
  }
  const scopes: readonly unknown[] = role === 'interceptor' ? [Dependent, Singleton] : [Dependent];
  if (traits.scope && !scopes.includes(traits.scope)) {
    refuse(
      `has the scope @${traits.scope.name}`,
      `Remove the scope, and inject a @${traits.scope.name}() bean that holds the state.`,
    );
  }
  if (role === 'interceptor') {
    if (traits.bindings.length === 0)
      refuse('has no binding, so it would never run', 'Write on it the binding that it implements.');
    if (Object.values(callbacks).every((keys) => keys.length === 0)) {
      refuse('has no interceptor method', 'Mark the method that takes the InvocationContext with @AroundInvoke().');
    }
    return;
  }
  if (delegates !== 1)
    refuse(
      delegates === 0 ? 'has no delegate' : `has ${delegates} delegates`,
      'Mark exactly one constructor parameter or property with @Delegate().',
    );
  if (traits.bindings.length > 0 || callbacks.aroundInvoke.length > 0) {
    refuse(
      'has a binding or an @AroundInvoke() method, but a decorator is never intercepted',
      'Move it to the decorated bean.',
    );
  }
}

function checkContext(type: Class, scope: unknown, report: Report): void {
  const refuse = (cause: string, fix: string) =>
    report({ code: 'invalid-scope', summary: `${type.name} ${cause}.`, fix });
  if (!isAnnotationType(scope) || definitionOf(scope).kind !== 'scope') {
    refuse('has a @ContextOf() that names no scope', 'Pass it what defineScope() returned, without calling that.');
  } else if (BUILT_IN_SCOPES.includes(scope)) {
    refuse(`is a context for the built-in scope @${scope.name}`, 'Define a scope of your own with defineScope().');
  } else if (!('current' in (type.prototype as object))) {
    refuse('has @ContextOf() but no current() method', 'Implement ScopeContext.');
  }
}
