import { EventEmitter } from 'node:events';
import { expect, it } from '@jest/globals';
import { Injectable } from '@nestjs/common';
import { ActivateRequestContext, Observes, ObservesAsync } from 'nestjs-cdi';
import { defer, firstValueFrom, map, Subject, take } from 'rxjs';
import { bootOwners, INACTIVE, Pool, PooledDriver } from './owners.js';

const SEEDS = 40;
const USERS = 6;

class Tick {}
class Errand {
  constructor(
    readonly run: () => void,
    readonly holds?: unknown,
  ) {}
}

@Injectable()
class Errands {
  afterCommit(@Observes({ during: 'afterCompletion' }) errand: Errand) {
    errand.run();
  }
  inBackground(@ObservesAsync() errand: Errand) {
    errand.run();
  }
  @ActivateRequestContext() async joined(work: () => unknown) {
    return work();
  }
  @ActivateRequestContext() lazily<R>(work: () => R): R {
    return work();
  }
  @ActivateRequestContext({ fresh: true }) async fresh(work: () => unknown) {
    return work();
  }
}

/** A linear congruential generator: the same seed gives the same interleaving. */
function randomBelow(seed: number) {
  let state = seed * 7919 + 1;
  return (limit: number) => {
    state = (Math.imul(state, 1664525) + 1013904223) >>> 0;
    return Math.floor((state / 2 ** 32) * limit);
  };
}

/** What a piece of work is entitled to see. */
interface Owner {
  readonly name: string;
  readonly tenant: string;
  readonly tx: number | undefined;
}

/**
 * Runs several users' random steps over shared things, and gives what was seen that should not have been.
 * Nothing waits for a timer, so the order depends on the seed alone.
 */
async function crossingsFor(seed: number, { isBinding = true } = {}) {
  const below = randomBelow(seed);
  const { app, manager, as, seen, user, within, transactions, lives } = await bootOwners(
    [Errands],
    new PooledDriver(new Pool(2)),
  );
  const [errands, event] = [app.get(Errands), manager.event()];
  const bind = <T>(given: T): T => (isBinding ? manager.bind(given as never) : given);
  const [queue, emitter, subject] = [new Pool(1), new EventEmitter().setMaxListeners(0), new Subject<void>()];
  const crossings: string[] = [];
  const unawaited: Promise<unknown>[] = [];
  const names: string[] = [];
  let looks = 0;

  const pause = async () => {
    for (let ticks = below(12); ticks > 0; ticks--) await undefined;
  };
  /** Work that nobody waits for may find that its owner has finished, and then gets an error. */
  const look = (where: string, { name, tenant, tx }: Owner, mayBeLate = false) => {
    looks++;
    const errors = [INACTIVE, INACTIVE, tx && 'TransactionStateError'];
    const found = seen();
    if (![name, tenant, tx].every((own, at) => found[at] === own || (mayBeLate && found[at] === errors[at])))
      crossings.push(`seed ${seed}, ${where}: ${name} in ${tx} saw ${found.join(', ')}`);
  };
  const publish = () => (
    emitter.emit('tick'),
    subject.next(),
    below(2) ? event.fire(new Tick()) : event.fireAsync(new Tick())
  );

  /** It is also in whatever scope and transaction the queue happens to call from. */
  const inAnotherRequest = (job: () => unknown) => queue.run(() => manager.runInRequest(job));

  const steps: ((owner: Owner) => unknown)[] = [
    publish,
    (owner) => queue.run(bind(() => pause().then(() => look('queue', owner)))),
    (owner) => void unawaited.push(queue.run(bind(() => look('late in the queue', owner, true)))),
    (owner) =>
      void emitter.once(
        'tick',
        bind(() => look('emitter', owner, true)),
      ),
    (owner) =>
      void bind(subject)
        .pipe(take(2))
        .subscribe(() => look('subject', owner, true)),
    (owner) =>
      void event
        .stream(Tick)
        .pipe(take(2))
        .subscribe(() => look('stream', owner, true)),
    (owner) =>
      owner.tx === undefined &&
      within
        .required(async () => {
          const inside = { ...owner, tx: transactions.current };
          look('transaction', inside);
          await work(inside, 3);
          if (below(3) === 0) throw new RangeError('rolled back');
        })
        .catch((error) => expect(error).toBeInstanceOf(RangeError)),
    (owner) => {
      const name = `${owner.name}'s delegate ${names.length}`;
      names.push(name);
      const phase = () => look('phase', { name, tenant: name, tx: undefined });
      return as(name, () => event.fire(new Errand(phase)));
    },
    (owner) =>
      void unawaited.push(event.fireAsync(new Errand(() => look('payload', { ...owner, tx: undefined }), user))),
    (owner) =>
      owner.tx === undefined &&
      void unawaited.push(
        errands.joined(() =>
          pause()
            .then(pause)
            .then(() => look('job', owner)),
        ),
      ),
    (owner) => {
      const name = `${owner.name}'s job ${names.length}`;
      names.push(name);
      const job = () => (
        (user.name = name),
        pause().then(() => look('fresh', { name, tenant: INACTIVE, tx: undefined }))
      );
      unawaited.push(queue.run(() => errands.fresh(job)));
    },
    (owner) => {
      const rows = errands.lazily(async function* () {
        for (let row = 0; row < 2; row++) yield pause().then(() => look('generator', owner));
      });
      return inAnotherRequest(async () => {
        while (!(await rows.next()).done) await pause();
      });
    },
    (owner) => {
      const rows = errands.lazily(() => defer(pause).pipe(map(() => look('Observable', owner))));
      return inAnotherRequest(() => firstValueFrom(rows));
    },
  ];
  async function work(owner: Owner, count: number) {
    for (let step = 0; step < count; step++) {
      await pause();
      await steps[below(steps.length)]!(owner);
      look('own code', owner);
    }
  }

  const users = Array.from({ length: USERS }, (_, index) => `user ${index}`);
  names.push(...users);
  await Promise.all(
    users.map((name) => pause().then(() => as(name, () => work({ name, tenant: name, tx: undefined }, 8)))),
  );
  await Promise.all(unawaited);
  await publish();
  const destroyed = lives.destroyed.toSorted();
  await app.close();
  return { crossings, looks, destroyed, built: lives.built, names: names.toSorted() };
}

it("work sees its owner's beans and transaction, or an error, and each bean is destroyed once", async () => {
  for (let seed = 1; seed <= SEEDS; seed++) {
    const { crossings, looks, destroyed, built, names } = await crossingsFor(seed);
    expect(crossings).toEqual([]);
    expect(looks).toBeGreaterThan(USERS * 8);
    expect({ seed, built, destroyed }).toEqual({ seed, built: names.length, destroyed: names });
  }
});

it('the same steps do cross without bind()', async () => {
  expect((await crossingsFor(1, { isBinding: false })).crossings).not.toEqual([]);
});
