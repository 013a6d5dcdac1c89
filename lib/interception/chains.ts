import type { Class, Key } from '../annotations/bean-type.js';
import { methodsOf, type Method } from '../deployment/classes/methods.js';
import type { InterceptionPlan, MethodPlan } from '../deployment/model.js';
import { isPromise } from '../helpers/promises.js';
import { hasDerivedReceiver, keepingReceiver, targetOfDelegate } from './receivers.js';
import { ReferenceClass } from './reference.js';
import { interceptedAndChecked } from './result-checks.js';
import { SelfCalls } from './self-calls.js';
import { callMethod, isSameObject, methodCall, type AnyObject, type Call } from './target.js';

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
  /** Undefined unless calls on `this` are intercepted for some method. */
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
      const info = originals.get(key);
      const original = info?.implementation;
      const method = plans.get(key);
      const selfCalls =
        type && original && method?.interceptsSelfCalls ? (this.selfCalls ??= new SelfCalls(type, plan)) : undefined;
      // On the instance, the name of such a method leads to its stub, which would start the chain again.
      const bare = methodCall(key, original, selfCalls && (type?.prototype as AnyObject));
      let call = bare;
      if (plan && method) {
        const around = (finish: Call) => interceptedAndChecked(plan, info, method, finish);
        call = around(decorated(method, bare, -1));
        if (method.calledByPassport && key === 'authenticate') call = reportingToPassport(call);
        const isSameChain = method.calledByPassport || method.decorators.length === 0;
        if (original) selfCalls?.intercept(key, original, isSameChain ? call : around(bare));
      }
      this.methods.set(key, { original, plan: method, bare, call });
    }
  }

  get references(): ReferenceClass {
    return (this.referenceClass ??= new ReferenceClass(this.type, this.methods, 'reference'));
  }

  /** The class of a decorator's delegate, whose calls go on to the later decorators and then the method. */
  delegatesOf(decorator: number): ReferenceClass {
    const onward = ([key, { original, plan, bare }]: [Key, PreparedMethod]) => {
      const rest = plan ? decorated(plan, bare, decorator) : bare;
      const run: Call['run'] = (target, args) => {
        const served = targetOfDelegate(target);
        const result = rest.run(served, args);
        // A bound method returns the instance whatever the receiver, and the delegate would stand for the receiver.
        return served !== target && result === target.instance ? (served.reference ?? result) : result;
      };
      return [key, { original, call: { run } }] as const;
    };
    return (this.delegateClasses[decorator] ??= new ReferenceClass(
      this.type,
      new Map([...this.methods].map(onward)),
      'delegate',
    ));
  }
}

function decorated({ key, decorators }: MethodPlan, bare: Call, after: number): Call {
  const index = decorators.find((candidate) => candidate > after);
  if (index === undefined) return bare;
  const run: Call['run'] = (target, args) => {
    const decorator = target.decorators[index];
    const result =
      target.receiver === undefined && !target.tracksReceivers
        ? callMethod(decorator, key, args)
        : keepingReceiver(target, () => callMethod(decorator, key, args));
    // Either would let the caller past the interceptors and the earlier decorators.
    const isInner = isSameObject(result, decorator) || isSameObject(result, target.delegates[index]);
    if (!isInner) return result;
    return hasDerivedReceiver(target) ? target.receiver : target.instance;
  };
  return { run };
}

/** Passport ignores what `authenticate()` returns, so an asynchronous refusal would end the process. */
function reportingToPassport(call: Call): Call {
  const run: Call['run'] = (target, args) => {
    const result = call.run(target, args);
    const strategy = target.receiver as AnyObject | undefined;
    if (!isPromise(result) || typeof strategy?.error !== 'function') return result;
    return result.catch((error: unknown) => callMethod(strategy, 'error', [error]));
  };
  return { run };
}
