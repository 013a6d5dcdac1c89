import { parseArgs } from 'node:util';
import { nearest } from '../descriptor/names.js';
import { findApplicationFile, isFile } from './application-file.js';
import { Failure } from './failure.js';
import type { InitOptions } from './init/init.js';
import type { SnapshotRequest } from './snapshot.js';

const OPTIONS = {
  env: { type: 'string', multiple: true },
  strict: { type: 'boolean' },
  out: { type: 'string' },
  export: { type: 'string' },
  descriptor: { type: 'string' },
  'node-env': { type: 'string' },
  timeout: { type: 'string' },
  project: { type: 'string' },
  'dry-run': { type: 'boolean' },
  json: { type: 'boolean' },
  help: { type: 'boolean', short: 'h' },
  version: { type: 'boolean', short: 'v' },
} as const;

const COMMANDS = {
  check: { operands: 0, example: 'check dist/main.js --env production', refuses: ['out'] },
  explain: { operands: 1, example: 'explain dist/main.js Checkout.pay', refuses: ['out', 'strict'] },
  diff: { operands: 2, example: 'diff dist/main.js test production', refuses: ['out', 'strict', 'env'] },
  report: { operands: 0, example: 'report dist/main.js --out wiring.html', refuses: ['strict'] },
} as const;

const INIT_OPTIONS = ['project', 'dry-run', 'json'];
const LOOKS_LIKE_FILE = /\.[cm]?[jt]s$/;
const LONGEST_TIMEOUT = 86_400;

export interface CommandLine {
  readonly command: keyof typeof COMMANDS;
  readonly operands: readonly string[];
  readonly environments: readonly string[];
  readonly out: string;
  readonly json: boolean;
  readonly request: SnapshotRequest;
  /** The file to inspect if the request's cannot be. */
  readonly fallback: string | undefined;
}

export interface InitCommandLine extends InitOptions {
  readonly command: 'init';
  readonly json: boolean;
}

export function readArguments(args: readonly string[]): CommandLine | InitCommandLine | 'help' | 'version' {
  const { values, positionals } = parse(args);
  const [command, ...rest] = positionals;
  if (values.help || command === 'help') return 'help';
  if (values.version) return 'version';
  if ([...rest, ...Object.values(values).flat()].some((value) => String(value).trim() === ''))
    throw misuse('An argument is empty. If it comes from a variable, that is not set.');
  if (command === 'init') {
    const refused = Object.keys(values).find((option) => !INIT_OPTIONS.includes(option));
    if (refused) throw misuse(`init does not take --${refused}.`);
    if (rest.length > 0) throw misuse('Too many arguments. For example: nestjs-cdi init --project admin');
    return { command, project: values.project, dryRun: values['dry-run'] === true, json: values.json === true };
  }
  if (command === undefined || !isCommand(command)) {
    const meant = nearest(command ?? '', ['init', ...Object.keys(COMMANDS)]);
    const cause = command === undefined ? 'Name a command.' : `There is no command "${command}".`;
    throw misuse(`${cause} ${meant ? `Did you mean ${meant}?` : 'They are init, check, explain, diff and report.'}`);
  }
  const { operands: count, example, refuses } = COMMANDS[command];
  const refused = [...refuses, 'dry-run' as const].find((option) => values[option] !== undefined);
  if (refused) throw misuse(`${command} does not take --${refused}.`);
  const environments = [...new Set(values.env)];
  if (command === 'explain' && environments.length > 1) throw misuse('explain takes one --env.');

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
  if (hasFile && values.project !== undefined) throw misuse('Give a file or --project, not both.');
  const given = hasFile ? rest[fileIndex] : undefined;
  const { file, fallback } = findApplicationFile(given, values.project, values.export !== undefined);
  return {
    command,
    fallback,
    operands,
    environments,
    out: values.out ?? 'wiring.html',
    json: values.json === true,
    request: {
      file,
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

const isCommand = (word: string): word is keyof typeof COMMANDS => Object.hasOwn(COMMANDS, word);
const misuse = (cause: string) => new Failure(`${cause}\nSee nestjs-cdi --help.`);

export const USAGE = `Sets up nestjs-cdi, and shows how an application is wired without starting it.

Usage
  nestjs-cdi init                            Add beans.xml, beans.test.xml and CdiModule.forRoot() to a project
  nestjs-cdi check   [file]                  Validate the deployment
  nestjs-cdi explain [file] Class[.method]   Show its chains, dependencies and observers
  nestjs-cdi diff    [file] <from> <to>      Show what changes between two environments
  nestjs-cdi report  [file]                  Write the wiring as one HTML page

The file is a compiled entry file, a bundle or a root module. By default it is the entry file that nest-cli.json
names. An entry file runs until it calls NestFactory.

Options
  --project <name>      The application of a monorepo (default the one that nest build builds)
  --dry-run             init: show the changes, and write nothing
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
