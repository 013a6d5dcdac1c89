import { Lifetime } from '../../contexts/lifetime.js';
import type { DurableQueue } from '../../events/background.js';
import type { Delivery } from '../../events/routes.js';
import type { Application } from '../../nest/application.js';
import { JobFormat } from '../durable-events/job-format.js';
import { Consumer } from './consumer.js';
import type { CdiBullOptions } from './options.js';
import { Producer } from './producer.js';

/** Stores one job for each durable observer of an event, so that each is retried by itself. */
export class BullQueue implements DurableQueue {
  private readonly format: JobFormat;
  private readonly producer: Producer;
  private consumer: Consumer | undefined;

  constructor(
    private readonly application: Application,
    private readonly options: Required<CdiBullOptions>,
  ) {
    this.format = new JobFormat(application);
    this.producer = new Producer(options);
    application.events.dispatcher.background.queue = this;
    // This ends after Nest's own shutdown hooks, which may still fire events, and also when start-up fails.
    new Lifetime(application.lifetime).onEnd('CdiBullModule', async () => {
      await Promise.all([this.consumer?.close(), this.producer.close()]);
    });
  }

  pack({ route, metadata }: Delivery, payload: unknown): () => Promise<void> {
    const data = this.format.write(metadata, payload);
    return () => this.producer.store(route.durable.map(({ durableId }) => ({ name: durableId as string, data })));
  }

  startWorking(): void {
    this.consumer ??= new Consumer(this.application.events, this.format, this.options);
  }

  pause(): void {
    this.consumer?.pause();
  }
}
