import { describe, expect, it } from '@jest/globals';
import { Injectable } from '@nestjs/common';
import { Any, BeanManager, defineQualifier, Event, EventMetadata, Named, Observes, ObservesAsync } from 'nestjs-cdi';
import { JobFormat, NotForThisBuildError } from '../../../lib/integrations/durable-events/job-format.js';
import { APPLICATION } from '../../../lib/nest/tokens.js';
import { UnreadableValueError } from '../../../lib/codec/format.js';
import { boot } from '../../support/boot.js';

const Paid = defineQualifier<{ by: string }>('Paid');
const Urgent = defineQualifier<number>('Urgent');
const Gift = defineQualifier('Gift');

class Order {
  constructor(
    readonly id: number,
    readonly extra?: unknown,
  ) {}
}
class RushOrder extends Order {}
class Line {}
class Vault {
  #code = 1;
  get code() {
    return this.#code;
  }
}
class BigVault extends Vault {}

@Injectable()
class Mailer {
  constructor(@Gift() readonly gifts: Event<Order>) {}
  send(@ObservesAsync({ durable: true, id: 'mail' }) @Paid({ by: 'card' }) _: Order) {}
  line(@Observes() _: Line) {}
  vault(@Observes() _: BigVault) {}
}

/** `written` fires an event, and gives the text of the job that would be stored for it. */
async function start(...providers) {
  let metadata: EventMetadata;
  @Injectable()
  class Tap {
    tap(@Observes(Object) _: unknown, fired: EventMetadata) {
      metadata = fired;
    }
  }
  const app = await boot({ providers: [Mailer, Tap, ...providers] });
  const format = new JobFormat(app.get(APPLICATION));
  const paid = app.get(BeanManager).event<any>(Paid({ by: 'card' }));
  const written = (payload: unknown, event = paid) => {
    event.fireSync(payload);
    return JSON.stringify(format.write(metadata, payload));
  };
  return { paid, written, read: (text: string, id = 'mail') => format.read(id, JSON.parse(text)) };
}

// Jobs outlive a release. Never change this: add a version.
const VERSION_1 =
  '{"version":1,"type":"Order","qualifiers":[{"name":"Paid","members":{"by":"card"}}],' +
  '"payload":{"@cdi":"instance","class":"Order","value":{"id":7,"extra":{"@cdi":"date","value":"1970-01-01T00:00:00.000Z"}}}}';

describe('a job', () => {
  it('is written and read in the format of version 1', async () => {
    const { written, read } = await start();
    const { listener, metadata, payload } = read(VERSION_1);

    expect(written(new Order(7, new Date(0)))).toBe(VERSION_1);
    expect(payload).toStrictEqual(new Order(7, new Date(0)));
    expect([listener.label, metadata.type, metadata.qualifier(Paid)]).toEqual(['Mailer.send', Order, { by: 'card' }]);
  });

  it('keeps qualifiers that its observer does not name', async () => {
    const { paid, written, read } = await start();

    const { metadata } = read(written(new Order(1), paid.select(Gift(), Named('first'), Urgent(3))));

    const types = metadata.qualifiers.map(({ annotationType }) => annotationType);
    expect(types).toEqual([Paid, Gift, Named, expect.any(Function), Any]);
    expect(types[3].name).toBe('Urgent');
    expect(metadata.qualifier(Urgent)).toBe(3);
  });

  it('keeps a plain payload plain, and revives observed classes within it', async () => {
    const { paid, written, read } = await start();

    const { metadata, payload } = read(written({ id: 1, lines: [new Line()] }, paid.select(Order)));

    expect(payload).toStrictEqual({ id: 1, lines: [new Line()] });
    expect(metadata.type).toBe(Order);
  });

  it('treats __proto__ as a key like any other', async () => {
    const { read } = await start();

    const payload: any = read(VERSION_1.replace('"id":7', '"__proto__":{"admin":true}')).payload;

    expect(Object.getPrototypeOf(payload)).toBe(Order.prototype);
    expect([payload.admin, ({} as any).admin]).toEqual([undefined, undefined]);
  });

  it.each([
    ['another observer', VERSION_1, 'sms', /no observer has that id/],
    ['a later format', '{"version":2}', 'mail', /version 2, is newer/],
    ['a class that nothing observes', VERSION_1.replace('"class":"Order"', '"class":"Mailer"'), 'mail', /"Mailer"/],
    [
      'a name that every object has',
      VERSION_1.replace('"class":"Order"', '"class":"constructor"'),
      'mail',
      /no observed/,
    ],
  ])('for %s is left to another build', async (_, text, id, message) => {
    const { read } = await start();

    expect(() => read(text, id)).toThrow(NotForThisBuildError);
    expect(() => read(text, id)).toThrow(message);
  });

  it.each([
    'null',
    '{}',
    '{"version":1,"type":"Order","qualifiers":[null],"payload":1}',
    VERSION_1.replace('"date"', '"set"'),
  ])('that is damaged cannot be read (%#)', async (text) => {
    const { read } = await start();

    expect(() => read(text)).toThrow(UnreadableValueError);
  });
});

describe('a payload is refused with the reason', () => {
  it.each([
    ['a function', new Order(1, () => 1), /Order.extra cannot be stored: it is a function/],
    ['an unobserved subclass', new RushOrder(1), /instance of RushOrder.*Observe this very class/],
    ['inherited #private state', new Order(1, new BigVault()), /Order.extra.*BigVault, has #private members/],
    ['over a mebibyte', new Order(1, 'é'.repeat(2 ** 19)), /takes \d+ bytes, and a durable event may take 1048576/],
  ])('for %s', async (_, payload, message) => {
    const { written } = await start();

    expect(() => written(payload)).toThrow(message);
  });

  it('for a class whose name another observed class has', async () => {
    const OtherOrder = Object.defineProperty(class {}, 'name', { value: 'Order' });
    @Injectable()
    class Legacy {
      hear(@Observes(OtherOrder) _: object) {}
    }
    const { written } = await start(Legacy);

    expect(() => written(new Order(1))).toThrow(/a name of its own/);
  });
});
