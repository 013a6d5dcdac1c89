import type { DiscoveryMode, Entry, SourcePlace } from './descriptor.js';
import { type Findings, suggest } from './findings.js';
import { LONGEST_NAME } from './limits.js';
import { shown } from './place.js';

// The rules that a file and an object share, so that the two forms cannot drift apart.

const MODES: readonly DiscoveryMode[] = ['all', 'annotated', 'none'];
const SEGMENT = /^[\p{ID_Continue}$-]+$/u;
const FILE_SUFFIX = /(?:(?:^|\.)\p{Lu}[^.]*\.class|\.java|\.ts|\.js)$/u;
const WILDCARD = /\.\*\*?$/;

export function readMode(written: string, place: SourcePlace, findings: Findings): DiscoveryMode | undefined {
  const word = written.trim().toLowerCase();
  const mode = MODES.find((known) => known === word);
  if (mode === undefined) {
    const fix = suggest(word, MODES, (known) => `"${known}"`);
    findings.error(place, `"${shown(written)}" is not a discovery mode.`, fix);
  }
  return mode;
}

/** Whether a trim that was asked for holds. Without a mode it does, as the inherited one may be `all`. */
export function acceptTrim(mode: DiscoveryMode | undefined, place: SourcePlace, findings: Findings): boolean {
  if (mode === undefined || mode === 'all') return true;
  const summary = `Trimming has no effect in discovery mode "${mode}".`;
  findings.warn('ignored-descriptor-content', place, summary, 'Remove the trim, or set the mode to "all".');
  return false;
}

export function readName(written: string, place: SourcePlace, findings: Findings): string | undefined {
  const name = trimmedName(written, place, findings);
  if (name === undefined || isName(name)) return name;
  findings.error(place, `"${shown(name)}" is not the name of a class or stereotype.`, fixForName(name));
  return undefined;
}

export function readPattern(written: string, place: SourcePlace, findings: Findings): string | undefined {
  const pattern = trimmedName(written, place, findings);
  if (pattern === undefined) return undefined;
  if (WILDCARD.test(pattern) ? isDotted(pattern.replace(WILDCARD, '')) : isName(pattern)) return pattern;
  findings.error(
    place,
    `"${shown(pattern)}" is not an exclude pattern.`,
    'Write a class name, ItsModule.*, its.package.* or its.package.**. A wildcard can only be the whole last segment.',
  );
  return undefined;
}

/** Surrounding space is never part of a name, and macOS tools may write an accent as a character of its own. */
export function trimmedName(written: string, place: SourcePlace, findings: Findings): string | undefined {
  const name = written.trim();
  if (name === '') {
    findings.error(place, 'A name is empty.', 'Write the name, or remove the entry.');
  } else if (name.length > LONGEST_NAME) {
    findings.error(
      place,
      `A name is longer than the limit of ${LONGEST_NAME} characters.`,
      'Write one name per entry.',
    );
  } else {
    return name.normalize();
  }
  return undefined;
}

export function rejectDuplicates(entries: readonly Entry[], list: string, findings: Findings): void {
  const firsts = new Map<Entry['target'], SourcePlace>();
  for (const { target, place } of entries) {
    const first = firsts.get(target);
    if (first === undefined) {
      firsts.set(target, place);
      continue;
    }
    const name = typeof target === 'string' ? target : target.name;
    const where = first.line === undefined ? '' : ` The first is on line ${first.line}.`;
    findings.error(place, `${shown(name)} is listed twice in ${list}.`, `Remove one of them.${where}`);
  }
}

function isDotted(name: string): boolean {
  return name.split('.').every((segment) => SEGMENT.test(segment));
}

function isName(name: string): boolean {
  return isDotted(name) && !FILE_SUFFIX.test(name);
}

function fixForName(name: string): string {
  if (name.includes('*')) return 'List each class. Only an exclude takes wildcards.';
  if (/[\s,;]/.test(name)) return 'Write one name per entry, without spaces.';
  if (FILE_SUFFIX.test(name)) return 'Name the class, not its file.';
  return 'Write it as Simple, ItsModule.Simple or its.package.Simple.';
}
