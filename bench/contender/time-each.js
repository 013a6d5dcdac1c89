import { measure } from 'mitata';

const WARM_UP_NS = 200e6;
const MEASURE_NS = 400e6;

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
  await measure(counted, { min_cpu_time: WARM_UP_NS });
  const { avg } = await measure(counted, { min_cpu_time: MEASURE_NS });
  return { runs, figures: { ns: avg / operations } };
}
