import { fork } from 'node:child_process';
import { once } from 'node:events';
import path from 'node:path';

const TIME_LIMIT_MS = 120_000;

/** A contender sends one message: its figures, or what `drive` needs to obtain them. It ends when it is let go. */
async function runOnce(file, flags, drive = (figures) => figures) {
  const child = fork(file, { execArgv: ['--expose-gc', ...flags], timeout: TIME_LIMIT_MS });
  const exited = once(child, 'exit');
  const failed = exited.then(([code, signal]) => {
    throw new Error(`A contender ended before it was measured, with ${signal ?? `exit code ${code}`}.`);
  });
  try {
    return await Promise.race([once(child, 'message').then(([message]) => drive(message)), failed]);
  } finally {
    if (child.connected) child.disconnect();
    await exited;
  }
}

function profileFlags(folder, label) {
  if (folder === undefined) return [];
  const name = `${label.replaceAll(/\W+/g, '-')}.cpuprofile`;
  return ['--cpu-prof', '--cpu-prof-interval=250', `--cpu-prof-dir=${path.resolve(folder)}`, `--cpu-prof-name=${name}`];
}

/** A benchmark with `startServer` gets one server for all its rounds, which each contender's source is given. */
export async function runRounds(benchmark, stage, options) {
  const server = await benchmark.startServer?.();
  try {
    return await alternate(benchmark, stage, options, server);
  } finally {
    await server?.stop();
  }
}

/** Each round gives every contender a new process, and starts with the next one, so that drift favours none. */
async function alternate({ name, contenders, drive }, stage, { rounds, profile }, server) {
  const programs = Object.entries(contenders).map(([label, source]) => [label, stage.compile(source(server))]);
  const results = Object.fromEntries(programs.map(([label]) => [label, []]));
  for (let round = 0; round < rounds; round++) {
    for (let turn = 0; turn < programs.length; turn++) {
      const [label, file] = programs[(round + turn) % programs.length];
      results[label].push(await runOnce(file, profileFlags(profile, `${name} ${label}`), drive));
    }
  }
  return results;
}
