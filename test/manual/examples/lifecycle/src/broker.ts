import { setImmediate as turn } from 'node:timers/promises';

export class Broker {
  readonly steps: string[] = [];

  async connect(): Promise<void> {
    this.steps.push(await turn('connect'));
  }

  async disconnect(): Promise<void> {
    this.steps.push(await turn('disconnect'));
  }

  subscribe(topic: string): void {
    this.steps.push(`subscribe to ${topic}`);
  }

  unsubscribe(topic: string): void {
    this.steps.push(`unsubscribe from ${topic}`);
  }
}
