import { Global, Inject, Injectable, Module, type INestApplicationContext } from '@nestjs/common';
import * as cdi from 'nestjs-cdi';
import type { Setup } from '../../support/boot.js';

/** A class named Subject that uses one annotation or descriptor entry, and how to tell that this took effect. */
export interface Trial extends Setup {
  readonly Subject;
  /** It needs an HTTP server, for `inHandler`. */
  readonly isServed?: boolean;
  works(probe: Probe): unknown;
}

export interface Probe {
  readonly app: INestApplicationContext;
  readonly manager: cdi.BeanManager;
  /** What the provider's token gives. */
  get(): Promise<any>;
  /** Reads from the provider in a route of a singleton controller, which does not wait for it to be built. */
  inHandler(read: (bean) => unknown): Promise<unknown>;
}

const Marked = cdi.defineInterceptorBinding('Marked');
const Fast = cdi.defineQualifier('Fast');
const Mock = cdi.defineStereotype('Mock', [cdi.Alternative()]);
const Tenant = cdi.defineScope('Tenant');
const Port = cdi.defineType('Port');

class Ping {
  heard = 0;
}
class Product {}
abstract class Base {
  run() {
    return 'ran';
  }
}
@Injectable()
class Ordinary extends Base {
  override run() {
    return 'ordinary';
  }
}
@Injectable()
@Fast()
class Quick {}
@Global()
@Module({ providers: [Quick], exports: [Quick] })
class QuickModule {}
@Injectable()
@Marked()
class Target extends Base {}

@cdi.Interceptor()
@Marked()
class Marker {
  @cdi.AroundInvoke() mark(call: cdi.InvocationContext) {
    return `marked ${call.proceed()}`;
  }
}
const marking = { providers: [Marker], descriptor: { interceptors: [Marker] } };

function annotated(...annotations) {
  @Injectable()
  class Subject extends Base {
    value = 0;
  }
  for (const annotate of annotations) annotate(Subject);
  return Subject;
}

const isMarked = async ({ get }: Probe) => (await get()).run() === 'marked ran';
const winnerOf = async ({ manager }: Probe, type: any = Base) => ((await manager.select(type).resolve()) as Base).run();
const replacesOrdinary = async (probe: Probe) => (await winnerOf(probe, Ordinary)) === 'ran';
const isGone = ({ get }: Probe) =>
  get().then(
    () => false,
    (error) => /could not find|No bean/.test(error.message),
  );

function replacing(...annotations) {
  @Injectable()
  class Subject extends Ordinary {
    override run() {
      return 'ran';
    }
  }
  for (const annotate of annotations) annotate(Subject);
  return { Subject, providers: [Ordinary], works: replacesOrdinary };
}

/** Whether what one context writes is unseen by the next. */
const isScoped =
  (enter) =>
  async ({ get, manager }: Probe) => {
    const count = () => enter(manager, async () => ++(await get()).value);
    return (await count()) === 1 && (await count()) === 1;
  };

function withMember(
  annotation,
  key: string,
  works: (calls: string[], probe: Probe) => unknown,
  onClass = false,
): Trial {
  const calls: string[] = [];
  @Injectable()
  class Subject {
    [key]() {
      calls.push(key);
    }
  }
  if (onClass) annotation(Subject);
  else annotation(Subject.prototype, key, Object.getOwnPropertyDescriptor(Subject.prototype, key));
  return { Subject, works: (probe) => works(calls, probe) };
}
const isCalledAtEnd = async (calls: string[], { app, get }: Probe) => {
  await get();
  await app.close();
  return calls.length > 0;
};

function withField(annotations, works: (field) => unknown): Trial {
  @Injectable()
  class Subject {
    field;
  }
  for (const annotate of annotations) annotate(Subject.prototype, 'field');
  return { Subject, imports: [QuickModule], works: async ({ get }) => works((await get()).field) };
}

function observing(annotation, fire: 'fire' | 'fireAsync'): Trial {
  @Injectable()
  class Subject {
    hear(@annotation ping: Ping) {
      ping.heard++;
    }
  }
  const works = async ({ manager }: Probe) => {
    const ping = new Ping();
    await manager.event()[fire](ping);
    return ping.heard === 1;
  };
  return { Subject, works };
}

/** Outside a web request there is no session to keep it in. */
const needsSession = ({ get }: Probe) =>
  get()
    .then((bean) => bean.run())
    .then(
      () => false,
      (error) => error instanceof cdi.ContextNotActiveError,
    );

/** A dependent bean, in a module that any other can see, and whether an instance of it has been destroyed. */
function shortLived() {
  let hasEnded = false;
  @cdi.Dependent()
  class Helper {
    @cdi.PreDestroy() end() {
      hasEnded = true;
    }
  }
  @Global()
  @Module({ providers: [Helper], exports: [Helper] })
  class HelperModule {}
  return { Helper, imports: [HelperModule], hasEnded: () => hasEnded };
}

function wrapping(kind: 'interceptor' | 'decorator', isListed: boolean): Trial {
  const Subject = (kind === 'interceptor' ? interceptor : decorator)();
  if (!isListed) cdi.Priority(1)(Subject);
  const descriptor = isListed ? { [`${kind}s`]: [Subject] } : {};
  const allow = [{ code: 'unserved-binding' }];
  return {
    Subject,
    providers: [Target],
    descriptor,
    allow,
    works: async (probe) => (await winnerOf(probe, Target)) === 'wrapped',
  };
}
function interceptor() {
  @cdi.Interceptor()
  @Marked()
  class Subject {
    @cdi.AroundInvoke() wrap(_call: cdi.InvocationContext) {
      return 'wrapped';
    }
  }
  return Subject;
}
function decorator() {
  @cdi.Decorator()
  class Subject {
    @cdi.Delegate(Target) inner;
    run() {
      return this.inner && 'wrapped';
    }
  }
  return Subject;
}

export const features: Record<string, () => Trial> = {
  'a binding on the class': () => ({ ...marking, Subject: annotated(Marked()), works: isMarked }),
  'a binding from a stereotype': () => ({
    ...marking,
    Subject: annotated(cdi.defineStereotype('Service', [Marked()])()),
    works: isMarked,
  }),
  'a binding on a method, called through this'() {
    @Injectable()
    class Subject {
      run() {
        return this.inner();
      }
      @Marked() inner() {
        return 'ran';
      }
    }
    return { ...marking, Subject, works: isMarked };
  },
  '@NoClassInterceptors()'() {
    @Injectable()
    @Marked()
    class Subject extends Base {
      @cdi.NoClassInterceptors() open() {
        return 'open';
      }
    }
    return {
      ...marking,
      Subject,
      works: async (probe) => (await isMarked(probe)) && (await probe.get()).open() === 'open',
    };
  },
  "the bean's own @AroundInvoke()"() {
    @Injectable()
    class Subject extends Base {
      @cdi.AroundInvoke() mark(call: cdi.InvocationContext) {
        return `marked ${call.proceed()}`;
      }
    }
    return { Subject, works: isMarked };
  },
  'a binding to an @AroundConstruct() interceptor'() {
    let count = 0;
    @cdi.Interceptor()
    @Marked()
    class Counter {
      @cdi.AroundConstruct() count(call: cdi.LifecycleContext) {
        count++;
        return call.proceed();
      }
    }
    const works = async ({ get }: Probe) => (await get()) && count > 0;
    return { Subject: annotated(Marked()), providers: [Counter], descriptor: { interceptors: [Counter] }, works };
  },
  '@PostConstruct()': () =>
    withMember(cdi.PostConstruct(), 'start', async (calls, { get }) => (await get()) && calls.length === 1),
  '@PreDestroy()': () => withMember(cdi.PreDestroy(), 'stop', isCalledAtEnd),
  '@AutoClose()': () => withMember(cdi.AutoClose(), 'close', isCalledAtEnd, true),
  '@Observes()': () => observing(cdi.Observes(), 'fire'),
  '@ObservesAsync()': () => observing(cdi.ObservesAsync(), 'fireAsync'),
  '@Produces() and @Disposes()'() {
    const disposed: Product[] = [];
    @Injectable()
    class Subject {
      @cdi.Produces() make(): Product {
        return new Product();
      }
      drop(@cdi.Disposes() product: Product) {
        disposed.push(product);
      }
    }
    const works = async ({ app, manager }: Probe) => {
      const product = await manager.select(Product).resolve();
      await app.close();
      return disposed[0] === product;
    };
    return { Subject, works };
  },
  'a qualifier': () => ({
    Subject: annotated(Fast()),
    works: ({ manager }) => manager.select(Object, Fast()).isResolvable(),
  }),
  '@Named()': () => ({
    Subject: annotated(cdi.Named('main')),
    works: ({ manager }) => manager.select(Object, cdi.Named('main')).isResolvable(),
  }),
  '@Implements()': () => ({
    Subject: annotated(cdi.Implements(Port)),
    works: ({ manager }) => manager.select(Port).isResolvable(),
  }),
  '@Typed()': () => {
    const Subject = annotated(cdi.Implements(Port), cdi.Typed(Port));
    return {
      Subject,
      works: ({ manager }) => manager.select(Port).isResolvable() && manager.select(Base).isUnsatisfied(),
    };
  },
  'a qualified field': () => withField([Inject(Quick), Fast()], (field) => field instanceof Quick),
  '@InjectAll()': () => withField([cdi.InjectAll(Quick)], (field) => field?.length === 1),
  '@Lookup()': () => withField([cdi.Lookup(Quick)], (field) => field instanceof cdi.Instance),
  '@RequestScoped()': () => ({
    Subject: annotated(cdi.RequestScoped()),
    works: isScoped((manager, work) => manager.runInRequest(work)),
  }),
  'a custom scope': () => ({
    Subject: annotated(Tenant()),
    works: isScoped((manager, work) => manager.runInScope(Tenant, work)),
  }),
  '@SessionScoped()': () => ({
    Subject: annotated(cdi.SessionScoped()),
    works: needsSession,
  }),
  '@ConversationScoped()': () => ({ Subject: annotated(cdi.ConversationScoped()), works: needsSession }),
  '@ContextOf()'() {
    const store = new cdi.BeanStore();
    @Injectable()
    @cdi.ContextOf(Tenant)
    class Subject extends cdi.ScopeContext {
      current() {
        return store;
      }
    }
    @Tenant()
    class Quota extends Base {}
    const works = (probe: Probe) => winnerOf(probe, Quota).then(Boolean, () => false);
    return { Subject, providers: [Quota], works };
  },
  '@Preload()'() {
    @cdi.RequestScoped()
    @cdi.Preload()
    class Subject {
      isLoaded = false;
      @cdi.PostConstruct() async load() {
        this.isLoaded = await Promise.resolve(true);
      }
    }
    return {
      Subject,
      works: async ({ inHandler }) => (await inHandler((bean) => bean.isLoaded)) === true,
      isServed: true,
    };
  },
  "@TransientReference(), on a constructor's parameter"() {
    const { Helper, imports, hasEnded } = shortLived();
    @Injectable()
    class Subject {
      constructor(@Inject(Helper) @cdi.TransientReference() _helper: unknown) {}
    }
    return { Subject, imports, works: async ({ get }) => (await get()) && hasEnded() };
  },
  "@TransientReference(), on a producer's parameter"() {
    const { Helper, imports, hasEnded } = shortLived();
    @Injectable()
    class Subject {
      @cdi.Produces() make(@Inject(Helper) @cdi.TransientReference() _helper: unknown): Product {
        return new Product();
      }
    }
    return { Subject, imports, works: async ({ manager }) => (await manager.select(Product).resolve()) && hasEnded() };
  },
  '@Dependent()': () => ({
    Subject: annotated(cdi.Dependent()),
    works: async ({ get }) => (await get()) !== (await get()),
  }),
  '@ApplicationScoped()': () => ({
    Subject: annotated(cdi.ApplicationScoped()),
    works: async ({ get }) => (await get()) === (await get()),
  }),
  '@Alternative(), unselected': () => ({ Subject: annotated(cdi.Alternative()), works: isGone }),
  '@Alternative() with @Priority()': () => replacing(cdi.Alternative(), cdi.Priority(1)),
  '@Specializes()': () => replacing(cdi.Specializes()),
  '@Reserve()': () => ({
    Subject: annotated(cdi.Reserve()),
    providers: [Ordinary],
    works: async (probe) => (await winnerOf(probe)) === 'ordinary' && (await probe.get()).run() === 'ran',
  }),
  '@Vetoed()': () => ({ Subject: annotated(cdi.Vetoed()), works: isGone }),
  '@IfEnvironment()': () => ({ Subject: annotated(cdi.IfEnvironment('mars')), works: isGone }),
  '@UnlessEnvironment()': () => ({
    Subject: annotated(cdi.UnlessEnvironment('mars')),
    environment: 'mars',
    works: isGone,
  }),
  '@Interceptor() with @Priority()': () => wrapping('interceptor', false),
  '@Decorator() with @Priority()': () => wrapping('decorator', false),
  '<interceptors>': () => wrapping('interceptor', true),
  '<decorators>': () => wrapping('decorator', true),
  '<decorators>, around the provider'() {
    const Subject = annotated();
    @cdi.Decorator()
    class Marking {
      constructor(@cdi.Delegate(Base) readonly inner: Base) {}
      run() {
        return `marked ${this.inner.run()}`;
      }
    }
    return { Subject, providers: [Marking], descriptor: { decorators: [Marking] }, works: isMarked };
  },
  '<alternatives><class>'() {
    const trial = replacing(cdi.Alternative());
    return { ...trial, descriptor: { alternatives: [trial.Subject] } };
  },
  '<alternatives><stereotype>': () => ({ ...replacing(Mock()), descriptor: { alternativeStereotypes: [Mock] } }),
  '<exclude>': () => ({ Subject: annotated(), descriptor: { excludes: [{ name: 'Subject' }] }, works: isGone }),
};
