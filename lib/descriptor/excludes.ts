import type { Exclude } from './descriptor.js';
import { answersTo, type NameParts } from './names.js';

/** What the conditions of an exclude are tested against. */
interface ConditionFacts {
  hasClass(name: string): boolean;
  readonly variables: Readonly<Record<string, string | undefined>>;
}

export const isWildcard = (pattern: string): boolean => pattern.endsWith('.*') || pattern.endsWith('.**');

/**
 * Whether an exclude's name covers a class. A wildcard needs the class's module or its declared package. A class with
 * no package answers to every Java prefix, so by that rule `com.acme.debug.*` would remove them all.
 */
export function excludeMatches(pattern: string, parts: NameParts): boolean {
  if (!isWildcard(pattern)) return answersTo(parts, pattern);
  const prefix = pattern.slice(0, pattern.lastIndexOf('.')).normalize();
  const declared = parts.package?.normalize();
  if (prefix === parts.module.normalize() || prefix === declared) return true;
  return pattern.endsWith('.**') && declared !== undefined && declared.startsWith(`${prefix}.`);
}

/** Whether all the conditions of an exclude hold. */
export function excludeApplies(exclude: Exclude, facts: ConditionFacts): boolean {
  const { ifClassAvailable = [], ifClassNotAvailable = [], ifSystemProperty = [] } = exclude;
  return (
    ifClassAvailable.every((name) => facts.hasClass(name)) &&
    ifClassNotAvailable.every((name) => !facts.hasClass(name)) &&
    ifSystemProperty.every(({ name, value }) => {
      const actual = variable(name, facts.variables);
      return value === undefined ? actual !== undefined : actual === value;
    })
  );
}

// Shells cannot set `app.debugMode`. Conventions differ on whether it becomes APP_DEBUG_MODE or APP_DEBUGMODE.
function variable(name: string, variables: ConditionFacts['variables']): string | undefined {
  const snake = name.replace(/[^\p{L}\p{N}]/gu, '_');
  const words = snake.replace(/([\p{Ll}\p{N}])(\p{Lu})/gu, '$1_$2');
  // Testing the type leaves out what every object inherits, such as `constructor`.
  return [name, words.toUpperCase(), snake.toUpperCase()]
    .map((spelling) => variables[spelling])
    .find((value) => typeof value === 'string');
}
