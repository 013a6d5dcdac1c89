/** Nanoseconds of processor time on all threads, the collector's too. Other processes disturb it less than the clock. */
export function cpuTime() {
  const { user, system } = process.cpuUsage();
  return (user + system) * 1000;
}
