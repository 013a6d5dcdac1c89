/** The running `Application`, which the hook into Nest puts in place. */
export const APPLICATION = Symbol('nestjs-cdi:application');
/** What one call of `forRoot()` or `forRootAsync()` was given. */
export const GIVEN_OPTIONS = Symbol('nestjs-cdi:given-options');
/** The options that hold for the application, which the hook puts in place too. */
export const OPTIONS = Symbol('nestjs-cdi:options');
/** Every import of `CdiModule` provides it, and fails to unless `forRoot()` is among them. */
export const HAS_ROOT = Symbol('nestjs-cdi:has-root');
export const FEATURE = Symbol.for('nestjs-cdi:feature');
/** Marks the module whose stop hooks run first, and whose start hooks run last. */
export const OUTERMOST = Symbol('nestjs-cdi:outermost');
