import { DeploymentError } from '../deployment/problems/problem.js';
import { readArguments, USAGE, type CommandLine } from './arguments.js';
import { check } from './check.js';
import type { CommandIo } from './command.js';
import { diff } from './diff.js';
import { explain } from './explain.js';
import { EXIT, Failure, LoadFailure } from './failure.js';
import { init } from './init/init.js';
import { report } from './report.js';
import type { Snapshot } from './snapshot.js';
import { painter, warningParagraphs } from './terminal.js';

const COMMANDS = { check, explain, diff, report };

/** Runs the command line, and returns its exit code. */
export async function run(args: readonly string[], io: CommandIo): Promise<number> {
  try {
    const commandLine = readArguments(args.length === 0 ? ['--help'] : args);
    if (typeof commandLine === 'string') io.print(commandLine === 'help' ? USAGE : io.version());
    else if (commandLine.command === 'init') print(init(commandLine, painter(io.hasColours)), commandLine.json, io);
    else return await performOrFallBack(commandLine, io);
    return args.length === 0 ? EXIT.failure : EXIT.ok;
  } catch (error) {
    const message = error instanceof Failure ? error.message : ((error as Error).stack ?? String(error));
    if (args.includes('--json')) io.print(JSON.stringify({ format: 1, error: message }, null, 2));
    io.printError(message);
    return EXIT.failure;
  }
}

function print({ text, json }: { text: string; json: object }, wantsJson: boolean, io: CommandIo): void {
  io.print(wantsJson ? JSON.stringify({ format: 1, ...json }, null, 2) : text);
}

/** An entry file may need a database or a secret before it calls NestFactory, or leave the call to a handler. */
async function performOrFallBack(commandLine: CommandLine, io: CommandIo): Promise<number> {
  const { fallback, request } = commandLine;
  try {
    return await perform(commandLine, io);
  } catch (error) {
    if (!(error instanceof LoadFailure) || fallback === undefined) throw error;
    io.printError(`${error.message}\nInspecting ${fallback} instead. Name that file to go straight to it.\n`);
    return perform({ ...commandLine, request: { ...request, file: fallback } }, io);
  }
}

async function perform(commandLine: CommandLine, io: CommandIo): Promise<number> {
  const { command, json: wantsJson } = commandLine;
  const { snapshots, ...output } = await COMMANDS[command](commandLine, io, painter(io.hasColours));
  print(output, wantsJson, io);
  const notes = [
    ...snapshots.flatMap(notesOnOptions),
    ...(command === 'check' ? [] : snapshots.flatMap(notesOnProblems)),
  ];
  for (const note of new Set(notes)) io.printError(`\n${note}`);
  return snapshots.some(({ problems }) => problems.length > 0) ? EXIT.problems : EXIT.ok;
}

function notesOnOptions({ optionsFactory, built }: Snapshot): string[] {
  if (optionsFactory === null) return [];
  if (optionsFactory === 'skipped')
    return [
      'The factory of CdiModule.forRootAsync() was not run, so its strict, allow and archives options did not apply.',
    ];
  const what = built.length > 0 ? `, and built ${built.join(', ')} for it` : '';
  return [`Ran the factory of CdiModule.forRootAsync()${what}. Pass --descriptor <file> to avoid that.`];
}

/** A view of a deployment that would not start, or of a misspelt environment, must not pass for the truth. */
function notesOnProblems({ problems, origin, description }: Snapshot): string[] {
  const misspelt = description.warnings.filter(({ code }) => code === 'environment-without-descriptor');
  return [
    ...warningParagraphs(misspelt),
    ...(problems.length > 0 ? [new DeploymentError(problems, origin).message] : []),
  ];
}
