import { types } from 'node:util';
import { writtenName, type BeansDescriptor, type Descriptor, type Exclude } from '../descriptor/descriptor.js';
import { readXml } from '../descriptor/read-xml.js';
import { deploymentErrorOf } from './problems/problem.js';

/**
 * Reads the content of one beans.xml. Names stay strings, and are not looked up. Pass bytes unless the file is known
 * to be UTF-8, so that its encoding can be detected.
 *
 * @param fileName What problems call the file.
 * @throws DeploymentError with all the errors in the file. Warnings are only reported when a file is deployed.
 * @example
 * const descriptor = parseBeansXml(await readFile('beans.xml'));
 * CdiModule.forRoot({ descriptor: { ...descriptor, alternatives: [MockProcessor] } });
 */
export function parseBeansXml(content: string | Uint8Array, fileName = 'beans.xml'): Required<BeansDescriptor> {
  if (typeof content !== 'string' && !types.isUint8Array(content)) {
    throw new TypeError('parseBeansXml() takes the content of a file, as a string or a Uint8Array.');
  }
  const { descriptor, findings } = readXml(content, fileName);
  if (descriptor === undefined) {
    const errors = findings.filter(({ severity }) => severity !== 'warning');
    throw deploymentErrorOf(errors, fileName);
  }
  return {
    discoveryMode: descriptor.discoveryMode ?? 'annotated',
    trim: descriptor.trim,
    interceptors: descriptor.interceptors.map(writtenName),
    decorators: descriptor.decorators.map(writtenName),
    alternatives: descriptor.alternatives.map(writtenName),
    alternativeStereotypes: descriptor.alternativeStereotypes.map(writtenName),
    excludes: descriptor.excludes.map(withoutPlace),
  };
}

function withoutPlace({ place: _place, ...exclude }: Descriptor['excludes'][number]): Exclude {
  return exclude;
}
