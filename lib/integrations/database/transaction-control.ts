/** A statement that steers a transaction. A `script` has one beside other statements. */
export type Control =
  | { readonly kind: 'begin' | 'set'; readonly isolation: string | undefined }
  | { readonly kind: 'savepoint' | 'rollback to'; readonly name: string }
  | { readonly kind: 'commit' | 'rollback' | 'script' };

const QUOTED_OR_COMMENT = /\b[eE]'(?:[^'\\]|\\[^])*'|'[^']*'|"[^"]*"|`[^`]*`|(\$\w*\$)[^]*?\1|--[^\n]*|\/\*[^]*?\*\//g;
/** Rules nearly every statement out at a glance. */
const MAY_STEER = /(?:^|;)\s*(?:--|\/\*|(?:begin|start|commit|end|rollback|abort|savepoint|set)\b)/i;
const BEGIN = /^(?:begin(?!\s+(?:not\s+)?atomic)|start\s+transaction)\b/;
const COMMIT = /^(?:commit|end)(?:\s+(?:work|transaction))?(?:\s+and\s+(?:no\s+)?chain)?$/;
const ROLLBACK = /^(?:rollback|abort)(?:\s+(?:work|transaction))?(?:\s+and\s+(?:no\s+)?chain)?$/;
const ROLLBACK_TO = /^rollback(?:\s+(?:work|transaction))?\s+to\s+(?:savepoint\s+)?(\S+)$/;
const SAVEPOINT = /^savepoint\s+(\S+)$/;
const ISOLATION = /\bisolation\s+level\s+(serializable|repeatable\s+read|read\s+(?:un)?committed)/;

export function readControl(text: string): Control | undefined {
  if (!MAY_STEER.test(text)) return undefined;
  const statements = text
    .replace(QUOTED_OR_COMMENT, (found) => (/^["`]\w+.$/.test(found) ? found.slice(1, -1) : ' '))
    .toLowerCase()
    .split(';')
    .map((statement) => statement.trim())
    .filter(Boolean);
  if (statements.length === 1) return readStatement(statements[0] as string);
  // The body of a routine ends with END too.
  const hasRoutine = statements.some((statement) => /\S\s+begin\b|^begin\s+not\s+atomic/.test(statement));
  const steers = (statement: string) =>
    !(hasRoutine && statement === 'end') && [BEGIN, COMMIT, ROLLBACK].some((pattern) => pattern.test(statement));
  return statements.some(steers) ? { kind: 'script' } : undefined;
}

function readStatement(statement: string): Control | undefined {
  const isolation = ISOLATION.exec(statement)?.[1]?.replace(/\s+/, ' ');
  if (BEGIN.test(statement)) return { kind: 'begin', isolation };
  if (COMMIT.test(statement)) return { kind: 'commit' };
  if (ROLLBACK.test(statement)) return { kind: 'rollback' };
  if (/^set\s+transaction\b/.test(statement)) return { kind: 'set', isolation };
  const made = SAVEPOINT.exec(statement)?.[1];
  if (made) return { kind: 'savepoint', name: made };
  const undone = ROLLBACK_TO.exec(statement)?.[1];
  return undone ? { kind: 'rollback to', name: undone } : undefined;
}
