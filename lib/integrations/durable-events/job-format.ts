import { Buffer } from 'node:buffer';
import { nameOf, type Token } from '../../annotations/bean-type.js';
import { isPlainObject } from '../../annotations/members.js';
import { Any } from '../../annotations/qualifiers.js';
import type { AnnotationType } from '../../annotations/types.js';
import { decodeValue } from '../../codec/decode.js';
import { encodeValue } from '../../codec/encode.js';
import { UnreadableValueError, UnstorableValueError, type Json } from '../../codec/format.js';
import { messageOf } from '../../events/background.js';
import { FiredMetadata } from '../../events/event-source.js';
import type { EventMetadata } from '../../events/event.js';
import type { Listener } from '../../events/listener.js';
import type { Application } from '../../nest/application.js';
import { KnownNames } from './known-names.js';

export const QUEUE_NAME = 'cdi-events';
const VERSION = 1;
const MOST_BYTES = 1024 * 1024;

/** An event as it is stored. Jobs outlive a release: any change needs a new version. */
export interface JobData {
  readonly version: number;
  readonly type: string;
  readonly qualifiers: readonly { readonly name: string; readonly members: Json }[];
  readonly payload: Json;
}

/** One event for one observer. */
export interface Job {
  /** The observer's id. */
  readonly name: string;
  readonly data: JobData;
}

export interface QueuedEvent {
  readonly listener: Listener;
  readonly metadata: EventMetadata;
  readonly payload: unknown;
}

/** The job is sound, but was meant for another build of the application. */
export class NotForThisBuildError extends Error {}

class QueuedMetadata extends FiredMetadata {
  /** By name, which is all that a job keeps of a qualifier's identity. */
  override qualifier<M>(type: AnnotationType<M>): M | undefined {
    return this.qualifiers.find(({ annotationType }) => annotationType.name === type.name)?.members as M | undefined;
  }
}

export class JobFormat {
  private known: KnownNames | undefined;

  constructor(private readonly application: Application) {}

  write(metadata: EventMetadata, payload: unknown): JobData {
    const { names } = this;
    const encode = (value: unknown, path: string) =>
      encodeValue(value, {
        path,
        nameOf: (prototype) => names.nameOf(prototype),
        howToName:
          'A durable event revives only classes that some observer names as its type, each under a name of its own. Observe this very class, or use a plain object.',
      });
    const type = nameOf(metadata.type as Token);
    const qualifiers = metadata.qualifiers
      .filter(({ annotationType }) => annotationType !== Any)
      .map(({ annotationType: { name }, members }) => ({ name, members: encode(members, `@${name}()`) }));
    const data = { version: VERSION, type, qualifiers, payload: encode(payload, type) };
    const bytes = Buffer.byteLength(JSON.stringify(data));
    if (bytes <= MOST_BYTES) return data;
    const reason = `it takes ${bytes} bytes, and a durable event may take ${MOST_BYTES}`;
    throw new UnstorableValueError(type, reason, 'Keep the data leaveForOtherBuild, and fire its id.');
  }

  read(id: string, data: unknown): QueuedEvent {
    const { names } = this;
    const leaveForOtherBuild = (reason: string): never => {
      throw new NotForThisBuildError(`A durable event for ${JSON.stringify(id)} cannot run here: ${reason}.`);
    };
    const listener = names.observer(id) ?? leaveForOtherBuild('no observer has that id');
    if (isPlainObject(data) && typeof data.version === 'number' && data.version > VERSION) {
      leaveForOtherBuild(`its format, version ${data.version}, is newer than this release`);
    }
    if (!isJobData(data)) throw new UnreadableValueError('event', `it is not in the format of version ${VERSION}`);
    const decode = (json: Json) =>
      decodeValue(json, {
        prototypeOf: (name) =>
          names.prototypeOf(name) ??
          leaveForOtherBuild(`it holds a ${JSON.stringify(name)}, which is no observed class`),
      });
    const qualifiers = data.qualifiers.map(({ name, members }) => {
      const decoded = decode(members);
      try {
        return names.qualifier(name, decoded, listener);
      } catch (error) {
        throw new UnreadableValueError('event', `one of its qualifiers is not valid (${messageOf(error)})`);
      }
    });
    const metadata = new QueuedMetadata(names.type(data.type) ?? listener.type, [...qualifiers, Any()], undefined);
    return { listener, metadata, payload: decode(data.payload) };
  }

  /** It changes when a module is loaded lazily. */
  private get names(): KnownNames {
    const { deployment, events } = this.application;
    if (this.known?.deployment !== deployment || this.known.listeners.length !== events.observers.size) {
      this.known = new KnownNames(deployment, [...events.observers.keys()]);
    }
    return this.known;
  }
}

function isJobData(data: unknown): data is JobData {
  if (!isPlainObject(data) || data.version !== VERSION || typeof data.type !== 'string') return false;
  const { qualifiers, payload } = data;
  const isQualifier = (qualifier: unknown) => isPlainObject(qualifier) && typeof qualifier.name === 'string';
  return Array.isArray(qualifiers) && qualifiers.every(isQualifier) && payload !== undefined && payload !== null;
}
