import { setTimeout as sleep } from 'node:timers/promises';

/** Waits for what another process or a server brings about. The limit only ends a test that has failed. */
export async function until(condition: () => unknown, limitMs = 120_000): Promise<void> {
  const deadline = Date.now() + limitMs;
  while (!(await condition())) {
    if (Date.now() > deadline) throw new Error(`This never became true: ${String(condition)}`);
    await sleep(25);
  }
}
