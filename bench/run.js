// Usage: node bench/run.js [name ...] [--rounds n] [--dist folder] [--profile folder]
import { cpus, totalmem } from 'node:os';
import path from 'node:path';
import { parseArgs } from 'node:util';
import { calls } from './benchmarks/calls.js';
import { crowd } from './benchmarks/crowd.js';
import { durableEvents } from './benchmarks/durable-events.js';
import { fire } from './benchmarks/fire.js';
import { http } from './benchmarks/http.js';
import { load } from './benchmarks/load.js';
import { scopedCall } from './benchmarks/scoped-call.js';
import { startUp } from './benchmarks/start-up.js';
import { transactions } from './benchmarks/transactions.js';
import { report } from './harness/report.js';
import { runRounds } from './harness/rounds.js';
import { installPeers, Stage, versionOf } from './harness/stage.js';

const BENCHMARKS = [...calls, fire, crowd, scopedCall, http, ...load, ...startUp, ...transactions, ...durableEvents];

function fail(message) {
  console.error(message);
  process.exit(2);
}

/** A name stands for the benchmark of that name, or for the group that begins with it. */
function benchmarksNamed(wanted) {
  const exact = BENCHMARKS.filter(({ name }) => name === wanted);
  const found = exact.length > 0 ? exact : BENCHMARKS.filter(({ name }) => name.startsWith(`${wanted}-`));
  if (found.length === 0)
    fail(`No benchmark is named "${wanted}". Try ${BENCHMARKS.map(({ name }) => name).join(', ')}.`);
  return found;
}

const { values: options, positionals: names } = parseArgs({
  allowPositionals: true,
  options: {
    rounds: { type: 'string' },
    dist: { type: 'string', default: path.join(import.meta.dirname, '../dist') },
    profile: { type: 'string' },
  },
});
if (options.rounds !== undefined && !/^[1-9]\d*$/.test(options.rounds)) fail('--rounds takes a positive whole number.');
const chosen = names.length > 0 ? new Set(names.flatMap(benchmarksNamed)) : BENCHMARKS;

installPeers();
const stage = new Stage(options.dist);
process.on('exit', () => stage.remove());
process.on('SIGINT', () => process.exit(130));

const machine = `${cpus().length} x ${cpus()[0]?.model}, ${Math.round(totalmem() / 2 ** 30)} GiB, ${process.platform}`;
console.log(`Node ${process.versions.node}, Nest ${versionOf('@nestjs/core')}, ${machine}`);
console.log('Each figure is the median of its rounds, with the lowest and the highest.');
for (const benchmark of chosen) {
  const rounds = Number(options.rounds ?? benchmark.rounds);
  console.log(`\n${benchmark.name}: ${benchmark.title} (${rounds} rounds)`);
  console.log(report(benchmark, await runRounds(benchmark, stage, { rounds, profile: options.profile })));
}
