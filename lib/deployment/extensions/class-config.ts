import type { Type } from '@nestjs/common';
import { definitionOf, formatAnnotation, isAnnotationType, membersOf } from '../../annotations/annotation.js';
import { lineageOf, type Class } from '../../annotations/bean-type.js';
import { AroundConstruct, AroundInvoke, PostConstruct, PreDestroy, Vetoed } from '../../annotations/markers.js';
import { instanceMemberOf } from '../../annotations/record.js';
import type { Annotation, AnnotationType } from '../../annotations/types.js';
import { NONE } from '../../helpers/collections.js';
import { isBusinessMethod } from '../chains/wrapped-methods.js';
import { hasType } from '../classes/bindings.js';
import { isSameAnnotation, type ClassEdits, type Edit } from '../classes/class-edits.js';
import { UNKNOWN_CLASS } from '../classes/class-model.js';
import { copiedMethodsOf, isCarriedOver } from '../classes/inheritance.js';
import { methodsOf } from '../classes/methods.js';
import { classAnnotations } from '../classes/read-class.js';
import type { ApplicationSettings } from '../input.js';
import type { AnnotatedConfig, ClassConfig, MethodConfig } from './api.js';
import { assertAnnotations, type Phase } from './phase.js';

/** One extension's turn with one class. */
interface Enhancement {
  readonly type: Class;
  readonly phase: Phase;
  readonly edits: ClassEdits;
  readonly settings: ApplicationSettings;
}

const CALLBACKS = [PostConstruct, PreDestroy, AroundInvoke, AroundConstruct];

/** What a stereotype or binding brings along, at any depth. */
export function broughtBy({ annotationType }: Annotation): Annotation[] {
  return (definitionOf(annotationType).includes ?? NONE).flatMap((included) => [included, ...broughtBy(included)]);
}

export function classConfig(enhancement: Enhancement, module: Class, role: ClassConfig['role']): ClassConfig {
  const { type, phase, settings } = enhancement;
  const { all, ...operations } = annotationsOf(enhancement, undefined);
  let methods: MethodConfig[] | undefined;
  return {
    type: type as Type,
    module: module as Type,
    role,
    environment: settings.environment,
    ...operations,
    veto: () => operations.add(Vetoed()),
    get annotations() {
      return all();
    },
    get methods() {
      phase.assertOpen();
      return (methods ??= methodConfigs(enhancement));
    },
  };
}

function methodConfigs(enhancement: Enhancement): MethodConfig[] {
  const { type, settings } = enhancement;
  const lineage = lineageOf(type);
  const copies = copiedMethodsOf(type).filter(isCarriedOver);
  return [...methodsOf(type)].map(([key, { holder, implementation }]) => {
    const mixin = copies.find((copy) => copy.key === key)?.origin.type;
    const writtenIn = mixin ?? lineage.find(({ prototype }) => prototype === holder) ?? type;
    const { all, ...operations } = annotationsOf(enhancement, { key, writtenIn });
    return {
      name: key,
      isHandler: settings.isHandler(implementation),
      ...operations,
      get annotations() {
        return all();
      },
      get isBusinessMethod() {
        return isBusinessMethod(key, UNKNOWN_CLASS) && !CALLBACKS.some(operations.has);
      },
    };
  });
}

/** Reads and edits the annotations of the class, or of one of its methods. */
function annotationsOf(
  { type, phase, edits }: Enhancement,
  method: Edit['method'],
): Omit<AnnotatedConfig, 'annotations'> & { all: () => Annotation[] } {
  const written = (): readonly Annotation[] => {
    phase.assertOpen();
    const lineage = lineageOf(type);
    const records = edits.recordsFor(lineage);
    // Mistakes are reported when the class is read, unless an extension has corrected them by then.
    if (!method) return classAnnotations(lineage, records, () => undefined);
    return instanceMemberOf(records(method.writtenIn), method.key)?.annotations ?? NONE;
  };
  const all = (): Annotation[] => {
    const own = written();
    return [...own, ...new Set(own.flatMap(broughtBy).filter(({ annotationType }) => !hasType(own, annotationType)))];
  };
  const edit = (action: Edit['action'], annotation: Annotation): void =>
    edits.set(type, [...edits.of(type), { extension: phase.extension.name, action, annotation, type, method }]);

  return {
    all,
    annotation: <M>(wanted: unknown) => membersOf(all(), checkedType(wanted, 'annotation()') as AnnotationType<M>),
    has: (wanted) => hasType(all(), checkedType(wanted, 'has()')),
    add(...annotations: readonly unknown[]) {
      phase.assertOpen();
      assertAnnotations(annotations, 'add()');
      for (const one of annotations) if (!written().some((other) => isSameAnnotation(other, one))) edit('added', one);
    },
    remove(unwanted) {
      const own = written();
      checkedType(unwanted, 'remove()');
      const bringer = own.find((one) => hasType(broughtBy(one), unwanted));
      if (bringer) {
        throw new TypeError(
          `remove() cannot take @${unwanted.name} away, as it comes with ${formatAnnotation(bringer)}. Remove that, and add back the rest of what it brings.`,
        );
      }
      for (const one of own) if (one.annotationType === unwanted) edit('removed', one);
    },
  };
}

function checkedType(type: unknown, caller: string): object {
  if (isAnnotationType(type)) return type;
  throw new TypeError(`${caller} takes the type of an annotation, without calling it: Secure, and not Secure().`);
}
