import { beforeEach, describe, expect, it } from '@jest/globals';
import { Injectable } from '@nestjs/common';
import { Test } from '@nestjs/testing';
import { BeanManager, ObservesAsync } from 'nestjs-cdi';
import { CdiBullModule } from 'nestjs-cdi/bullmq';
import { nextTurn } from '../../events/support.js';
import { boot, logged, logger, problemsOf } from '../../support/boot.js';
import { bootTransactional, failWith, ignore, RecordingDriver, using } from '../../transactions/support.js';

class Order {}
const log: string[] = [];
beforeEach(() => void (log.length = 0));

@Injectable()
class Mailer {
  send(@ObservesAsync({ durable: true }) _: Order) {
    log.push('sent');
  }
}

describe('without CdiBullModule', () => {
  it('durable observers run in this process, and start-up warns of it', async () => {
    const app = await boot({ providers: [Mailer] });

    await app.get(BeanManager).event().fireAsync(new Order());

    expect(log).toEqual(['sent']);
    expect(logged.warn).toEqual([expect.stringMatching(/durable-in-process.*Mailer.send/s)]);
  });

  it('they still run only after a commit', async () => {
    const { app, within } = await bootTransactional({ providers: [Mailer, using(new RecordingDriver(log))] });
    const fire = () => app.get(BeanManager).event().fireAsync(new Order()).then(nextTurn);

    await within.required(() => fire().then(failWith(new Error()))).catch(ignore);
    await within.required(fire);
    await app.close();

    expect(log).toEqual(['begin 1', 'rollback 1', 'begin 2', 'commit 2', 'sent']);
  });
});

it('two durable observers cannot share an id', async () => {
  @Injectable()
  class Renamed {
    send(@ObservesAsync({ durable: true, id: 'Mailer.send' }) _: Order) {}
  }

  expect(await problemsOf({ providers: [Mailer, Renamed] })).toMatchObject([{ code: 'invalid-observer' }]);
});

describe('CdiBullModule refuses, before it connects,', () => {
  // Should a check be missed, this fails the test at the first use.
  const connection = {
    get host(): never {
      throw new Error('The connection was used.');
    },
  };

  it.each([
    ['a URL as the connection', { connection: 'redis://', attempts: 0 }, /an object as its connection/],
    ['an unknown option', { connection, retries: 3 }, /no option "retries"/],
    ['an empty prefix', { connection, prefix: '' }, /prefix option/],
    ['no attempts', { connection, attempts: 0 }, /at least 1 as its attempts option, but got 0/],
    ['a number written as text', { connection, concurrency: '4' }, /concurrency option, but got '4'/],
  ])('%s', async (_, options: any, message) => {
    await expect(boot({ imports: [CdiBullModule.forRoot(options)] })).rejects.toThrow(message);
  });

  it('an application without CdiModule', async () => {
    const builder = Test.createTestingModule({ imports: [CdiBullModule.forRoot({ connection })] }).setLogger(logger);

    await expect(builder.compile()).rejects.toThrow(/beside CdiModule.forRoot/);
  });
});
