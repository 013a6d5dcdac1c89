import { Test } from '@nestjs/testing';
import { expect, it } from 'vitest';
import { AppModule, PaymentProcessor } from './app.module.js';
import { placeOrders } from './place-orders.js';

it('takes beans.test.xml, and lets an override beat its alternative', async () => {
  const builder = Test.createTestingModule({ imports: [AppModule] });
  const module = await builder
    .overrideProvider(PaymentProcessor)
    .useValue({ charge: () => 'STUB' })
    .compile();
  const { order, guestStatus } = await placeOrders(module.createNestApplication());
  expect(order).toEqual({ paidBy: 'STUB', mailed: true });
  expect(guestStatus).toBe(403);
});
