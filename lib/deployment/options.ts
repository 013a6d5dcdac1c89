import type { Type } from '@nestjs/common';
import type { BeansDescriptor } from '../descriptor/descriptor.js';
import type { CdiExtension } from './extensions/api.js';

/** The options of `CdiModule.forRoot()`. */
export interface CdiOptions {
  /** The root beans.xml, or the same as an object. By default it is looked for beside the application. */
  descriptor?: string | URL | BeansDescriptor;
  /**
   * Each environment's descriptor, by reference, so that a bundler can follow it. No file is then looked for by name: an
   * environment that is not listed gets `descriptor`, and a listed file that is missing stops start-up in its environment.
   *
   * @example
   * environments: { staging: new URL('./beans.staging.xml', import.meta.url) }
   */
  environments?: Record<string, string | URL | BeansDescriptor>;
  /** Chooses `beans.<environment>.xml`. By default `CDI_ENV`, else `NODE_ENV`. */
  environment?: string;
  /** Makes every warning stop start-up, except those in `allow`. */
  strict?: boolean;
  /**
   * Accepts warnings that are intended, and those errors whose entry in docs/problems.md says so.
   *
   * @example
   * allow: [{ code: 'unserved-binding', subject: 'Secure', environment: 'test' }]
   */
  allow?: readonly {
    /** The problem's code, which its message shows in square brackets. */
    code: string;
    /** What it is about: a binding, a class, `Class.method`, a module or a file. If absent, any. */
    subject?: string;
    /** If absent, every environment, production included. */
    environment?: string;
  }[];
  /** Descriptors for modules that cannot import `forFeature`. */
  archives?: readonly {
    /** The class of the module. */
    module: Type;
    /** Its own beans.xml, or the same as an object. */
    descriptor: string | URL | BeansDescriptor;
    /** Its descriptor for each environment. */
    environments?: Record<string, string | URL | BeansDescriptor>;
  }[];
  /**
   * Extensions that change or check the application at start-up. They run in this order, before those of any
   * `forFeature()`.
   */
  extensions?: readonly CdiExtension[];
  /** Limits on long-running conversations. */
  conversations?: {
    /** How long one may go unused. By default 30 minutes. */
    timeoutMs?: number;
    /** Beyond this many in one HTTP session, the least recently used ends. By default 10. */
    maxPerSession?: number;
  };
}

/** The options of `CdiModule.forFeature()`. They describe the module that imports it. */
export interface CdiFeatureOptions {
  /** This module's own beans.xml, or the same as an object. */
  descriptor?: string | URL | BeansDescriptor;
  /** This module's descriptor for each environment, by reference, as in `forRoot()`. */
  environments?: Record<string, string | URL | BeansDescriptor>;
  /** The prefix of this module's class names in beans.xml, such as `com.acme.billing`. */
  package?: string;
  /** Classes to discover: a list, or a barrel (`import * as billing`), whose keys become their names. */
  beans?: readonly Type[] | Readonly<Record<string, unknown>>;
  /** Export the discovered `beans` from the importing module. */
  export?: boolean;
  /** They see the whole application, like those of `forRoot()`. */
  extensions?: readonly CdiExtension[];
}
