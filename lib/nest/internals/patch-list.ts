import type { Factory } from './stand-in.js';

/**
 * Every method of Nest that the library wraps, and why nothing else will do. Each is a risk at every release of Nest.
 * docs/compatibility.md has the same table, and a test compares the two.
 */
export const PATCHES = {
  // Internal methods.
  'InstanceLoader.createInstancesOfDependencies': 'To deploy after the scan, before anything is built',
  'NestContainer.replace': "To see a test's overrides, which leave no mark on a provider",
  'DependenciesScanner.insertInjectable': 'To see enhancers made with `new`, which no module holds',
  'DependenciesScanner.reflectProviders': "To keep Nest 11's second scan of a lazy module from replacing its providers",
  'DependenciesScanner.reflectControllers': 'The same, for its controllers. Both also meet the `instrument` option',
  'AbstractInstanceResolver.find': 'To resolve `get()` like an injection point',
  'AbstractInstanceResolver.resolvePerContext': 'To resolve `resolve()` like an injection point',
  'Injector.loadMiddleware': 'To deploy middleware, which is registered after the scan',
  'ModuleRef.instantiateClass': 'To deploy the class given to `create()`',
  'LazyModuleLoader.getTargetModuleRef':
    "To make Nest 11's second `load()` of a module wait until the first has built it",
  'NestApplicationContext.selectContextModule': 'To meet each HTTP server and microservice before it has handlers',
  'InterceptorsConsumer.intercept': 'To know when a handler ends, even one that its caller has given up on',
  'NestContainer.registerRequestProvider':
    "To give scoped beans the same `REQUEST` as a message's `Scope.REQUEST` providers",
  'Module.providers.has': 'To let a provider inject a bean of another module, unseen by code that lists providers',
  'Module.providers.get': 'The same',
  'ModulesContainer.forEach': "To keep Nest's search for `@Client()` fields from building scoped beans",
  'ClientGrpcProxy.createServiceMethod':
    "To deliver a gRPC reply in its subscriber's contexts. Only while contexts are on",
  'Injector.instanceDecorator': "To know which object a tool's wrapper stands for. Only with the `instrument` option",
  // Public methods.
  'MiddlewareBuilder.apply': 'To tell a middleware from the subclass that Nest makes of it for `exclude()`',
  'HttpServer.get': "To run a route in its request's context. Likewise for the other HTTP methods that the adapter has",
  'HttpServer.use': 'The same, for middleware given to `app.use()`',
  'HttpServer.createMiddlewareFactory': "The same, for a module's middleware",
  'HttpServer.setNotFoundHandler': 'The same, for the filters of a request that has no route',
  'HttpServer.setErrorHandler': 'The same, for the filters of an error outside a route',
  'Server.addHandler': 'To give each message of a microservice a context',
  'ApplicationConfig.setIoAdapter': 'To meet the WebSocket adapter',
  'WebSocketAdapter.bindMessageHandlers': 'To give each message of a gateway a context',
  'WebSocketAdapter.bindClientDisconnect':
    'To keep the contexts of whoever closes a connection from `handleDisconnect()`',
  'ClientProxy.send': "To deliver a reply in its subscriber's contexts. Only while contexts are on",
  'ClientProxy.emit': 'The same',
  'ClientKafka.emitBatch': 'The same',
  'instrument.instanceDecorator': 'As for `Injector.instanceDecorator`, for values and for what is built later',
} as const;

export type PatchName = keyof typeof PATCHES;

/** Puts what `wrap` returns in the place of a method, and stops start-up if there is no such method. The result undoes it. */
export function replaceMethod(
  target: object,
  name: PatchName,
  wrap: (original: Factory) => Factory,
  key = name.slice(name.lastIndexOf('.') + 1),
): () => void {
  const original: unknown = Reflect.get(target, key);
  if (typeof original !== 'function')
    throw new Error(
      `nestjs-cdi does not support this version of Nest, which has no ${name}(). Install a version in its peer range.`,
    );
  const put = (value: unknown) => Object.defineProperty(target, key, { value, writable: true, configurable: true });
  const replacement = wrap(original as Factory);
  put(replacement);
  // Another library may have wrapped it in turn.
  return () => {
    if (Reflect.get(target, key) === replacement) put(original);
  };
}

/** Like `replaceMethod`. `proceed()` with no arguments passes on the original ones. */
export function patch<Self, Args extends unknown[]>(
  target: object,
  name: PatchName,
  around: (self: Self, proceed: Factory, ...args: Args) => unknown,
): () => void {
  return replaceMethod(
    target,
    name,
    (original) =>
      function (this: Self, ...args: unknown[]) {
        return around(
          this,
          (...changed) => original.apply(this, changed.length > 0 ? changed : args),
          ...(args as Args),
        );
      },
  );
}

/** Prototypes are shared by all the applications of a process, so only the first successful call counts. */
export function once<Args extends unknown[]>(install: (...args: Args) => void): (...args: Args) => void {
  let isInstalled = false;
  return (...args) => {
    if (!isInstalled) install(...args);
    isInstalled = true;
  };
}
