import { CLASSES, IMPORTS, lines, names, started } from '../harness/source.js';

const OBSERVERS = 3;
/** @nestjs/event-emitter leaves a microtask for each observer, so the senders pause after this many events each. */
const BURST = 10;

/** How each contender observes, sends and sets up event number `n`. */
const STYLES = {
  'node:events': {
    header: `import { EventEmitter } from 'node:events';`,
    providers: ['EventEmitter'],
    observer: (n, method) => `
      constructor(events: EventEmitter) { events.on('happened.${n}', (event) => this.${method}(event)); }
      ${method}(event: Happened${n})`,
    sender: () => 'EventEmitter',
    send: (n) => `emit('happened.${n}', new Happened${n}())`,
  },
  '@nestjs/event-emitter': {
    header: `import { EventEmitter2, EventEmitterModule, OnEvent } from '@nestjs/event-emitter';`,
    imports: ['EventEmitterModule.forRoot()'],
    observer: (n, method) => `@OnEvent('happened.${n}') ${method}(event: Happened${n})`,
    sender: () => 'EventEmitter2',
    send: (n) => `emit('happened.${n}', new Happened${n}())`,
  },
  'nestjs-cdi': {
    imports: ['CdiModule.forRoot({ descriptor: {} })'],
    observer: (n, method) => `${method}(@Observes() event: Happened${n})`,
    sender: (n) => `Event<Happened${n}>`,
    send: (n) => `fire(new Happened${n}())`,
  },
};

function contender({ header = '', imports, providers = [], observer, sender, send }) {
  const [listeners, senders] = [names(CLASSES * OBSERVERS, 'Listener'), names(CLASSES, 'Sender')];
  const senderClass = (n) => `
    class Happened${n} { amount = 1; }
    @Injectable()
    class Sender${n} {
      constructor(private readonly events: ${sender(n)}) {}
      send() { void this.events.${send(n)}; }
    }`;
  const listenerClass = (n) => `
    @Injectable()
    class Listener${n} {
      total = 0;
      ${observer(n % CLASSES, `hear${n}`)} { this.total += event.amount; }
    }`;
  return `${IMPORTS} ${header}
    ${lines(senders.length, senderClass)}
    ${lines(listeners.length, listenerClass)}
    ${started({ imports, providers: [...providers, ...senders, ...listeners] })}
    ${lines(CLASSES, (n) => `const sender${n} = app.get(Sender${n});`)}
    const { runs, figures } = await timeEach(${CLASSES * BURST}, async () => {
      for (let sent = 0; sent < ${BURST}; sent++) { ${lines(CLASSES, (n) => `sender${n}.send();`)} }
    });
    for (const listener of [${listeners}]) assert.equal(app.get(listener).total, runs * ${BURST});
    finish(figures);
  `;
}

export const fire = {
  name: 'fire',
  title: `an event to ${OBSERVERS} synchronous observers`,
  rounds: 5,
  contenders: Object.fromEntries(Object.entries(STYLES).map(([label, style]) => [label, () => contender(style)])),
  ratios: [
    { of: '@nestjs/event-emitter', to: 'nestjs-cdi' },
    { of: 'nestjs-cdi', to: 'node:events' },
  ],
};
