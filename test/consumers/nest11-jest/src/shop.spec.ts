import { Test } from '@nestjs/testing';
import { expect, it } from '@jest/globals';
import { AppModule, PaymentProcessor } from './app.module';
import { placeOrders } from './place-orders';

it('takes beans.test.xml, with the CommonJS build of the library', async () => {
  expect(require.resolve('nestjs-cdi')).toMatch(/dist.cjs/);
  const module = await Test.createTestingModule({ imports: [AppModule] }).compile();
  expect(module.get(PaymentProcessor).charge()).toBe('MOCK');
  expect(await placeOrders(module.createNestApplication())).toMatchObject({
    order: { mailed: true },
    guestStatus: 403,
  });
});
