import { statSync } from 'node:fs';
import { parseArgs } from 'node:util';
import { nearest } from '../descriptor/names.js';
import { Failure } from './failure.js';
import type { SnapshotRequest } from './snapshot.js';

const OPTIONS = {
  env: { type: 'string', multiple: true },
  strict: { type: 'boolean' },
  out: { type: 'string' },
  export: { type: 'string' },
  descriptor: { type: 'string' },
  'node-env': { type: 'string' },
  timeout: { type: 'string' },
  json: { type: 'boolean' },
  help: { type: 'boolean', short: 'h' },
  version: { type: 'boolean', short: 'v' },
} as const;

const COMMANDS = {
  check: { operands: 0, example: 'check dist/app.module.js --env production', refuses: ['out'] },
  explain: { operands: 1, example: 'explain dist/app.module.js Checkout.pay', refuses: ['out', 'strict'] },
  diff: { operands: 2, example: 'diff dist/app.module.js test production', refuses: ['out', 'strict', 'env'] },
  report: { operands: 0, example: 'report dist/app.module.js --out wiring.html', refuses: ['strict'] },
} as const;

const USUAL_FILES = ['dist/app.module.js', 'dist/src/app.module.js'];
const LOOKS_LIKE_FILE = /\.[cm]?[jt]s$/;
const LONGEST_TIMEOUT = 86_400;

export interface CommandLine {
  readonly command: keyof typeof COMMANDS;
  readonly operands: readonly string[];
  readonly environments: readonly string[];
  readonly out: string;
  readonly json: boolean;
  readonly request: SnapshotRequest;
}

export function readArguments(args: readonly string[]): CommandLine | 'help' | 'version' {
  const { values, positionals } = parse(args);
  const [command, ...rest] = positionals;
  if (values.help || command === 'help') return 'help';
  if (values.version) return 'version';
  if (command === undefined || !isCommand(command)) {
    const meant = nearest(command ?? '', Object.keys(COMMANDS));
    const cause = command === undefined ? 'Name a command.' : `There is no command "${command}".`;
    throw misuse(`${cause} ${meant ? `Did you mean ${meant}?` : 'They are check, explain, diff and report.'}`);
  }
  const { operands: count, example, refuses } = COMMANDS[command];
  const refused = refuses.find((option) => values[option] !== undefined);
  if (refused) throw misuse(`${command} does not take --${refused}.`);
  const environments = [...new Set(values.env)];
  if (command === 'explain' && environments.length > 1) throw misuse('explain takes one --env.');
  if ([...rest, ...Object.values(values).flat()].some((value) => String(value).trim() === ''))
    throw misuse('An argument is empty. If it comes from a variable, that is not set.');

  const hasFile = rest.length > count || rest.some((one) => LOOKS_LIKE_FILE.test(one) && isFile(one));
  const fileIndex = Math.max(
    0,
    rest.findIndex((one) => LOOKS_LIKE_FILE.test(one)),
  );
  const operands = hasFile ? rest.toSpliced(fileIndex, 1) : rest;
  if (operands.length !== count)
    throw misuse(`Too ${operands.length < count ? 'few' : 'many'} arguments. For example: nestjs-cdi ${example}`);

  const timeoutSeconds = Number(values.timeout ?? 60);
  if (!(timeoutSeconds > 0 && timeoutSeconds <= LONGEST_TIMEOUT))
    throw misuse(`--timeout takes a number of seconds, up to ${LONGEST_TIMEOUT}.`);
  return {
    command,
    operands,
    environments,
    out: values.out ?? 'wiring.html',
    json: values.json === true,
    request: {
      file: moduleFile(hasFile ? rest[fileIndex] : undefined),
      exportName: values.export,
      nodeEnv: values['node-env'],
      descriptor: values.descriptor,
      strict: values.strict === true,
      timeoutSeconds,
    },
  };
}

function parse(args: readonly string[]) {
  const config = { args: [...args], options: OPTIONS, allowPositionals: true } as const;
  for (const token of parseArgs({ ...config, strict: false, tokens: true }).tokens) {
    if (token.kind !== 'option' || Object.hasOwn(OPTIONS, token.name)) continue;
    const meant = nearest(token.name, Object.keys(OPTIONS));
    throw misuse(`There is no option ${token.rawName}.${meant ? ` Did you mean --${meant}?` : ''}`);
  }
  try {
    return parseArgs(config);
  } catch (error) {
    throw misuse((error as Error).message);
  }
}

function moduleFile(given: string | undefined): string {
  const file = given ?? USUAL_FILES.find(isFile);
  if (file === undefined)
    throw new Failure(
      `Neither ${USUAL_FILES.join(' nor ')} exists. Build the application, or give its compiled root module.`,
    );
  if (/\.[cm]?ts$/.test(file))
    throw new Failure(
      `${file} is TypeScript. Build the application, and give the compiled file, such as dist/app.module.js.`,
    );
  if (!isFile(file))
    throw new Failure(`There is no file ${file}. Build the application, and give its compiled root module.`);
  return file;
}

function isFile(file: string): boolean {
  try {
    return statSync(file).isFile();
  } catch {
    return false;
  }
}

const isCommand = (word: string): word is keyof typeof COMMANDS => Object.hasOwn(COMMANDS, word);
const misuse = (cause: string) => new Failure(`${cause}\nSee nestjs-cdi --help.`);

export const USAGE = `Shows how an application is wired, without starting it.

Usage
  nestjs-cdi check   [module file]                  Validate the deployment
  nestjs-cdi explain [module file] Class[.method]   Show its chains, dependencies and observers
  nestjs-cdi diff    [module file] <from> <to>      Show what changes between two environments
  nestjs-cdi report  [module file]                  Write the wiring as one HTML page

The module file is the compiled root module. By default it is dist/app.module.js or dist/src/app.module.js.

Options
  --env <name>          The environment, whatever the application sets. check and report take several, and
                        by default cover the base file and every environment that has a file of its own
  --strict              check: warnings are problems too, unless the allow option names them
  --out <file>          report: where to write (default wiring.html)
  --export <name>       The export that is the root module (default AppModule, or the only module)
  --descriptor <file>   The base beans.xml. With this, forRootAsync() is not run and nothing is built
  --node-env <name>     NODE_ENV for the application's code (default the environment's name)
  --timeout <seconds>   How long one environment may take to load (default 60)
  --json                Print JSON
  -h, --help            Print this text
  -v, --version         Print the version

Exit code
  0 all is well, 1 the deployment has problems, 2 the command could not do its job`;
