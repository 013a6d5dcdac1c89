import type { Type } from '@nestjs/common';
import { NONE } from '../../helpers/collections.js';
import { bindingsOfMethod } from '../chains/wrapped-methods.js';
import { methodsOf } from '../classes/methods.js';
import type { ApplicationSettings } from '../input.js';
import type { Bean } from '../model.js';
import type { Report } from '../problems/problem.js';
import type { BeanInfo, CdiExtension, Validation } from './api.js';
import { shownRoleOf } from './enhance.js';
import { Phase } from './phase.js';

/** Runs `validate()` on the enabled beans. */
export function validate(
  extensions: readonly CdiExtension[],
  enabled: readonly Bean[],
  settings: ApplicationSettings,
  report: Report,
): void {
  const beans = enabled.flatMap((bean) => {
    const { archive, provider, producer, form } = bean;
    const role = producer ? 'provider' : shownRoleOf(provider, archive);
    return role && form !== 'alias' ? infoOf(bean, role, settings) : [];
  });
  for (const extension of extensions) {
    const phase = new Phase(extension, 'validate');
    phase.run({ ...phase.reporter(settings, report), beans: [...beans] } satisfies Validation, report);
  }
}

function infoOf(bean: Bean, role: BeanInfo['role'], settings: ApplicationSettings): BeanInfo {
  let methods: BeanInfo['methods'] | undefined;
  return Object.freeze({
    type: (bean.interception?.type ?? bean.model.type) as Type | undefined,
    module: bean.archive.type as Type,
    role,
    qualifiers: [...bean.qualifiers],
    get methods() {
      return (methods ??= methodInfosOf(bean, settings));
    },
  });
}

function methodInfosOf(
  { interception: plan, model, role }: Bean,
  { isHandler }: ApplicationSettings,
): BeanInfo['methods'] {
  const planned = new Map(plan?.methods.map((method) => [method.key, method]));
  return [...methodsOf(plan?.type ?? model.type)].map(([name, { implementation }]) => {
    const method = planned.get(name);
    const interceptors = method?.links.flatMap(
      ({ interceptor }) => plan?.interceptors[interceptor]?.bean.declared ?? [],
    );
    return {
      name,
      isHandler: isHandler(implementation),
      // An interceptor's bindings say what it serves, and not what its methods need.
      bindings: [...(method?.bindings ?? (role === 'interceptor' ? NONE : bindingsOfMethod(name, model)))],
      interceptors: [...new Set(interceptors)] as Type[],
    };
  });
}
