import { once } from 'node:events';
import { cpuTime } from './cpu-time.js';

/** Long enough for the caches to recover from the other contenders. */
const TURN_NS = 50e6;
const WARM_UP_TURNS = 8;
const MEASURED_TURNS = 16;
/** Reading the clock takes far longer than one operation. */
const OPERATIONS_PER_READING = 20_000;

/** Lets the other contenders of the round run, so that a change in the machine's speed meets them all alike. */
async function nextTurn() {
  process.send('turn');
  await once(process, 'message');
}

/**
 * Times a function that does `operations` things, and may be asynchronous.
 * `runs` is how often it was called, from which the contender checks that all the work was done.
 */
export async function timeEach(operations, work) {
  const batch = Math.ceil(OPERATIONS_PER_READING / operations);
  async function takeTurns(count) {
    let [runs, spent] = [0, 0];
    for (let turn = 0; turn < count; turn++) {
      await nextTurn();
      const start = cpuTime();
      let elapsed = 0;
      for (; elapsed < TURN_NS; elapsed = cpuTime() - start, runs += batch) await repeat(work, batch);
      spent += elapsed;
    }
    return { runs, spent };
  }
  const warmUp = await takeTurns(WARM_UP_TURNS);
  const { runs, spent } = await takeTurns(MEASURED_TURNS);
  return { runs: warmUp.runs + runs, figures: { ns: spent / runs / operations } };
}

async function repeat(work, times) {
  for (let done = 0; done < times; done++) {
    const pending = work();
    if (pending) await pending;
  }
}
