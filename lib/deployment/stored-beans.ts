import type { Class } from '../annotations/bean-type.js';
import { ConversationScoped, SessionScoped } from '../annotations/scopes.js';
import { hasPrivateMembers } from '../codec/classify.js';
import { sourceOf } from './classes/methods.js';
import { locate } from './labels.js';
import type { Bean } from './model.js';
import type { Report } from './problems/problem.js';

/** Whether the scope keeps its beans as data in the HTTP session. */
export function isStoredScope(scope: unknown): boolean {
  return scope === SessionScoped || scope === ConversationScoped;
}

/** Leaves the module out, so that moving a class loses nobody's state. */
export function storedNameOf({ name, label }: Bean): string {
  return name ?? label;
}

export function checkStoredBeans(added: readonly Bean[], all: readonly Bean[], report: Report): void {
  const isStored = ({ scopeType, disabled, dormant, form }: Bean) =>
    isStoredScope(scopeType) && disabled === undefined && !dormant && form !== 'alias';
  const stored = all.filter(isStored);
  for (const bean of added.filter(isStored)) {
    const name = storedNameOf(bean);
    const first = stored.find((other) => other.scopeType === bean.scopeType && storedNameOf(other) === name);
    if (first && first !== bean) {
      report({
        code: 'stored-name-clash',
        summary: `${locate(first)} and ${locate(bean)} would both be stored in the session as "${name}".`,
        fix: "Provide the class in one module and export it, or give one of the two a @Named('...') of its own.",
      });
    }
    const hidden = privateFieldsOf(bean.model.type);
    if (hidden.length === 0) continue;
    report({
      code: 'unstored-field',
      severity: 'warning',
      subject: bean.label,
      summary: `${locate(bean)} is kept in the session, but its ${hidden.join(', ')} cannot be read from outside, and would start afresh in each request.`,
      fix: 'Declare it with the private keyword in place of #. If it holds no state, accept this with the allow option.',
    });
  }
}

const PRIVATE_USE = /\bthis\.(#[\p{ID_Continue}$]+)(\s*\()?/gu;

/** Only the source shows them. It tells a field from a method, unless a compiler has lowered the syntax. */
function privateFieldsOf(type: Class | undefined): string[] {
  if (!type || !hasPrivateMembers(type.prototype as object)) return [];
  const uses: RegExpExecArray[] = [];
  for (let owner: unknown = type; typeof owner === 'function'; owner = Object.getPrototypeOf(owner))
    uses.push(...sourceOf(owner).matchAll(PRIVATE_USE));
  if (uses.length === 0) return ['#private members'];
  return [...new Set(uses.flatMap(([, name = '', call]) => (call === undefined ? name : [])))];
}
