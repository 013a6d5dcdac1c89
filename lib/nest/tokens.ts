/** The running `Application`, which the hook into Nest puts in place. */
export const APPLICATION = Symbol('nestjs-cdi:application');
export const OPTIONS = Symbol('nestjs-cdi:options');
export const FEATURE = Symbol.for('nestjs-cdi:feature');
/** Marks the module whose stop hooks run first, and whose start hooks run last. */
export const OUTERMOST = Symbol('nestjs-cdi:outermost');
