/** Programs that must compile. */
export const ACCEPTED: Record<string, string> = {
  'an application with a binding, a qualifier and stereotypes': `
class CurrentUser { has(role?: string) { return role === undefined; } }
abstract class PaymentProcessor {}
class Order {}

export const Secure = defineInterceptorBinding<{ role?: string }>('Secure', { nonbinding: ['role'] });
export const Updated = defineQualifier('Updated');
export const Mock = defineStereotype('Mock', [Alternative()]);
export const Action = defineStereotype('Action', [RequestScoped(), Named(), Secure(), Transactional()]);

@Interceptor() @Secure()
export class SecurityInterceptor {
  constructor(private readonly user: CurrentUser) {}
  @AroundInvoke() check(call: InvocationContext) {
    if (!this.user.has(call.binding(Secure)?.role)) throw new ForbiddenException();
    return call.proceed();
  }
}

@Injectable() export class CardProcessor extends PaymentProcessor { /* ... */ }
@Mock() export class MockProcessor extends PaymentProcessor { /* ... */ }

@Action()
export class UpdateOrder {
  constructor(private readonly payments: PaymentProcessor, @Updated() private readonly updated: Event<Order>) {}
  async run(order: Order) { /* ... */ await this.updated.fire(order); }
}

@Injectable()
export class Mailer {
  onUpdate(@Observes({ during: 'afterSuccess' }) @Updated() order: Order) { /* ... */ }
}

@Module({
  imports: [CdiModule.forRoot()], // beans.xml, or beans.test.xml when NODE_ENV=test
  providers: [SecurityInterceptor, TransactionInterceptor, CardProcessor, MockProcessor, UpdateOrder, Mailer /* ... */],
})
export class AppModule {}
`,

  'definitions and their options': `
const Plain: AnnotationType = defineQualifier('Plain', { inherited: true, repeatable: true });
const PayBy = defineQualifier<'card' | 'cheque'>('PayBy');
const Flag = defineQualifier<boolean>('Flag', { nonbinding: true });
const options: AnnotationOptions<{ a: number; b?: string }> = { nonbinding: ['b'], defaults: { b: '' } };
const Sized = defineInterceptorBinding<{ a: number; b?: string }>('Sized', { ...options, includes: [Transactional()] });
const Outer = defineInterceptorBinding('Outer', { includes: [Sized({ a: 1 }), ActivateRequestContext()] as const });
const JobScoped: AnnotationType = defineScope('JobScoped');
const Role: AnnotationType = defineStereotype(
  'Role',
  [JobScoped(), Outer(), Named(), Alternative(), Reserve(), Priority(1), Controller('x'), UseGuards(), Injectable()],
  { requiredTypes: [Date, 'token', Symbol.iterator, forwardRef(() => Date)], inherited: true },
);
const members: ['card' | 'cheque', boolean, number, string | undefined, string] =
  [PayBy('card').members, Flag(true).members, Sized({ a: 1 }).members.a, Named('a').members, Role.name];
const annotations: Annotation[] = [Plain(), Default(), Any(), Named(), Initialized(RequestScoped), BeforeDestroyed(JobScoped), Destroyed(SessionScoped)];
const types: BeanType[] = [Date, 'token'];
const decorators: AnyDecorator[] = [
  Implements(Date, 'token'), Implements(...types), Typed(), Typed(...types), Specializes(), IfEnvironment('a', 'b'), UnlessEnvironment('a'),
  Singleton(), Dependent(), ApplicationScoped(), ConversationScoped(),
  Transactional({ propagation: 'requiresNew', isolation: 'serializable', dontRollbackOn: [TypeError] }),
];`,

  'beans, producers and lookups': `
interface Clock { now(): number }
const Clock = defineType<Clock>('Clock');
abstract class Plugin { abstract run(): void }
class Special extends Plugin { run() {} }
@Vetoed() @Typed(Clock) @Implements(Clock, Plugin, 'token', forwardRef(() => Date)) class Both { now() { return 1; } run() {} }
@Implements(Clock) abstract class Partly { abstract now(): number; private constructor() {} }
@Injectable() class Bean {
  @Produces() @Named() @Alternative() @Implements(Clock) field: Date = new Date();
  @Produces(Clock) static async make(@Named('a') a: string, point: InjectionPoint): Promise<Clock> {
    const facts: [BeanType, readonly Annotation[], Type | undefined, string | undefined] =
      [point.type, point.qualifiers, point.declaringClass, point.qualifier(Named)];
    return { now: Date.now };
  }
  @InjectAll(Plugin) all!: Plugin[];
  @Lookup(Plugin) @Any() later!: Instance<Plugin>;
  constructor(@Inject(Clock) clock: Clock, @InjectAll('token') all: unknown[], @Lookup(Plugin) plugins: Instance<Plugin>) {}
  close(@Disposes(Clock) @Any() clock: Clock) {}
  @PreDestroy() stop() {}
  @PostConstruct() async start() {
    const found: [Plugin, Plugin, Special, Plugin[]] =
      [this.later.get(), await this.later.select(Default(), Any()).resolve(), this.later.select(Special, Any()).get(), [...this.later]];
    const states: boolean[] = [this.later.isUnsatisfied(), this.later.isAmbiguous(), this.later.isResolvable()];
    await this.later.destroy(found[0]);
  }
}
async function use(manager: BeanManager) {
  const results: [Clock, Event<Date>, number, object] =
    [manager.select(Clock, Any()).get(), manager.event<Date>(Any()), await manager.runInRequest(async () => 1), manager.describe()];
}`,

  'interceptors and decorators': `
const Retry = defineInterceptorBinding<{ times: number }>('Retry');
@Interceptor() @Retry({ times: 1 }) @Priority(1) class Retrying {
  @AroundInvoke() around(call: InvocationContext): unknown {
    const facts: [object, Type, string | symbol, Map<unknown, unknown>, readonly Annotation[], number | undefined] =
      [call.target, call.targetClass, call.methodName, call.data, call.bindings, call.binding(Retry)?.times];
    call.parameters = [...call.parameters];
    return call.proceed() ?? call.proceedWith({ onResult(value) {}, onError(error) {}, onFinally() {} });
  }
  @AroundConstruct() build(context: LifecycleContext) {
    const facts: [object | undefined, Type, unknown[], number | undefined] =
      [context.target, context.targetClass, context.parameters, context.binding(Retry)?.times];
    return context.proceed();
  }
}
abstract class Account { abstract withdraw(): void; abstract balance(): number }
@Decorator() class Fee implements Partial<Account> {
  @Delegate(Account) other!: Account;
  constructor(@Delegate() @Any() private readonly account: Account) {}
  @NoClassInterceptors() withdraw() {}
}`,

  'events, conversations and transactions': `
class Order {}
class Refund extends Order { amount = 0; }
const during: TransactionPhase = 'beforeCompletion';
class Orders {
  a(@Observes() @Priority(1) order: Order, metadata: EventMetadata) {
    const facts: [BeanType, readonly Annotation[], AnnotationType | undefined] = [metadata.type, metadata.qualifiers, metadata.qualifier(Initialized)];
  }
  b(@Observes({ type: Startup, during, ifExists: true }) event: unknown) {}
  c(@ObservesAsync({ type: Order, durable: true, id: 'c', ifExists: false }) order: Order) {}
  d(@ObservesAsync(Shutdown) event: unknown) {}
  async fire(event: Event<Order>, conversation: Conversation, transactions: Transactions<string>) {
    event.select(Any()).fireSync(new Order());
    const results: [void, Refund, Observable<Refund>] =
      [await event.fire(new Order()), await event.select(Refund, Any()).fireAsync(new Refund()), event.stream(Refund)];
    const facts: [void, void, string | undefined, boolean] = [conversation.begin(), conversation.end(), conversation.id, conversation.isTransient];
    const inside: [string | undefined, number, void] = [transactions.current, await transactions.run(async (tx) => tx.length), transactions.setRollbackOnly()];
  }
}
class Handler extends ObserverErrorHandler { handle(error: unknown, details: { observer: string; payload: unknown }) {} }
class Driver extends TransactionDriver<string> {
  run<R>(work: (tx: string) => Promise<R>, options: { isolation?: string }) { return work(''); }
}`,

  'modules, descriptors and errors': `
import { CdiBullModule, type CdiBullOptions } from 'nestjs-cdi/bullmq';
class Other {}
const descriptor: BeansDescriptor = {
  discoveryMode: 'all', trim: true, interceptors: [TransactionInterceptor, 'Name'], decorators: [Other], alternatives: ['Name'],
  alternativeStereotypes: [defineStereotype('Mock', []), 'Name'], excludes: [{ name: 'a.*' }],
};
const parsed: Required<BeansDescriptor>[] = [parseBeansXml(''), parseBeansXml(new Uint8Array(), 'beans.xml')];
const options: CdiOptions = {
  descriptor, environment: 'test', strict: true, allow: [{ code: 'a' }, { code: 'a', subject: 'b', environment: 'c' }],
  archives: [{ module: Other, descriptor: new URL('file:///beans.xml') }],
};
const feature: CdiFeatureOptions = { descriptor: 'beans.xml', package: 'com.acme', beans: [Other], export: true };
const bull: CdiBullOptions = { connection: {}, prefix: 'a', attempts: 1, concurrency: 1 };
@Module({
  imports: [
    CdiModule.forRoot(options),
    CdiModule.forRootAsync({ imports: [Other], inject: [Other], useFactory: async (other: Other) => options }),
    CdiModule.forFeature(feature),
    CdiModule.forFeature({ beans: { Other, version: 1 } }),
    CdiBullModule.forRoot(bull),
    CdiBullModule.forRootAsync({ useFactory: () => bull }),
  ],
})
class Root {}
function explain(error: unknown): readonly Problem[] | string {
  if (error instanceof UnsatisfiedResolutionError || error instanceof AmbiguousResolutionError || error instanceof ContextNotActiveError) return error.message;
  return error instanceof DeploymentError ? error.problems.map(({ code, message }) => ({ code, message })) : [];
}`,

  'a typed description, and a test double that describes less': `
export const ids = (manager: BeanManager): string[] => manager.describe().beans.map(({ id }) => id);
export abstract class PartialDouble extends BeanManager {
  override describe(): object { return {}; }
}
`,
};
