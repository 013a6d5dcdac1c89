import { isDefinedType, lineageOf, type Class } from '../../annotations/bean-type.js';
import { recordOf } from '../../annotations/record.js';
import type { DiscoveryMode } from '../../descriptor/descriptor.js';
import { append } from '../../helpers/collections.js';
import { methodsOf, sourceOf } from '../classes/methods.js';
import type { ClassReader } from '../classes/read-class.js';
import type { CdiFeatureOptions } from '../options.js';
import type { Report } from '../problems/problem.js';
import { hasBeanDefiningAnnotation, hasNestClassDecorator, NOT_ANNOTATED } from './bean-defining.js';

export interface FeatureBeans {
  /** The classes to register with the module, and whether to export each. */
  readonly discovered: Map<Class, boolean>;
  readonly names: Map<Class, string[]>;
  readonly passedOver: Map<Class, string>;
}

const MODULE_KEYS = ['imports', 'providers', 'controllers', 'exports'];

function isCandidateClass(value: unknown): value is Class {
  if (typeof value !== 'function' || isDefinedType(value)) return false;
  if (MODULE_KEYS.some((key) => Reflect.hasOwnMetadata(key, value))) return false;
  // Only class syntax makes the prototype read-only. A class compiled down to a function is known by its decorators.
  return Object.getOwnPropertyDescriptor(value, 'prototype')?.writable === false || isDecorated(value as Class);
}

const isDecorated = (type: Class): boolean =>
  Reflect.getOwnMetadataKeys(type).length > 0 || (recordOf(type)?.annotations.length ?? 0) > 0;

/** A class with no constructor of its own passes its arguments on, which its `length` does not show. */
function takesUnknownParameters(type: Class): boolean {
  const declaresConstructor = (one: Class) => /\bconstructor\s*\(/.test(sourceOf(one));
  const declaring = lineageOf(type).find((one) => one.length > 0 || declaresConstructor(one));
  return declaring !== undefined && declaring.length > 0 && !Reflect.hasOwnMetadata('design:paramtypes', declaring);
}

/** Decides which of the classes in a module's `forFeature({ beans })` become providers. */
export function discoverFeatureBeans(
  features: readonly CdiFeatureOptions[],
  mode: DiscoveryMode,
  moduleName: string,
  classes: ClassReader,
  report: Report,
): FeatureBeans {
  const result: FeatureBeans = { discovered: new Map(), names: new Map(), passedOver: new Map() };
  const offered = new Map<Class, boolean>();
  const listed = new Set<Class>();
  for (const feature of features) {
    const { beans = [], export: exported = false } = feature;
    checkOffersClasses(feature, moduleName, report);
    for (const [key, value] of Object.entries(beans)) {
      if (isCandidateClass(value)) {
        offered.set(value, exported || offered.get(value) === true);
        if (Array.isArray(beans)) listed.add(value);
        else if (key !== 'default') append(result.names, value, key);
      } else if (Array.isArray(beans)) {
        report({
          code: 'invalid-options',
          summary: `Entry ${key} of forFeature({ beans }) in ${moduleName} is not a class that can be a bean.`,
          fix: 'List only classes. If it is undefined, look for a circular import; a module belongs in imports.',
        });
      }
    }
  }

  const extended = new Set([...offered.keys()].flatMap((type) => lineageOf(type).slice(1)));
  const isBean = (type: Class): boolean => {
    const model = classes.read(type);
    // Entities and DTOs have class decorators too, and a barrel may export a handler that nobody meant to provide.
    const isMeant = model.annotated || (listed.has(type) && methodsOf(type).size > 0);
    return hasBeanDefiningAnnotation(model) || (isMeant && hasNestClassDecorator(model));
  };
  const whyNot = (type: Class): string | undefined => {
    if (mode === 'none') return `is in ${moduleName}, whose discovery mode is none`;
    if (mode === 'annotated' && !isBean(type)) return NOT_ANNOTATED;
    if (!isDecorated(type)) {
      if (extended.has(type)) return 'is undecorated and another class extends it, so it is taken for abstract';
      if (takesUnknownParameters(type))
        return 'is undecorated and its constructor takes parameters, whose types are unknown';
    }
    return undefined;
  };
  for (const [type, exported] of offered) {
    const reason = whyNot(type);
    if (reason === undefined) result.discovered.set(type, exported);
    else result.passedOver.set(type, reason);
  }
  return result;
}

function checkOffersClasses({ beans, export: exported }: CdiFeatureOptions, moduleName: string, report: Report): void {
  const unused = (summary: string, fix: string) =>
    report({ code: 'unused-entry', severity: 'warning', subject: moduleName, summary, fix });
  if (beans === undefined) {
    if (exported === true)
      unused(
        `forFeature({ export }) in ${moduleName} exports nothing, as it has no beans.`,
        "Pass beans too, or list the providers in the module's exports.",
      );
  } else if (!Array.isArray(beans) && !Object.values(beans).some(isCandidateClass)) {
    unused(
      `The barrel in forFeature({ beans }) of ${moduleName} holds no class.`,
      'Pass the namespace itself (import * as beans), and export the classes at its top level.',
    );
  }
}
