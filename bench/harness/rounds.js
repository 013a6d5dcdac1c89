import { fork } from 'node:child_process';
import { once } from 'node:events';
import path from 'node:path';

const TIME_LIMIT_MS = 300_000;

/** Lets the contenders of a round run one at a time, in the order in which they ask. */
class Turns {
  #last = Promise.resolve();

  /** Resolves, once all who asked earlier are done, to the function that ends the turn. */
  take() {
    const earlier = this.#last;
    let end;
    this.#last = new Promise((resolve) => (end = resolve));
    return earlier.then(() => end);
  }
}

/**
 * A contender sends 'turn' whenever the others may run. Its last message holds its figures, or what `drive` needs to
 * obtain them. It ends when it is let go.
 */
async function runOnce(file, flags, turns, drive = (figures) => figures) {
  let endTurn = await turns.take();
  const nextTurn = async () => {
    endTurn();
    endTurn = await turns.take();
  };
  const child = fork(file, { execArgv: ['--expose-gc', ...flags], timeout: TIME_LIMIT_MS });
  const exited = once(child, 'exit');
  const failed = exited.then(([code, signal]) => {
    throw new Error(`A contender ended before it was measured, with ${signal ?? `exit code ${code}`}.`);
  });
  const measure = async () => {
    for (;;) {
      const [message] = await once(child, 'message');
      if (message !== 'turn') return drive(message, nextTurn);
      await nextTurn();
      child.send('go');
    }
  };
  try {
    return await Promise.race([measure(), failed]);
  } finally {
    if (child.connected) child.disconnect();
    await exited;
    endTurn();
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
    const turns = new Turns();
    await Promise.all(
      programs.map(async (_, place) => {
        const [label, file] = programs[(round + place) % programs.length];
        results[label].push(await runOnce(file, profileFlags(profile, `${name} ${label}`), turns, drive));
      }),
    );
  }
  return results;
}
