import type { Descriptor, SourcePlace } from '../../descriptor/descriptor.js';
import { placeDetails } from '../../descriptor/place.js';
import type { Archive } from '../input.js';
import type { Report } from '../problems/problem.js';

/** Reports the content of a descriptor that its mode, written or inherited, makes pointless. */
export function checkDescriptorsTakeEffect(
  archives: readonly Archive[],
  root: Descriptor | undefined,
  includeRoot: boolean,
  report: Report,
): void {
  const ignored = (place: SourcePlace, summary: string, fix: string) =>
    report({
      code: 'ignored-descriptor-content',
      severity: 'warning',
      subject: place.source,
      summary,
      details: placeDetails(place),
      fix,
    });
  const checkTrim = ({ trim, discoveryMode, source }: Descriptor, inherited = 'annotated') => {
    if (!trim || (discoveryMode ?? inherited) === 'all') return;
    const summary = `Trimming has no effect in discovery mode "${inherited}".`;
    ignored({ source }, summary, 'Remove the trim, or set the mode to "all".');
  };

  if (root && includeRoot) checkTrim(root);
  for (const { descriptor, mode, name } of archives) {
    if (!descriptor) continue;
    checkTrim(descriptor, root?.discoveryMode);
    if (mode !== 'none') continue;
    const { interceptors, decorators, alternatives, alternativeStereotypes, excludes } = descriptor;
    const [first] = [...interceptors, ...decorators, ...alternatives, ...alternativeStereotypes, ...excludes];
    if (!first) continue;
    ignored(
      first.place,
      `The entries of ${descriptor.source} have no effect, as the discovery mode of ${name} is none.`,
      'Remove them, or give the module another mode.',
    );
  }
}
