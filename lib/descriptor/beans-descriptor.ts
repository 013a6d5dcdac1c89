import type { Type } from '@nestjs/common';
import type { AnnotationType } from '../annotations/annotation.js';
import type { DiscoveryMode, Exclude } from './descriptor.js';

/**
 * beans.xml as an object. Entries are classes, stereotypes, or names as in the file.
 * Classes and stereotypes survive minification and never clash, as names can.
 *
 * @example
 * CdiModule.forRoot({ descriptor: { interceptors: [SecurityInterceptor], alternativeStereotypes: [Mock] } });
 */
export interface BeansDescriptor {
  /** Which classes are beans. By default `annotated` at the root, and the root's mode in a module. */
  discoveryMode?: DiscoveryMode;
  /** Under mode `all`, passes over classes that have neither a bean-defining annotation nor a scope. */
  trim?: boolean;
  /** Outermost first. */
  interceptors?: readonly (Type | string)[];
  /** Outermost first. */
  decorators?: readonly (Type | string)[];
  /** The alternative classes to select, and classes whose alternative producers to select. */
  alternatives?: readonly (Type | string)[];
  /** Selects every alternative that carries one of these. */
  alternativeStereotypes?: readonly (AnnotationType | string)[];
  /** Removes classes by name or pattern, optionally under conditions. */
  excludes?: readonly Exclude[];
}
