import type { Class } from '../../annotations/bean-type.js';
import type { Method } from '../../deployment/classes/methods.js';
import { NEST_HOOKS } from '../../helpers/nest-hooks.js';
import { andThen } from '../../helpers/promises.js';
import { defineMethod, disguise } from '../../interception/disguise.js';
import { callMethod, type AnyObject } from '../../interception/target.js';
import type { Factory } from './patch.js';
import { standInFor } from './stand-in.js';

/**
 * Builds a middleware that has `exclude()` routes. `gate` is the subclass in which Nest tests the route before calling
 * `super.use()`. The bean is of the user's own class and stands behind that test, so an excluded route meets none of its
 * interceptors.
 */
export function behindGate(gate: Class, buildBean: Factory): Factory {
  const prototype = gate.prototype as { use: Method };
  const { use: testRoute } = prototype;
  // The subclass is this application's alone, so its `super` can be turned towards the bean.
  const towardsBean = Object.create(Object.getPrototypeOf(prototype) as object) as object;
  defineMethod(towardsBean, 'use', function (this: unknown, ...args: unknown[]) {
    return callMethod(this, 'use', args);
  });
  Object.setPrototypeOf(prototype, towardsBean);

  const frontOf = (bean: unknown): object => {
    const front = Object.create(prototype) as object;
    const use = (...args: unknown[]) => testRoute.apply(bean, args);
    defineMethod(front, 'use', disguise(use, 'use', testRoute));
    for (const hook of NEST_HOOKS) {
      if (typeof (bean as AnyObject)[hook] === 'function')
        defineMethod(front, hook, (...args: unknown[]) => callMethod(bean, hook, args));
    }
    return front;
  };
  return standInFor(gate, (...args) => andThen(buildBean(...args), frontOf));
}
