// What builds do to descriptor files: bundlers rename them, and copying puts them where no code looks.
import { readdirSync, readFileSync, statSync } from 'node:fs';
import path from 'node:path';
import type { DescriptorFinding } from './descriptor.js';
import { displayPath, entryFolder, environmentsOf, variantOf } from './files.js';
import { MOST_BYTES } from './limits.js';
import { shown } from './place.js';

/** webpack, rspack and Parcel write a hash in hexadecimal, and esbuild in eight base-32 characters. */
const HASHED_NAME =
  /(?:^|[.-])(?:[\da-f]{16,}|(?=\d*[a-f])(?=[a-f]*\d)[\da-f]{8,}|(?=\d*[A-Z])(?=[A-Z]*\d)[A-Z2-7]{8})$/;
const UUID = /[\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12}/;
const MOST_FOLDERS = 500;

export const isHashed = (file: string): boolean => HASHED_NAME.test(path.parse(file).name.replace(UUID, ''));

/** Where a renamed file's variants for other environments would be, if the build had also copied them as they are. */
export function originalsOf(hashed: string): string[] {
  const folder = path.dirname(hashed);
  const copies = filesBelow(folder, (file) => file.endsWith('.xml') && !isHashed(file) && isSameContent(file, hashed));
  return [...new Set([...copies, path.join(folder, 'beans.xml')])];
}

/** A bundler that keeps the name writes beans.a1b2c3d4.xml, which belongs to no environment. */
export const unhashedEnvironmentsOf = (base: string): string[] =>
  environmentsOf(base).filter((name) => !HASHED_NAME.test(name));

/** For a base file that was named without the `environments` option. */
export function checkNotRenamed(base: string, label: string): DescriptorFinding[] {
  if (!isHashed(base) || environmentsOf(base).length > 0) return [];
  const ignored = originalsOf(base).flatMap((one) => unhashedEnvironmentsOf(one).map((name) => variantOf(one, name)));
  return [
    {
      code: 'renamed-descriptor',
      severity: ignored.length > 0 ? 'allowable' : 'warning',
      summary: `A bundler has renamed the descriptor to ${shown(displayPath(base))}, so no environment's file can be found beside it.`,
      subject: displayPath(base),
      details: { 'Named by': [label], Ignored: ignored.map((file) => shown(displayPath(file))) },
      fix:
        "Name each environment's file too: environments: { staging: new URL('./beans.staging.xml', import.meta.url) }.\n" +
        'If one descriptor serves every environment, write environments: {}.',
    },
  ];
}

/**
 * In a bundle every module has the same `__dirname`, so a library that names its own beans.xml gets another's.
 * This notices by who else reads the file.
 */
export class DescriptorOwners {
  private readonly modules = new Map<string, string>();

  constructor(private readonly rootFiles: readonly string[]) {}

  check(module: string, files: readonly string[]): DescriptorFinding[] {
    // A bundler follows each reference separately, and gives one name only to files that are equal.
    for (const file of files.filter((one) => !isHashed(one))) {
      const earlier = this.modules.get(file) ?? module;
      this.modules.set(file, earlier);
      if (this.isRoots(file)) return [sharedDescriptor(module, file, 'the application')];
      // Modules may share a file on purpose, but hardly the one that lies beside the entry script.
      if (earlier !== module && file === path.join(entryFolder() ?? '', 'beans.xml'))
        return [sharedDescriptor(module, file, earlier)];
    }
    return [];
  }

  private isRoots(file: string): boolean {
    const isCopyOf = (hashed: string) =>
      isHashed(hashed) && path.dirname(file) === entryFolder() && isSameContent(file, hashed);
    return this.rootFiles.some((root) => root === file || isCopyOf(root));
  }
}

function sharedDescriptor(module: string, file: string, owner: string): DescriptorFinding {
  return {
    code: 'shared-descriptor',
    severity: 'allowable',
    summary: `${module} reads ${shown(displayPath(file))} as its own descriptor, but that is the descriptor of ${owner}.`,
    subject: module,
    details: { Note: ["In a bundle, __dirname and import.meta.dirname are the bundle's folder for every module."] },
    fix:
      `Give ${module} its descriptor as an object, or as a file whose name no other descriptor has.\n` +
      `To share the file on purpose, add { code: 'shared-descriptor', subject: '${module}' } to the allow option.`,
  };
}

export function notFound(file: string, tried: readonly string[], label: string): DescriptorFinding {
  const output = buildOutputHolding(file);
  const copies = output === undefined ? [] : filesBelow(output, (one) => path.basename(one) === path.basename(file));
  let fix =
    'If the file belongs in the build output, list it under "assets" in nest-cli.json.\n' +
    `Otherwise correct the path; a relative one starts at ${shown(process.cwd())}.`;
  if (copies.length > 0) {
    fix =
      'The build has a file of that name, but not where the code looks for it. In a monorepo, assets and code can land in different folders.\n' +
      "With a bundler, name it as new URL('./beans.xml', import.meta.url) with the environments option, or in CommonJS run nestjs-cdi init.\n" +
      'Otherwise give the asset an "outDir" in nest-cli.json.';
  } else if (output !== undefined && listsXmlAssets()) {
    fix =
      'nest-cli.json lists XML assets, but this file was not copied. Check that it exists, and that a pattern, which starts at "sourceRoot", covers it.\n' +
      'In a monorepo, a project\'s own "assets" replace the top-level ones, and a library\'s are copied only if "includeLibraryAssets" names it.';
  }
  return {
    code: 'descriptor-not-found',
    summary: `The descriptor ${shown(displayPath(file))} does not exist.`,
    subject: displayPath(file),
    details: {
      'Named by': [label],
      Tried: tried.map(shown),
      ...(copies.length > 0 && { Found: copies.map((copy) => shown(displayPath(copy))) }),
    },
    fix,
  };
}

/** The folder of the working directory, such as dist, that holds both the file and the entry script. */
function buildOutputHolding(file: string): string | undefined {
  const topOf = (one: string) => path.relative(process.cwd(), one).split(path.sep)[0] ?? '';
  const top = topOf(file);
  return top !== '..' && top === topOf(entryFolder() ?? '.') ? path.resolve(top) : undefined;
}

function listsXmlAssets(): boolean {
  try {
    return readFileSync('nest-cli.json', 'utf8').includes('.xml"');
  } catch {
    return false;
  }
}

function filesBelow(top: string, isWanted: (file: string) => boolean): string[] {
  const folders = [top];
  const found: string[] = [];
  for (const folder of folders) {
    try {
      for (const entry of readdirSync(folder, { withFileTypes: true })) {
        const file = path.join(folder, entry.name);
        if (entry.isFile() && isWanted(file)) found.push(file);
        if (entry.isDirectory() && entry.name !== 'node_modules' && folders.length < MOST_FOLDERS) folders.push(file);
      }
    } catch {
      // This search only improves a message, so a folder that cannot be read is passed over.
    }
  }
  return found.sort();
}

function isSameContent(one: string, other: string): boolean {
  try {
    const { size } = statSync(one);
    return size <= MOST_BYTES && size === statSync(other).size && readFileSync(one).equals(readFileSync(other));
  } catch {
    return false;
  }
}
