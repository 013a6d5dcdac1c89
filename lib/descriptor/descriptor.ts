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

/** An `<exclude>`. It applies when all its conditions hold. */
export interface Exclude {
  readonly name: string;
  readonly ifClassAvailable?: readonly string[];
  readonly ifClassNotAvailable?: readonly string[];
  readonly ifSystemProperty?: readonly { readonly name: string; readonly value?: string }[];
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
