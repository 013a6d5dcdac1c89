import { isPlainObject } from '../annotations/members.js';
import type { Report } from '../deployment/problems/problem.js';
import { nearest } from '../descriptor/names.js';
import { tagOf } from '../descriptor/read-object.js';

type Shape = Readonly<Record<string, readonly [expected: string, fits: (value: unknown) => boolean]>>;

const isString = (value: unknown) => typeof value === 'string';
const isBoolean = (value: unknown) => typeof value === 'boolean';
const isCount = (value: unknown) => Number.isSafeInteger(value) && (value as number) > 0;
const isObject = (value: unknown) => typeof value === 'object' && value !== null;
const isDescriptor = (value: unknown) => isString(value) || isObject(value);
const isEnvironments = (value: unknown) => isPlainObject(value) && Object.values(value).every(isDescriptor);
const listOf = (fits: (item: Record<string, unknown>) => boolean) => (value: unknown) =>
  Array.isArray(value) && value.every((item) => isPlainObject(item) && fits(item));

export const ROOT_OPTIONS: Shape = {
  descriptor: ['a path, a URL or a descriptor object', isDescriptor],
  environments: ['an object that gives each environment a path, a URL or a descriptor object', isEnvironments],
  environment: ['a string', isString],
  strict: ['true or false', isBoolean],
  allow: [
    'a list of { code, subject?, environment? }, each a string',
    listOf(
      (rule) =>
        isString(rule.code) &&
        Object.entries(rule).every(
          ([key, value]) => ['code', 'subject', 'environment'].includes(key) && isString(value ?? ''),
        ),
    ),
  ],
  extensions: ['a list of extensions', Array.isArray],
  conversations: [
    '{ timeoutMs?, maxPerSession? }, each a positive whole number',
    (limits) =>
      isPlainObject(limits) &&
      Object.entries(limits).every(
        ([key, value]) => ['timeoutMs', 'maxPerSession'].includes(key) && (value === undefined || isCount(value)),
      ),
  ],
  archives: [
    'a list of { module, descriptor }',
    listOf(
      ({ module, descriptor, environments = {} }) =>
        typeof module === 'function' && isDescriptor(descriptor) && isEnvironments(environments),
    ),
  ],
};

export const FEATURE_OPTIONS: Shape = {
  descriptor: ['a path, a URL or a descriptor object', isDescriptor],
  environments: ['an object that gives each environment a path, a URL or a descriptor object', isEnvironments],
  package: [
    'a dotted name such as com.acme.billing',
    (value) => isString(value) && /^[^\s.*]+(\.[^\s.*]+)*$/u.test(value),
  ],
  // A Set, or an import() that was not awaited, would pass for a barrel with no classes.
  beans: ['a list of classes, or a barrel', (value) => ['Array', 'Object', 'Module'].includes(tagOf(value))],
  export: ['true or false', isBoolean],
  extensions: ['a list of extensions', Array.isArray],
};

/** Reports the options that are unknown or of the wrong kind, and returns the others. */
export function validOptions(given: unknown, shape: Shape, caller: string, report: Report): object {
  const refuse = (summary: string, fix: string) => report({ code: 'invalid-options', summary, fix });
  if (!isObject(given)) {
    refuse(`${caller} was given no options object.`, 'Pass or return an object, even an empty one.');
    return {};
  }
  const valid = Object.entries(given).filter(([key, value]) => {
    const rule = Object.hasOwn(shape, key) ? shape[key] : undefined;
    if (!rule) {
      const meant = nearest(key, Object.keys(shape));
      refuse(
        `${caller} has no option "${key}".`,
        meant ? `Did you mean ${meant}?` : `Its options are ${Object.keys(shape).join(', ')}.`,
      );
    } else if (value !== undefined && !rule[1](value))
      refuse(`The option "${key}" of ${caller} is not ${rule[0]}.`, 'Correct it.');
    else return true;
    return false;
  });
  return Object.fromEntries(valid);
}
