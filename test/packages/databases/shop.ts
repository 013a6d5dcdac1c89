import { Injectable, Module } from '@nestjs/common';
import { BeanManager, Observes, Transactional, TransactionInterceptor, Transactions } from 'nestjs-cdi';
import type { TransactionOptions } from 'nestjs-cdi';
import { boot, type Setup } from '../../support/boot.js';
import type { Client } from './clients.js';
import type { Server } from './servers.js';

const OPTIONS = {
  required: {},
  requiresNew: { propagation: 'requiresNew' },
  nested: { propagation: 'nested' },
  mandatory: { propagation: 'mandatory' },
  supports: { propagation: 'supports' },
  notSupported: { propagation: 'notSupported' },
  never: { propagation: 'never' },
  readUncommitted: { isolation: 'read uncommitted' },
  readCommitted: { isolation: 'read committed' },
  repeatableRead: { isolation: 'repeatable read' },
  serializable: { isolation: 'serializable' },
  lenient: { dontRollbackOn: [RangeError] },
  readOnly: { readOnly: true },
  readOnlySerializable: { readOnly: true, isolation: 'serializable' },
  brief: { timeoutMs: 300 },
  briefNested: { propagation: 'nested', timeoutMs: 300 },
  ample: { timeoutMs: 100_000 },
  retrying: { retries: 5 },
  retryingSerializable: { retries: 5, isolation: 'serializable' },
} satisfies Record<string, TransactionOptions>;

export type Within = Record<keyof typeof OPTIONS, <R>(work: () => R) => Promise<Awaited<R>>>;

/** Runs whatever it is given, under each kind of `@Transactional()`. */
@Injectable()
export class Service {}
for (const [name, options] of Object.entries(OPTIONS)) {
  const descriptor = { value: async (work) => work(), writable: true, configurable: true };
  Object.defineProperty(Service.prototype, name, descriptor);
  Transactional(options)(Service.prototype, name, descriptor);
}

class Placed {
  constructor(readonly id: number) {}
}

/** An application with only the import, the descriptor entry and the annotations. */
export async function start({ providers = [], ...setup }: Setup) {
  const heard: string[] = [];
  @Injectable()
  class Watcher {
    success(@Observes({ during: 'afterSuccess' }) { id }: Placed) {
      heard.push(`success ${id}`);
    }
    failure(@Observes({ during: 'afterFailure' }) { id }: Placed) {
      heard.push(`failure ${id}`);
    }
  }
  const descriptor = { interceptors: [TransactionInterceptor] };
  const app = await boot({ strict: true, descriptor, providers: [Service, Watcher, ...providers], ...setup });
  const fire = (id: number) => app.get(BeanManager).event().fire(new Placed(id));
  return {
    app,
    heard,
    fire,
    within: app.get(Service) as Within,
    transactions: app.get<Transactions<any>>(Transactions),
  };
}

export const idsIn = async (server: Pick<Server, 'query'>): Promise<number[]> =>
  (await server.query('SELECT id FROM items ORDER BY id')).map(({ id }) => id);

export async function shopOn(client: Client, setup: Setup = {}) {
  // It exports nothing, as the module must find the client by itself.
  @Module({ providers: [{ provide: client.token, useFactory: async () => client.value }] })
  class StorageModule {}
  const shop = await start({ ...setup, imports: [client.module, StorageModule] });
  const insert = async (id: number, on?: unknown) => void (await client.insert(id, on));
  const place = (id: number, on?: unknown) => insert(id, on).then(() => shop.fire(id));
  return { ...shop, insert, place };
}

export type Shop = Awaited<ReturnType<typeof shopOn>>;

export const declined = new Error('declined');
export const decline = () => Promise.reject(declined);
export const ignore = () => undefined;

/** Each caller waits until `count` have come. */
export function barrier(count: number): () => Promise<void> {
  let open: () => void;
  const opened = new Promise<void>((resolve) => (open = resolve));
  return () => (--count === 0 && open(), opened);
}

/** The messages of an error and its causes, since libraries wrap the errors that pass through them. */
export async function failureOf(work: PromiseLike<unknown>): Promise<string> {
  const messages = (error): string => (error ? `${error.message}\n${messages(error.cause)}` : '');
  return work.then(() => 'It did not fail.', messages);
}
