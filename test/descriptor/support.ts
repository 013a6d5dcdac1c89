import { DeploymentError, parseBeansXml } from 'nestjs-cdi';
import { readXml } from '../../lib/descriptor/read-xml.js';

export const NOTHING = {
  discoveryMode: 'annotated',
  trim: false,
  interceptors: [],
  decorators: [],
  alternatives: [],
  alternativeStereotypes: [],
  excludes: [],
};

export function refusalOf(content: string | Uint8Array): DeploymentError {
  try {
    parseBeansXml(content);
  } catch (error) {
    if (error instanceof DeploymentError) return error;
    throw error;
  }
  throw new Error('The descriptor was accepted.');
}

export function warningsOf(content: string | Uint8Array) {
  return readXml(content, 'beans.xml').findings.map(({ code, severity, details }) => [severity, code, details?.At[0]]);
}

export const intercepting = (content: string) => `<beans><interceptors>${content}</interceptors></beans>`;
