import { lstatSync, readdirSync, readFileSync, statSync } from 'node:fs';
import { createRequire } from 'node:module';
import path from 'node:path';
import { type ReadResult, refusal, tooLarge } from './findings.js';
import { MOST_BYTES } from './limits.js';
import { shown } from './place.js';
import { readXml } from './read-xml.js';

/** A path as people see it: relative to the working directory when it is below it. */
export function displayPath(file: string): string {
  const relative = path.relative(process.cwd(), file);
  const outside = relative === '' || relative.split(path.sep)[0] === '..' || path.isAbsolute(relative);
  return outside ? file : relative;
}

/** A broken link counts, so that it is reported instead of giving way to another environment's file. */
export function exists(file: string): boolean {
  try {
    lstatSync(file);
    return true;
  } catch {
    return false;
  }
}

export function readFile(file: string): ReadResult {
  const source = displayPath(file);
  let content: Uint8Array;
  try {
    const stats = statSync(file);
    // Reading a pipe or a device might never end.
    if (!stats.isFile()) return refusal({ source }, `${shown(source)} is not a file.`, 'Name the beans.xml itself.');
    if (stats.size > MOST_BYTES) return tooLarge(source);
    content = readFileSync(file);
  } catch (error) {
    const summary = `${shown(source)} cannot be read (${(error as NodeJS.ErrnoException).code ?? 'unknown cause'}).`;
    return refusal({ source }, summary, 'Check its permissions and, if it is a link, its target.');
  }
  return readXml(content, source);
}

/** `beans.test.xml` for `beans.xml`. */
export function variantOf(base: string, environment: string): string {
  const { dir, name, ext } = path.parse(base);
  return path.join(dir, `${name}.${environment}${ext}`);
}

/** The environments that have a variant of `base` beside it. */
export function environmentsOf(base: string): string[] {
  const { dir, name, ext } = path.parse(base);
  try {
    return readdirSync(dir)
      .filter((file) => file.startsWith(`${name}.`) && file.endsWith(ext))
      .map((file) => file.slice(name.length + 1, file.length - ext.length))
      .filter((environment) => environment !== '')
      .sort();
  } catch {
    return [];
  }
}

/** The folder of the script that Node was started with. */
export function entryFolder(): string | undefined {
  const argument = process.argv[1];
  if (argument === undefined) return undefined;
  const script = path.resolve(argument);
  try {
    // As Node did: `node .` and `node dist` name a folder, and an installed command is a link.
    return path.dirname(createRequire(script).resolve(script));
  } catch {
    return path.dirname(script);
  }
}
