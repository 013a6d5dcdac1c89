import { inspect } from 'node:util';
import { isAnnotation, isAnnotationType } from '../../annotations/annotation.js';
import type { Annotation } from '../../annotations/types.js';
import { nearest } from '../../descriptor/names.js';
import { isThenable } from '../../helpers/promises.js';
import type { ApplicationSettings } from '../input.js';
import type { Finding, Report } from '../problems/problem.js';
import type { CdiExtension, Reporter } from './api.js';

const HOOKS = ['enhance', 'synthesize', 'validate'] as const;
const STACK_LINES = 3;

export const theExtension = (name: string): string => `the extension "${name}"`;

/** One call of an extension's hook. What the hook was given stops working when it returns. */
export class Phase {
  private isOpen = true;

  constructor(
    readonly extension: CdiExtension,
    private readonly hook: (typeof HOOKS)[number],
  ) {}

  assertOpen(): void {
    if (this.isOpen) return;
    throw new Error(
      `The extension "${this.extension.name}" used what ${this.hook}() was given after that had returned, when it can have no effect. Do the work inside ${this.hook}(), synchronously.`,
    );
  }

  /** Calls the hook, and returns whether it succeeded. `on` names the class that it was called for. */
  run(argument: unknown, report: Report, on?: string): boolean {
    const failed = (what: string, fix: string, stack: string[] = []): false => {
      const summary = `The extension "${this.extension.name}" ${what}`;
      report({ code: 'invalid-extension', summary, details: { On: on === undefined ? [] : [on], At: stack }, fix });
      return false;
    };
    try {
      const result = (this.extension as unknown as Record<string, (given: unknown) => unknown>)[this.hook]?.(argument);
      if (!isThenable(result)) return true;
      // Whatever it does after its first await fails, which must not end the process before this problem is shown.
      Promise.resolve(result).catch(() => undefined);
      return failed(
        `returned a promise from ${this.hook}(), but start-up waits for no extension.`,
        'Make it synchronous. Load what it needs beforehand, in CdiModule.forRootAsync().',
      );
    } catch (error) {
      const { message, stack } = Object(error) as { message?: unknown; stack?: unknown };
      const frames = typeof stack === 'string' ? (stack.match(/(?<=^ +at ).*/gm) ?? []) : [];
      return failed(
        `threw in ${this.hook}(): ${typeof message === 'string' ? message : inspect(error)}`,
        'Correct the extension. To report a problem of the application, call error() in synthesize() or validate().',
        frames.slice(0, STACK_LINES),
      );
    } finally {
      this.isOpen = false;
    }
  }

  reporter({ environment, warnings }: ApplicationSettings, report: Report): Reporter {
    const reportAs = (severity: Finding['severity']) => (code: unknown, message: unknown, subject?: unknown) => {
      this.assertOpen();
      const isValid = isName(code) && isName(message) && (subject === undefined || typeof subject === 'string');
      if (!isValid || /\s/.test(code)) {
        throw new TypeError(
          "error() and warn() take a code such as 'unsecured-route', a message, and an optional subject.",
        );
      }
      // The hook runs again when classes are loaded later, and then finds the same things again.
      const isLogged = (logged: { code: string; message: string }) =>
        logged.code === code &&
        logged.message.startsWith(`${message}\n`) &&
        (subject === undefined || logged.message.includes(` ${subject}\n`));
      if (severity === 'warning' && warnings.some(isLogged)) return;
      const details = { At: subject === undefined ? [] : [subject], From: [theExtension(this.extension.name)] };
      report({
        code,
        severity,
        summary: message,
        subject,
        details,
        fix: '',
        heading: 'problems-that-extensions-report',
      });
    };
    return { environment, error: reportAs('allowable'), warn: reportAs('warning') };
  }
}

const isName = (value: unknown): value is string => typeof value === 'string' && value.trim() !== '';

/** An ordinary decorator changes the class itself, and so every application in the process. */
export function assertAnnotations(given: readonly unknown[], caller: string): asserts given is readonly Annotation[] {
  given.forEach((one, index) => {
    if (isAnnotation(one)) return;
    throw new TypeError(
      isAnnotationType(one)
        ? `${caller} was given ${one.name} without calling it. Write ${one.name}().`
        : `Entry ${index} given to ${caller} is no annotation of this library or of a define function. Nest's and other decorators cannot be applied by an extension.`,
    );
  });
}

/** Reports the entries of an `extensions` option that cannot run, and returns the others. */
export function validExtensions(given: readonly unknown[], caller: string, report: Report): CdiExtension[] {
  return given.filter((extension, index): extension is CdiExtension => {
    const refuse = (summary: string, fix: string): false => {
      report({ code: 'invalid-extension', summary, fix });
      return false;
    };
    const entry = `Entry ${index} in the extensions of ${caller}`;
    if (typeof extension === 'function') {
      const name = extension.name || 'it';
      return refuse(`${entry} is the class or function ${name}.`, `Pass the object that ${name} makes.`);
    }
    if (typeof extension !== 'object' || extension === null)
      return refuse(
        `${entry} is ${inspect(extension)}.`,
        'Pass an object. If it is undefined, look for a circular import.',
      );
    const members = extension as Record<string, unknown>;
    const { name } = members;
    if (!isName(name)) return refuse(`${entry} has no name.`, "Give it one, such as { name: 'tracing' }.");
    const notFunction = HOOKS.find((hook) => members[hook] !== undefined && typeof members[hook] !== 'function');
    if (notFunction) return refuse(`The ${notFunction} of ${theExtension(name)} is no function.`, 'Make it a method.');
    if (HOOKS.every((hook) => members[hook] === undefined)) {
      const meant = Object.keys(members).flatMap((key) => nearest(key, HOOKS) ?? [])[0];
      report({
        code: 'unused-entry',
        severity: 'warning',
        subject: name,
        summary: `The extension "${name}" does nothing, as it has no enhance(), synthesize() or validate().`,
        fix: meant ? `Did you mean ${meant}?` : 'Give it one of them, or remove it.',
      });
    }
    return true;
  });
}
