import { Controller, Get, Query } from '@nestjs/common';
import { Transactional } from 'nestjs-cdi';
import { concatMap, lastValueFrom, type Observable } from 'rxjs';
import { call, serve } from '../../contexts/support.js';
import { Desk, withDesk, type Client, type Job } from './contract.js';

/**
 * An HTTP application that passes each job on to a microservice, and finishes it where the reply arrives.
 * `send` uses one client for all users, which connects during the first one's request and transaction.
 */
export async function callingThrough(send: (job: Job) => Observable<unknown>): Promise<Client> {
  @Controller()
  class Caller {
    constructor(private readonly desk: Desk) {}
    @Get() @Transactional() async pass(@Query() { name }: Job) {
      this.desk.signIn({ name });
      return lastValueFrom(send({ name }).pipe(concatMap(() => this.desk.finish({ name }))));
    }
  }
  const { port } = await serve('Express', withDesk({ controllers: [Caller] }));
  return {
    async ask({ name }) {
      const { status, json } = await call(port, `/?name=${name}`);
      return status === 200 ? json : Promise.reject(new Error(json.message));
    },
    async askAndLeave({ name }) {
      const client = new AbortController();
      const failed = call(port, `/?name=${name}`, { signal: client.signal }).catch(() => undefined);
      return () => (client.abort(), failed);
    },
  };
}
