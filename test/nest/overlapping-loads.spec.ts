import { setImmediate } from 'node:timers/promises';
import { describe, expect, it } from '@jest/globals';
import { Inject, Injectable } from '@nestjs/common';
import { LazyModuleLoader } from '@nestjs/core';
import { signal, trace, traced, Traced } from '../ecosystem/support.js';
import { moduleNamed } from '../problems/support.js';
import { boot } from '../support/boot.js';

@Injectable()
@Traced()
class Report {
  constructor(@Inject('connection') readonly connection) {}
  print() {}
}

/** Begins to load a module, and returns once its provider is waiting for `connect`. */
async function whileLoading() {
  const [reached, reach] = signal();
  const [connected, connect] = signal<unknown>();
  const connection = { provide: 'connection', useFactory: () => (reach(), connected) };
  const Reports = moduleNamed('Reports', { providers: [Report, connection] });
  const loader = (await boot(traced({}))).get(LazyModuleLoader);
  const load = () => loader.load(() => Reports);
  const first = load();
  await reached;
  return { load, first, connect };
}

describe('a second load() of a module that is still loading', () => {
  it('waits, and gives the intercepted bean', async () => {
    const { load, first, connect } = await whileLoading();
    await setImmediate();
    const second = load().then((lazy) => lazy.get(Report));
    await setImmediate();
    connect('connected');
    (await second).print();
    expect(trace).toEqual(['Report.print']);
    expect(await second).toBe((await first).get(Report));
  });

  it('fails if the first does', async () => {
    const { load, first, connect } = await whileLoading();
    await setImmediate();
    const outcomes = Promise.allSettled([first, load()]);
    await setImmediate();
    connect(Promise.reject(new Error('refused')));
    expect(await outcomes).toMatchObject([{ reason: { message: 'refused' } }, { reason: { message: 'refused' } }]);
  });
});
