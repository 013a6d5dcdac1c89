import { LazyModuleLoader } from '@nestjs/core';
import type { TestingModule } from '@nestjs/testing';
import {
  AroundInvoke,
  defineInterceptorBinding,
  defineQualifier,
  Interceptor,
  InvocationContext,
  Priority,
  type CdiExtension,
  type ClassConfig,
} from 'nestjs-cdi';

export const Marked = defineInterceptorBinding<{ with?: string }>('Marked', {
  nonbinding: true,
  defaults: { with: '!' },
});
export const Setting = defineQualifier<string>('Setting');

/** Shows in a method's result that it was intercepted. */
@Interceptor()
@Marked()
@Priority(1)
export class Marker {
  @AroundInvoke() mark(call: InvocationContext) {
    return `${call.proceed()}${call.binding(Marked)?.with}`;
  }
}

/** An extension that enhances one class. */
export const on = (type: unknown, change: (config: ClassConfig) => void, name = 'rule'): CdiExtension => ({
  name,
  enhance(config) {
    if (config.type === type) change(config);
  },
});

export const methodOf = ({ methods }: ClassConfig, wanted: string) => methods.find(({ name }) => name === wanted)!;

/** Supplies each `@Setting(key)` from `values`. */
export const settings = (values: Record<string, unknown>): CdiExtension => ({
  name: 'settings',
  synthesize({ points, addBean, error }) {
    const types = new Map(points.map((point) => [point.qualifier(Setting), point.type]));
    for (const [key, type] of types) {
      if (key === undefined) continue;
      if (!(key in values)) error('missing-setting', `The setting ${key} has no value.`, key);
      addBean({ type, annotations: [Setting(key)], create: () => values[key] });
    }
  },
});

export function load(app: TestingModule, module: any) {
  return app.get(LazyModuleLoader).load(() => module);
}
