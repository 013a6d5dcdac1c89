import type { DynamicModule } from '@nestjs/common';
import { Injectable } from '@nestjs/common';
import { BeanManager, ObservesAsync, type Event } from 'nestjs-cdi';
import { beforeEach } from '@jest/globals';
import type { Setup } from '../../support/boot.js';

/** One queue, empty at the start of each test, as the contract suite sees it. */
export interface TestBackEnd {
  readonly moduleName: string;
  /** What an application needs beside the module, so that it has transactions. */
  database(): Setup;
  module(options?: object): DynamicModule;
  asyncModule(options?: object): DynamicModule;
  /** How many jobs it has, in any state. */
  size(): Promise<number>;
  running(): Promise<number>;
  /** The jobs that have been taken and put back. */
  postponed(): Promise<number>;
  failed(): Promise<{ observer: string; reason: string }[]>;
  /** As the manual says to. */
  retryFailed(): Promise<void>;
  put(observer: string, data: unknown): Promise<void>;
  /** Stores the jobs of the recorded file, for `Mailer.send` and `ledger`. */
  putRecorded(): Promise<void>;
}

export class Order {
  constructor(
    readonly id: number,
    readonly extra?: unknown,
  ) {}
}

export const log: string[] = [];
beforeEach(() => void (log.length = 0));

@Injectable()
export class Mailer {
  send(@ObservesAsync({ durable: true }) order: Order) {
    log.push(`mail ${order.id}`);
  }
}

export const eventOf = (app) => app.get(BeanManager).event() as Event<Order>;
