import { Reflector } from '@nestjs/core';
import type { CdiExtension } from 'nestjs-cdi';
import { SecurityInterceptor } from './security.interceptor.js';

/** Says that a route, or every route of a controller, is open to anyone on purpose. */
export const Public = Reflector.createDecorator();

/** Stops start-up if a route is open by mistake. It goes by the interceptors that run, so a wrong beans.xml counts too. */
export const securedRoutes: CdiExtension = {
  name: 'secured-routes',
  validate(validation) {
    for (const { type, methods } of validation.beans) {
      for (const { name, isHandler, interceptors } of methods) {
        if (!type || !isHandler || interceptors.includes(SecurityInterceptor)) continue;
        const handler = Reflect.get(type.prototype as object, name) as () => unknown;
        if (new Reflector().getAllAndOverride(Public, [handler, type])) continue;
        validation.error(
          'unsecured-route',
          'A route is neither secured nor @Public().',
          `${type.name}.${String(name)}`,
        );
      }
    }
  },
};
