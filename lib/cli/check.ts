import { snapshotsOf, type Command } from './command.js';
import type { Snapshot } from './snapshot.js';
import { problemParagraphs, warningParagraphs, type Paint } from './terminal.js';
import { counted, summaryOf } from './wording.js';

export const check: Command = async (commandLine, io, paint) => {
  const snapshots = await snapshotsOf(commandLine.environments, commandLine, io);
  const failed = snapshots.filter(({ problems }) => problems.length > 0).length;
  const unchecked = commandLine.environments.length > 0 ? [] : namedButUnchecked(snapshots);
  const total = counted(snapshots.length, 'deployment');
  const closing = [
    ...unchecked.map(
      (name) =>
        `Not checked: "${name}" has no descriptor file, but a bean's condition names it. Check it with --env ${name}.`,
    ),
    failed > 0 ? paint('red', `${failed} of ${total} would not start.`) : paint('green', `${total} would start.`),
  ];
  const verdicts = snapshots.map((snapshot) => verdictOn(snapshot, paint)).join('\n');
  return {
    snapshots,
    text: `${verdicts.trimEnd()}\n\n${closing.join('\n')}`,
    json: {
      ok: failed === 0,
      deployments: snapshots.map(({ problems, built, description: { environment, descriptor, warnings } }) => ({
        environment,
        descriptor,
        problems,
        warnings,
        built,
      })),
      unchecked,
    },
  };
};

function verdictOn({ origin, problems, description }: Snapshot, paint: Paint): string {
  const { warnings } = description;
  const isSound = problems.length === 0;
  const mark = isSound ? paint(warnings.length > 0 ? 'yellow' : 'green', 'ok    ') : paint('red', 'FAILED');
  const counts = [isSound ? summaryOf(description) : counted(problems.length, 'problem')];
  if (warnings.length > 0) counts.push(counted(warnings.length, 'warning'));
  const heading = `${mark}  ${paint('bold', origin)}: ${counts.join(', ')}`;
  const paragraphs = [...problemParagraphs(problems), ...warningParagraphs(warnings)];
  return paragraphs.length === 0 ? heading : `${[heading, ...paragraphs].join('\n\n')}\n`;
}

function namedButUnchecked(snapshots: readonly Snapshot[]): string[] {
  const named = snapshots.flatMap(({ description }) => description.beans.flatMap(({ environments }) => environments));
  return [...new Set(named)].filter((name) => !snapshots.some(({ description }) => description.environment === name));
}
