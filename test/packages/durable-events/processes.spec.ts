import { expect, it } from '@jest/globals';
import { until } from '../../services/support/until.js';
import { withDeployment, type Kind } from './deployment.js';

// Much of these tests is waiting for a lock to lapse, so they run side by side.
it.concurrent.each<Kind>(['BullMQ 6', 'pg-boss'])(
  'with %s, a process that is killed in the middle of 1,000 events loses none',
  (kind) =>
    withDeployment(kind, async (deployment) => {
      const doomed = await deployment.startReplica({ hangAt: 500 });
      const accepted = await doomed.fire(0, 1000);
      const interrupted = await doomed.said('hanging');
      await doomed.kill();
      expect(accepted).toHaveLength(1000);
      expect(deployment.undelivered(accepted)).toContain(interrupted);

      await deployment.startReplica();

      await until(() => deployment.undelivered(accepted).length === 0);
    }),
);

it.concurrent.each<Kind>(['BullMQ 6', 'pg-boss'])(
  'with %s, a process ends although an observer never does, and another replica runs that job',
  (kind) =>
    withDeployment(kind, async (deployment) => {
      const stuck = await deployment.startReplica({ hangAt: 0 });
      await stuck.fire(0, 1);
      await stuck.said('hanging');

      expect(await stuck.close()).toBe(0);
      await deployment.startReplica();

      await until(() => deployment.noted('delivered').length > 0);
      expect(deployment.noted('delivered')).toEqual([0]);
    }),
);

it.concurrent.each<Kind>(['BullMQ 5', 'BullMQ 6', 'pg-boss'])(
  'with %s, a process hands a backlog over at shutdown with nothing run twice, and ends',
  (kind) =>
    withDeployment(kind, async (deployment) => {
      const first = await deployment.startReplica();
      const accepted = await first.fire(0, 300);

      expect(await first.close()).toBe(0);
      await deployment.startReplica();
      await until(() => deployment.undelivered(accepted).length === 0);

      expect(deployment.noted('delivered').sort((a, b) => a - b)).toEqual(accepted);
    }),
);

// The outbox needs its database in order to start.
it.concurrent.each<[Kind, string]>([
  ['BullMQ 5', 'before'],
  ['BullMQ 5', 'after'],
  ['BullMQ 6', 'before'],
  ['BullMQ 6', 'after'],
  ['pg-boss', 'after'],
])('with %s, a process ends when the server went down %s it started', (kind, when) =>
  withDeployment(kind, async (deployment) => {
    const [server] = deployment.servers;
    if (when === 'before') await server.stop();
    const replica = await deployment.startReplica();
    if (when === 'after') await replica.fire(0, 50).then(() => server.stop());

    expect(await replica.fire(50, 51)).toEqual([]);
    expect(await replica.close()).toBe(0);
  }),
);
