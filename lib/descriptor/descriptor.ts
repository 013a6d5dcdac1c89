import type { Type } from '@nestjs/common';
import type { AnnotationType } from '../annotations/annotation.js';

export type DiscoveryMode = 'all' | 'annotated' | 'none';

/** Where an entry was written. An object descriptor has no line. */
export interface SourcePlace {
  /** The file as shown to people, or a phrase such as `the descriptor option`. */
  readonly source: string;
  readonly line?: number;
  readonly column?: number;
  readonly lineText?: string;
}

export interface Entry {
  /** A name as written, or the class or stereotype itself when an object descriptor gave one. */
  readonly target: string | { readonly name: string };
  readonly place: SourcePlace;
}

export const writtenName = ({ target }: Entry): string => (typeof target === 'string' ? target : target.name);

/** An `<exclude>`. It applies when all its conditions hold. */
export interface Exclude {
  /** A class, a module, or a pattern such as `ShopModule.*` or `com.acme.**`. */
  readonly name: string;
  /** Applies only if the application has all of these classes. */
  readonly ifClassAvailable?: readonly string[];
  /** Applies only if the application has none of these classes. */
  readonly ifClassNotAvailable?: readonly string[];
  /** Applies only if all of these environment variables are set. */
  readonly ifSystemProperty?: readonly {
    /** For `mail.dryRun`, the first of `mail.dryRun`, `MAIL_DRY_RUN` and `MAIL_DRYRUN` that is set counts. */
    readonly name: string;
    /** The exact value that it must have. If absent, any. */
    readonly value?: string;
  }[];
}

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

/** A beans.xml file or a `BeansDescriptor` object, in the one form that deployment reads. */
export interface Descriptor {
  /** As in `SourcePlace`. */
  readonly source: string;
  /** Undefined only for an object that leaves it out; a file without one says `annotated`. */
  readonly discoveryMode: DiscoveryMode | undefined;
  readonly trim: boolean;
  readonly interceptors: readonly Entry[];
  readonly decorators: readonly Entry[];
  readonly alternatives: readonly Entry[];
  readonly alternativeStereotypes: readonly Entry[];
  readonly excludes: readonly (Exclude & { readonly place: SourcePlace })[];
}

/** Something that is wrong with a descriptor. Deployment reports it along with its own findings. */
export interface DescriptorFinding {
  readonly code: string;
  readonly summary: string;
  readonly subject?: string;
  readonly details?: Readonly<Record<string, readonly string[]>>;
  readonly fix: string;
  readonly severity?: 'error' | 'allowable' | 'warning';
}
