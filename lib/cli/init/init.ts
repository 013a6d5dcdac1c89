import { rmSync, writeFileSync } from 'node:fs';
import { Failure } from '../failure.js';
import { readNestProject } from '../nest-project.js';
import { indented, type Paint } from '../terminal.js';
import { planInit, type FileChange } from './plan.js';
import { changedLines } from './text-edits.js';

export interface InitOptions {
  readonly project: string | undefined;
  readonly dryRun: boolean;
}

export function init({ project, dryRun }: InitOptions, paint: Paint): { text: string; json: object } {
  const { changes, notes } = planInit(readNestProject({ name: project }));
  if (!dryRun) write(changes);
  const described = changes.map(({ file, before, after }) => ({
    file,
    action: before === undefined ? 'create' : 'update',
    lines: changedLines(before ?? '', after.toString()),
  }));
  const listing = described.map(({ file, action, lines }) => {
    const heading = `${paint('green', action.toUpperCase())} ${file}`;
    return dryRun ? [heading, ...indented(lines)].join('\n') : heading;
  });
  let closing = 'Next, build the application and run: nestjs-cdi check';
  if (changes.length === 0) closing = 'Nothing to change.';
  else if (dryRun) closing = 'This was a dry run, so nothing was written.';
  return {
    text: [listing.join(dryRun ? '\n\n' : '\n'), ...notes, closing].filter(Boolean).join('\n\n'),
    json: { dryRun, changes: described, notes },
  };
}

/** Writes all the files, or leaves all as they were. */
function write(changes: readonly FileChange[]): void {
  const written: FileChange[] = [];
  for (const change of changes) {
    try {
      writeFileSync(change.file, change.after, { flag: change.before === undefined ? 'wx' : 'w' });
      written.push(change);
    } catch (error) {
      for (const { file, before } of written) {
        if (before === undefined) rmSync(file);
        else writeFileSync(file, before);
      }
      throw new Failure(
        `${change.file} could not be written, so the other changes were undone: ${(error as Error).message}`,
      );
    }
  }
}
