import type { Class, Key } from '../annotations/bean-type.js';
import { methodsOf, type Method } from '../deployment/classes/methods.js';
import type { InterceptionPlan, MethodPlan } from '../deployment/model.js';
import { logger } from '../helpers/log.js';
import { intercepted, type Call } from './invocation.js';
import { ReferenceClass } from './reference.js';
import { SelfCalls } from './self-calls.js';
import { callCurrent, callMethod, isSameObject } from './target.js';

interface PreparedMethod {
  readonly original: Method | undefined;
  readonly plan: MethodPlan | undefined;
  /** The method itself, with nothing around it. */
  readonly bare: Call;
  /** A call from outside: interceptors, then decorators, then the method. */
  readonly call: Call;
}

/** A plan made callable. It is prepared once for a bean, and shared by its instances. */
export class Chains {
  readonly methods = new Map<Key, PreparedMethod>();
  /** Undefined unless some method carries a binding of its own. */
  readonly selfCalls: SelfCalls | undefined;
  private referenceClass: ReferenceClass | undefined;
  private readonly delegateClasses: ReferenceClass[] = [];

  constructor(
    readonly type: Class | undefined,
    readonly plan: InterceptionPlan | undefined,
  ) {
    const originals = methodsOf(type);
    const plans = new Map(plan?.methods.map((method) => [method.key, method]));
    for (const key of new Set([...originals.keys(), ...plans.keys()])) {
      const original = originals.get(key)?.implementation;
      const method = plans.get(key);
      const selfCalls =
        type && original && method?.interceptsSelfCalls ? (this.selfCalls ??= new SelfCalls(type)) : undefined;
      let bare = selfCalls?.bareCall(key, original) ?? plainCall(key, original);
      if (method?.unverifiedResult) bare = watchingResult(bare, `${type?.name ?? ''}.${String(key)}`);
      if (method && original) selfCalls?.intercept(key, original, intercepted(method, bare));
      const call = method ? intercepted(method, decorated(method, bare, -1)) : bare;
      this.methods.set(key, { original, plan: method, bare, call });
    }
  }

  get references(): ReferenceClass {
    return (this.referenceClass ??= new ReferenceClass(this.type, this.methods, true));
  }

  /** The class of a decorator's delegate, whose calls go on to the later decorators and then the method. */
  delegatesOf(decorator: number): ReferenceClass {
    const onward = ([key, { original, plan, bare }]: [Key, PreparedMethod]) =>
      [key, { original, call: plan ? decorated(plan, bare, decorator) : bare }] as const;
    return (this.delegateClasses[decorator] ??= new ReferenceClass(
      this.type,
      new Map([...this.methods].map(onward)),
      false,
    ));
  }
}

function plainCall(key: Key, original: Method | undefined): Call {
  return ({ instance }, args) => callCurrent(instance, key, original, instance, args);
}

function decorated({ key, decorators }: MethodPlan, bare: Call, after: number): Call {
  const index = decorators.find((candidate) => candidate > after);
  if (index === undefined) return bare;
  return (target, args) => {
    const decorator = target.decorators[index];
    const result = callMethod(decorator, key, args);
    // Either would let the caller past the interceptors and the earlier decorators.
    return isSameObject(result, decorator) || isSameObject(result, target.delegates[index]) ? target.instance : result;
  };
}

function watchingResult(bare: Call, label: string): Call {
  let isReported = false;
  return (target, args) => {
    const result = bare(target, args);
    if (!isReported && result !== undefined && Object(result) !== result) {
      isReported = true;
      logger.error(
        `[async-interceptor] ${label} returned a ${result === null ? 'null' : typeof result}, but an asynchronous interceptor makes its callers get a promise, which is always truthy. Make the method async or, if the binding is its class's, exempt it with @NoClassInterceptors().`,
      );
    }
    return result;
  };
}
