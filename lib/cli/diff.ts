import { changesBetween, type Change } from './changes.js';
import { snapshotsOf, type Command } from './command.js';
import type { Snapshot } from './snapshot.js';
import { indented, type Paint } from './terminal.js';

export const diff: Command = async (commandLine, io, paint) => {
  const snapshots = await snapshotsOf(commandLine.operands, commandLine, io);
  const [from, to = from] = snapshots as [Snapshot, Snapshot?];
  const changes = changesBetween(from.description, to.description);
  const sideOf = ({ description: { environment, descriptor }, problems }: Snapshot) => ({
    environment,
    descriptor,
    problems,
  });
  return {
    snapshots,
    text: [
      `From  ${from.origin}\nTo    ${to.origin}`,
      ...(changes.length === 0 ? ['Nothing changes.'] : changes.map((change) => paragraphOf(change, paint))),
    ].join('\n\n'),
    json: { from: sideOf(from), to: sideOf(to), changes },
  };
};

function paragraphOf({ kind, summary, items }: Change, paint: Paint): string {
  const style = kind.endsWith('lost') ? 'red' : kind.endsWith('gained') ? 'green' : 'yellow';
  return [paint(style, summary), ...indented(items.map(({ text }) => text))].join('\n');
}
