import { measure } from 'mitata';
import { cpuTime } from './cpu-time.js';

const WARM_UP_NS = 200e6;
const MEASURE_NS = 400e6;
const OPERATIONS_PER_SAMPLE = 8_000;

/**
 * Times a function that does `operations` things, and may be asynchronous.
 * `runs` is how often it was called, from which the contender checks that all the work was done.
 */
export async function timeEach(operations, work) {
  let runs = 0;
  const counted = () => {
    runs++;
    return work();
  };
  // Batching is forced, since reading the clock takes longer than the work.
  const batching = {
    batch_samples: OPERATIONS_PER_SAMPLE / operations,
    warmup_threshold: Infinity,
    batch_threshold: Infinity,
  };
  const options = { ...batching, now: cpuTime };
  await measure(counted, { ...options, min_cpu_time: WARM_UP_NS });
  const { avg } = await measure(counted, { ...options, min_cpu_time: MEASURE_NS });
  return { runs, figures: { ns: avg / operations } };
}
