import type { Descriptor, DescriptorFinding, SourcePlace } from './descriptor.js';
import { MOST_BYTES, MOST_FINDINGS } from './limits.js';
import { nearest } from './names.js';
import { placeDetails, shown } from './place.js';

export interface ReadResult {
  /** Undefined when there are errors, since deploying half a descriptor would report problems that are not there. */
  readonly descriptor: Descriptor | undefined;
  readonly findings: DescriptorFinding[];
}

type WarningCode = 'descriptor-misprint' | 'ignored-descriptor-content';

/** Collects what is wrong with one descriptor. */
export class Findings {
  private readonly collected: { readonly finding: DescriptorFinding; readonly line: number }[] = [];
  private readonly counts = { error: 0, warning: 0 };

  constructor(readonly source: string) {}

  error(place: SourcePlace, summary: string, fix: string): void {
    this.add('invalid-descriptor', 'error', place, summary, fix);
  }

  warn(code: WarningCode, place: SourcePlace, summary: string, fix: string): void {
    this.add(code, 'warning', place, summary, fix);
  }

  finish(descriptor?: Descriptor): ReadResult {
    const findings = this.collected.toSorted((a, b) => a.line - b.line).map(({ finding }) => finding);
    return { descriptor: this.counts.error > 0 ? undefined : descriptor, findings };
  }

  private add(code: string, severity: 'error' | 'warning', place: SourcePlace, summary: string, fix: string): void {
    const count = ++this.counts[severity];
    const common = { code, severity, subject: this.source };
    if (count <= MOST_FINDINGS) {
      this.collected.push({
        finding: { ...common, summary, details: placeDetails(place), fix },
        line: place.line ?? 0,
      });
    } else if (count === MOST_FINDINGS + 1) {
      const finding = {
        ...common,
        summary: `There are more than ${MOST_FINDINGS} ${severity}s in ${shown(this.source)}.`,
        fix: 'Correct these to see the rest.',
      };
      this.collected.push({ finding, line: Number.MAX_SAFE_INTEGER });
    }
  }
}

/** The result for a descriptor that is wrong as a whole. */
export function refusal(place: SourcePlace, summary: string, fix: string): ReadResult {
  const findings = new Findings(place.source);
  findings.error(place, summary, fix);
  return findings.finish();
}

export function tooLarge(source: string): ReadResult {
  return refusal(
    { source },
    `The descriptor is larger than the limit of ${MOST_BYTES / 2 ** 20} MiB.`,
    'Check that this is the right file. A very long list can be split among modules with CdiModule.forFeature().',
  );
}

/** The fix for a word that is not one of `choices`. */
export function suggest(word: string, choices: readonly string[], write = (choice: string) => choice): string {
  if (choices.length === 0) return 'Remove it.';
  const near = nearest(word, choices);
  return near === undefined ? `Use ${choices.map(write).join(' or ')}.` : `Did you mean ${write(near)}?`;
}
