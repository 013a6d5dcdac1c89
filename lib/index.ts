export { defineType, type BeanType } from './annotations/bean-type.js';
export { defineInterceptorBinding, defineQualifier, defineScope, defineStereotype } from './annotations/define.js';
export { InjectionPoint } from './annotations/injection-point.js';
export {
  Alternative,
  AroundConstruct,
  AroundInvoke,
  AutoClose,
  Decorator,
  Delegate,
  Disposes,
  IfEnvironment,
  Implements,
  InjectAll,
  Interceptor,
  Lookup,
  NoClassInterceptors,
  PostConstruct,
  PreDestroy,
  Preload,
  Priority,
  Produces,
  Reserve,
  Specializes,
  TransientReference,
  Typed,
  UnlessEnvironment,
  Vetoed,
} from './annotations/markers.js';
export { Observes, ObservesAsync, Shutdown, Startup, type TransactionPhase } from './annotations/observes.js';
export { Any, Default, Named } from './annotations/qualifiers.js';
export {
  ActivateRequestContext,
  ApplicationScoped,
  BeforeDestroyed,
  ContextOf,
  ConversationScoped,
  Dependent,
  Destroyed,
  Initialized,
  RequestScoped,
  SessionScoped,
  Singleton,
} from './annotations/scopes.js';
export type { Annotation, AnnotationOptions, AnnotationType, AnyDecorator } from './annotations/types.js';
export { UnreadableValueError, UnstorableValueError } from './codec/format.js';
export { AmbiguousResolutionError, Handle, Instance, UnsatisfiedResolutionError } from './container/instance.js';
export { Conversation } from './contexts/conversation.js';
export { ContextNotActiveError, ConversationNotFoundError } from './contexts/errors.js';
export { BeanStore, ScopeContext } from './contexts/scope-context.js';
export type {
  BeanDescription,
  Description,
  EventDescription,
  ExtensionChange,
  LinkDescription,
  MethodDescription,
  ModuleDescription,
  ObserverDescription,
  PointDescription,
} from './deployment/description/description.js';
export type {
  AnnotatedConfig,
  BeanInfo,
  CdiExtension,
  ClassConfig,
  MethodConfig,
  Reporter,
  Synthesis,
  SyntheticBean,
  Validation,
} from './deployment/extensions/api.js';
export type { CdiFeatureOptions, CdiOptions } from './deployment/options.js';
export { parseBeansXml } from './deployment/parse-beans-xml.js';
export { DeploymentError, type Problem } from './deployment/problems/problem.js';
export type { BeansDescriptor } from './descriptor/descriptor.js';
export { Event, EventMetadata, ObserverErrorHandler } from './events/event.js';
export { InvocationContext, LifecycleContext } from './interception/invocation-context.js';
export { BeanManager } from './nest/bean-manager.js';
export { CdiModule } from './nest/cdi.module.js';
export { CDI_OVERRIDES } from './nest/overrides.js';
export {
  Transactional,
  TransactionDriver,
  TransactionRolledBackError,
  Transactions,
  TransactionStateError,
  type DriverOptions,
} from './transactions/api.js';
export type { CdiDatabaseOptions, TransactionOptions } from './transactions/options.js';
export { TransactionInterceptor } from './transactions/transaction-interceptor.js';
