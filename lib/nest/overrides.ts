import type { CdiOptions } from '../deployment/options.js';

/**
 * The token of options that a test lays over those of `CdiModule.forRoot()`, so that it can run the application's own
 * root module under another environment or descriptor. Each option given replaces the application's, and a `descriptor`
 * replaces its `environments` too.
 *
 * @example
 * Test.createTestingModule({ imports: [AppModule] })
 *   .overrideProvider(CDI_OVERRIDES)
 *   .useValue({ environment: 'production' });
 */
export const CDI_OVERRIDES: unique symbol = Symbol.for('nestjs-cdi:overrides');

/** What is no object is passed on as it is, to be refused when the options are checked. */
export function withOverrides(own: unknown, overrides: unknown): CdiOptions {
  if (typeof own !== 'object' || own === null) return own as CdiOptions;
  if (typeof overrides !== 'object' || overrides === null) return overrides as CdiOptions;
  const given = Reflect.ownKeys(overrides)
    .map((key): [PropertyKey, unknown] => [key, Reflect.get(overrides, key)])
    .filter(([, value]) => value !== undefined);
  // Otherwise the application's entry for the current environment would win over the descriptor that was asked for.
  const replacesDescriptor = given.some(([key]) => key === 'descriptor');
  return { ...own, ...(replacesDescriptor && { environments: undefined }), ...Object.fromEntries(given) };
}
