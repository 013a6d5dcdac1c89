import { createHash } from 'node:crypto';
import { mkdirSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { snapshotsOf, type Command, type ReportAssets } from './command.js';
import { Failure } from './failure.js';
import { environmentName, type Snapshot } from './snapshot.js';

export const report: Command = async (commandLine, io) => {
  const { out } = commandLine;
  if (!/\.html?$/i.test(out))
    throw new Failure(`--out names the page to write, so it must end in .html, which ${out} does not.`);
  const snapshots = await snapshotsOf(commandLine.environments, commandLine, io);
  const page = pageOf(snapshots, io.reportAssets());
  try {
    mkdirSync(path.dirname(out), { recursive: true });
    writeFileSync(out, page);
  } catch (error) {
    throw new Failure(`${out} could not be written: ${(error as Error).message}`);
  }
  return {
    snapshots,
    text: `Wrote ${out}, with ${snapshots.map(environmentName).join(', ')}.`,
    json: { out, deployments: snapshots.map(({ description, problems }) => ({ ...description, problems })) },
  };
};

/** Names reach the page only as JSON, and its script sets them only as text. */
function pageOf(snapshots: readonly Snapshot[], { script, styles }: ReportAssets): string {
  const data = JSON.stringify(snapshots).replaceAll('<', '\\u003c');
  const hash = (source: string) => `'sha256-${createHash('sha256').update(source).digest('base64')}'`;
  return `<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; script-src ${hash(script)}; style-src ${hash(styles)}">
<title>Wiring report</title>
<style>${styles}</style>
</head>
<body>
<noscript>This report needs JavaScript.</noscript>
<script type="application/json" id="snapshots">${data}</script>
<script type="module">${script}</script>
</body>
</html>
`;
}
