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

/**
 * Lets a bean be injected by types that `extends` does not give it. TypeScript's own `implements` is erased, and has
 * no such effect. A class that does not fit the types fails to compile.
 *
 * Example: `@Injectable()` `@Implements(Clock) class SystemClock { now() { return new Date(); } }`
 */
export const Implements: <Types extends BeanType[]>(
  ...types: Types
) => ((target: { prototype: InstanceOfAll<Types> }) => void) &
  MethodDecorator &
  PropertyDecorator &
  ParameterDecorator = builtIn({ kind: 'marker', name: 'Implements', repeatable: true }, allArguments);

/**
 * Restricts the types that find this bean to those listed, so that it no longer answers to its other base classes.
 *
 * Example: `@Injectable()` `@Typed(BulkMailer) class BulkMailer extends Mailer {}`
 */
export const Typed: (...types: BeanType[]) => AnyDecorator = marker('Typed', allArguments);

/**
 * A bean that is off until `<alternatives>` in beans.xml, or `@Priority()`, selects it. It is then injected in place
 * of the ordinary beans of its types. It must still be in a module's `providers`.
 *
 * Example: `@Injectable()` `@Alternative() class FakeMailer extends Mailer {}`
 */
export const Alternative: () => AnyDecorator = marker('Alternative');

/**
 * A fallback: a bean that is used only where no other fits, such as a library's default that an application can
 * replace.
 */
export const Reserve: () => AnyDecorator = marker('Reserve');

/**
 * Replaces the parent class, or the overridden producer, everywhere, and takes its qualifiers and name.
 *
 * Example: `@Injectable()` `@Specializes() class SignedMailer extends SmtpMailer {}`
 */
export const Specializes: () => AnyDecorator = marker('Specializes');

/**
 * Enables an interceptor, decorator or alternative in the whole application without beans.xml, and orders it.
 * Interceptors, decorators, observers and `@InjectAll()` go from small to large; the largest alternative wins. An
 * observer has it on the observed parameter, and has 2500 by default.
 */
export const Priority: (value: number) => AnyDecorator = marker('Priority', ([value]) => {
  if (Number.isFinite(value)) return value;
  throw new TypeError('@Priority was used without being called, or without a number. Write @Priority(2000).');
});

/** Removes the class from the application, even if a module lists it: it is neither built nor injected. */
export const Vetoed: () => ClassDecorator = marker('Vetoed');

/**
 * The bean exists only in the named environments. The environment is the `environment` option, else `CDI_ENV`, else
 * `NODE_ENV`.
 *
 * Example: `@Injectable()` `@IfEnvironment('development') class DemoData {}`
 */
export const IfEnvironment: (...names: string[]) => AnyDecorator = marker(
  'IfEnvironment',
  environmentNames('IfEnvironment'),
);

/** The bean exists everywhere but in the named environments. It is the opposite of `@IfEnvironment()`. */
export const UnlessEnvironment: (...names: string[]) => AnyDecorator = marker(
  'UnlessEnvironment',
  environmentNames('UnlessEnvironment'),
);

/**
 * Makes the value of a provider's method or field a bean, as `useFactory` would. The method's parameters are
 * injected, and it may be asynchronous. Qualifiers and a scope go beside it. Give `type` where TypeScript emits none,
 * as for an interface or a promise.
 *
 * Example: `@Produces(Pool) open(settings: Settings) { return new Pool(settings.database); }`
 */
export const Produces: (type?: BeanType) => MethodDecorator & PropertyDecorator = marker('Produces', typeArgument);

/**
 * Marks the parameter that receives what a producer of the same class made, when that is destroyed. Its type and
 * qualifiers choose the producer.
 *
 * @example
 * close(@Disposes() pool: Pool) { return pool.end(); }
 */
export const Disposes: (type?: BeanType) => ParameterDecorator = marker('Disposes', typeArgument);

/**
 * Runs once the bean is injected, before anything else gets it. It may be asynchronous. Unlike `onModuleInit()`, it
 * also runs for each instance of a scoped bean.
 *
 * Example: `@PostConstruct() async connect() { await this.client.connect(); }`
 */
export const PostConstruct: () => MethodDecorator = marker('PostConstruct');

/**
 * Runs when the bean's scope ends, before its dependencies are destroyed. For a singleton that is at shutdown. It may
 * be asynchronous.
 *
 * Example: `@PreDestroy() close() { return this.client.close(); }`
 */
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

/**
 * Injects an array of every enabled bean that has the type and the qualifiers, by ascending `@Priority()`.
 *
 * @example
 * constructor(@InjectAll(Plugin) private readonly plugins: Plugin[]) {}
 */
export const InjectAll: (type: BeanType) => ParameterDecorator & PropertyDecorator = marker('InjectAll', typeArgument);

/**
 * Injects an `Instance`, which finds its bean when it is used. Use it for a bean that may be absent, or is chosen at
 * run time. Add `@Any()` to choose among qualified beans with `select()`.
 *
 * @example
 * constructor(@Lookup(Plugin) private readonly plugin: Instance<Plugin>) {}
 */
export const Lookup: (type: BeanType) => ParameterDecorator & PropertyDecorator = marker('Lookup', typeArgument);

/**
 * A provider whose `@AroundInvoke()` method runs around every method that has the bindings written on this class. It
 * is off until `<interceptors>` in beans.xml, or `@Priority()`, enables it. Unlike a Nest interceptor, it wraps the
 * methods of any bean, whoever calls them.
 *
 * Example: `@Interceptor()` `@Secure() class SecurityInterceptor { ... }`
 */
export const Interceptor: () => ClassDecorator = marker('Interceptor');

/**
 * The method of an interceptor that receives each call. It returns the result of `call.proceed()`, or another result,
 * or throws to refuse the call. If it is `async`, the methods that it wraps must be too.
 *
 * Example: `@AroundInvoke() check(call: InvocationContext) { this.user.require('admin'); return call.proceed(); }`
 */
export const AroundInvoke: () => MethodDecorator = marker('AroundInvoke');

/** The method of an interceptor that receives the construction of its targets as a `LifecycleContext`. */
export const AroundConstruct: () => MethodDecorator = marker('AroundConstruct');

/** Exempts a method from the bindings of its class. Its own bindings still apply. */
export const NoClassInterceptors: () => MethodDecorator = marker('NoClassInterceptors');

/**
 * A provider that wraps the beans which fit its `@Delegate()`, and changes some of their methods. Calls of other
 * methods go straight to the bean. It is off until `<decorators>` in beans.xml, or `@Priority()`, enables it.
 *
 * Example:
 * `@Decorator() class Retrying extends Mailer { constructor(@Delegate() readonly inner: Mailer) { super(); } }`
 */
export const Decorator: () => ClassDecorator = marker('Decorator');

/**
 * The parameter or property in which a `@Decorator()` class receives what it wraps. Its type and qualifiers choose
 * the beans to decorate.
 */
export const Delegate: (type?: BeanType) => ParameterDecorator & PropertyDecorator = marker('Delegate', typeArgument);
