import { builtIn, marker, typeArgument } from './annotation.js';
import type { BeanType } from './bean-type.js';
import type { AnyDecorator } from './types.js';

type InstanceOf<Type> = Type extends abstract new (...args: never[]) => infer Instance ? Instance : unknown;
type InstanceOfAll<Types> = Types extends readonly [infer First, ...infer Rest]
  ? InstanceOf<First> & InstanceOfAll<Rest>
  : unknown;

const allArguments = (args: unknown[]): unknown[] => args;

function environmentNames(annotation: string): (args: unknown[]) => unknown {
  return (names) => {
    if (names.length > 0 && names.every((name) => typeof name === 'string')) return names;
    throw new TypeError(`@${annotation} needs the names of environments. Write @${annotation}('production').`);
  };
}

/** Adds bean types that `extends` does not give. A class that does not fit them fails to compile. */
export const Implements: <Types extends BeanType[]>(
  ...types: Types
) => ((target: { prototype: InstanceOfAll<Types> }) => void) &
  MethodDecorator &
  PropertyDecorator &
  ParameterDecorator = builtIn({ kind: 'marker', name: 'Implements', repeatable: true }, allArguments);

/** Restricts the types that find this bean to those listed. */
export const Typed: (...types: BeanType[]) => AnyDecorator = marker('Typed', allArguments);

/** A bean that is off until beans.xml or `@Priority()` selects it, and then replaces the ordinary ones. */
export const Alternative: () => AnyDecorator = marker('Alternative');

/** A fallback: it is used only where no other bean fits. */
export const Reserve: () => AnyDecorator = marker('Reserve');

/** Replaces the parent class, or the overridden producer, everywhere, and takes its qualifiers and name. */
export const Specializes: () => AnyDecorator = marker('Specializes');

/**
 * Enables an interceptor, decorator or alternative in the whole application, and orders it.
 * Interceptors, decorators, observers and `@InjectAll()` go from small to large; the largest alternative wins.
 */
export const Priority: (value: number) => AnyDecorator = marker('Priority', ([value]) => {
  if (Number.isFinite(value)) return value;
  throw new TypeError('@Priority was used without being called, or without a number. Write @Priority(2000).');
});

/** Removes the class from the application. */
export const Vetoed: () => ClassDecorator = marker('Vetoed');

/** The bean exists only in the named environments. */
export const IfEnvironment: (...names: string[]) => AnyDecorator = marker(
  'IfEnvironment',
  environmentNames('IfEnvironment'),
);

/** The bean exists everywhere but in the named environments. */
export const UnlessEnvironment: (...names: string[]) => AnyDecorator = marker(
  'UnlessEnvironment',
  environmentNames('UnlessEnvironment'),
);

/**
 * Makes the value of a method or field a bean. The method's parameters are injected.
 * `type` is needed where TypeScript emits none (interfaces, promises).
 */
export const Produces: (type?: BeanType) => MethodDecorator & PropertyDecorator = marker('Produces', typeArgument);

/** Marks the parameter that receives a product of this class when the product is destroyed. */
export const Disposes: (type?: BeanType) => ParameterDecorator = marker('Disposes', typeArgument);

/** Runs once the bean is injected, before anything else gets it. It may be asynchronous. */
export const PostConstruct: () => MethodDecorator = marker('PostConstruct');

/** Runs when the bean is destroyed, before its dependencies are. It may be asynchronous. */
export const PreDestroy: () => MethodDecorator = marker('PreDestroy');

/**
 * Calls the object's `close()`, or else its `Symbol.asyncDispose` or `Symbol.dispose` method, when it is destroyed,
 * after `@PreDestroy()` or the disposer. It goes on a class, a producer or a stereotype.
 */
export const AutoClose: () => ClassDecorator & MethodDecorator & PropertyDecorator = marker('AutoClose');

/**
 * For a scoped class or producer whose creation is asynchronous: builds it after the guards of each handler that can
 * reach it, so that a singleton can inject it. A failure goes to the handler's exception filters.
 */
export const Preload: () => AnyDecorator = marker('Preload');

/** Destroys the `@Dependent()` object passed to this parameter as soon as the bean or product has been built. */
export const TransientReference: () => ParameterDecorator = marker('TransientReference');

/** Injects every bean of a type: `@InjectAll(Plugin) plugins: Plugin[]`. */
export const InjectAll: (type: BeanType) => ParameterDecorator & PropertyDecorator = marker('InjectAll', typeArgument);

/** Injects a lookup that resolves when it is used: `@Lookup(Plugin) @Any() plugins: Instance<Plugin>`. */
export const Lookup: (type: BeanType) => ParameterDecorator & PropertyDecorator = marker('Lookup', typeArgument);

/** A class that gives effect to the bindings written on it, once beans.xml or `@Priority()` enables it. */
export const Interceptor: () => ClassDecorator = marker('Interceptor');

/** The method that receives each intercepted call as an `InvocationContext`. */
export const AroundInvoke: () => MethodDecorator = marker('AroundInvoke');

/** The method of an interceptor that receives the construction of its targets as a `LifecycleContext`. */
export const AroundConstruct: () => MethodDecorator = marker('AroundConstruct');

/** Exempts a method from the bindings of its class. Its own bindings still apply. */
export const NoClassInterceptors: () => MethodDecorator = marker('NoClassInterceptors');

/** A class that wraps the beans which fit its `@Delegate()`, once beans.xml or `@Priority()` enables it. */
export const Decorator: () => ClassDecorator = marker('Decorator');

/** The point at which a decorator receives what it wraps. Its type and qualifiers choose the beans to decorate. */
export const Delegate: (type?: BeanType) => ParameterDecorator & PropertyDecorator = marker('Delegate', typeArgument);
