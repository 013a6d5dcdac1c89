import { formatAnnotation, kindOf } from '../../annotations/annotation.js';
import { lineageOf, nameOf, type Class, type Key } from '../../annotations/bean-type.js';
import { Produces } from '../../annotations/markers.js';
import { formatQualified } from '../../annotations/qualifiers.js';
import type { Annotation } from '../../annotations/types.js';
import { append } from '../../helpers/collections.js';
import { isVeto, type Edit } from '../classes/class-edits.js';
import type { ClassModel } from '../classes/class-model.js';
import { emittedReturnType } from '../classes/methods.js';
import type { ClassReader } from '../classes/read-class.js';
import { sentenceOf, type ExtensionChange } from '../description/description.js';
import type { Bean } from '../model.js';
import type { Finding } from '../problems/problem.js';
import { broughtBy } from './class-config.js';
import { theExtension } from './phase.js';

/** A class, or `Class.method`, in the text of a problem. */
const MENTION = /([\p{ID_Continue}$]+)(?:\.([\p{ID_Continue}$]+))?/gu;

/** These rows list the classes that suffer from a problem, whose annotations did not cause it. */
const BYSTANDERS = ['Needed by', 'Misses'];

function changeOf(edit: Edit): ExtensionChange {
  const { extension, action, annotation, type, method } = edit;
  const target = method ? `${type.name}.${String(method.key)}` : type.name;
  if (isVeto(edit)) return { extension, action: 'vetoed', annotation: null, target };
  return { extension, action, annotation: formatAnnotation(annotation), target };
}

/** What extensions did to a bean: to its class, to its producer's method, or by adding it. */
export function changesTo(
  { declared, model, interception, producer }: Bean,
  { edits }: ClassReader,
): ExtensionChange[] {
  const ofClasses = [...new Set([declared, model.type, interception?.type])].flatMap((type) => edits.reaching(type));
  const ofProducer = edits
    .reaching(producer?.member.declaringClass)
    .filter(({ method }) => method?.key === producer?.member.key);
  const changes = [...new Set([...ofProducer, ...ofClasses])].map(changeOf);
  if (!producer?.extension) return changes;
  const target = formatQualified(producer.member.traits.qualifiers, nameOf(producer.member.type));
  return [{ extension: producer.extension.name, action: 'synthesized', annotation: null, target }, ...changes];
}

/** A clause that names the extension from which a method has a binding. It is empty for a written one. */
export function whoAdded(binding: Annotation, edits: readonly Edit[], model: ClassModel, key: Key | undefined): string {
  const isOnMethod = key !== undefined && model.methodMarks.get(key)?.bindings.includes(binding) === true;
  const edit = edits.findLast(
    ({ annotation, method }) =>
      method?.key === (isOnMethod ? key : undefined) && [annotation, ...broughtBy(annotation)].includes(binding),
  );
  return edit?.action === 'added' ? `, added by ${theExtension(edit.extension)}` : '';
}

/**
 * Adds a row to each finding that mentions a class which an extension has changed, since that class's source does not
 * show the change. It goes by the finding's text, so that no check has to know of extensions.
 */
export function attributeToExtensions(findings: readonly Finding[], classes: ClassReader): readonly Finding[] {
  if (findings.length === 0) return findings;
  const byName = editsByName(classes);
  if (byName.size === 0) return findings;
  return findings.map((finding) => {
    const { code, summary, details } = finding;
    const rows = Object.entries(details ?? {}).filter(([label]) => !BYSTANDERS.includes(label));
    const text = [summary, ...rows.flatMap(([, lines]) => lines)].join('\n');
    const edits = [...text.matchAll(MENTION)].flatMap(([, name = '', member]) =>
      (byName.get(name) ?? []).filter(({ method }) => !method || member === undefined || String(method.key) === member),
    );
    // Bindings play no part in resolution, and one rule may have put a binding on every class.
    const relevant = code.endsWith('-dependency') ? edits.filter((one) => kindOf(one.annotation) !== 'binding') : edits;
    const lines = [...new Set(relevant.map((edit) => sentenceOf(changeOf(edit))))];
    return lines.length === 0 || code === 'invalid-extension'
      ? finding
      : { ...finding, details: { ...details, Extension: lines } };
  });
}

function editsByName({ edits, enhanced }: ClassReader): Map<string, Edit[]> {
  const byName = new Map<string, Edit[]>();
  for (const type of enhanced.keys()) {
    for (const edit of edits.reaching(type))
      for (const name of new Set([type, ...typesLostBy(edit)].map((one) => one.name))) append(byName, name, edit);
  }
  return byName;
}

/** A bean that has lost `@Implements(Payments)` or `@Produces()` is no near miss for `Payments`, yet it is the cause. */
function typesLostBy({ action, annotation, method }: Edit): Class[] {
  if (action === 'added') return [];
  const isProducer = method && annotation.annotationType === Produces;
  const emitted = isProducer ? emittedReturnType(method.writtenIn.prototype as object, method.key) : undefined;
  const named: unknown[] = Object.values(Object(annotation.members) as object);
  return [...named, emitted].flatMap((type) => (typeof type === 'function' ? lineageOf(type as Class) : []));
}
