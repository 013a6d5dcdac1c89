import type { INestApplication } from '@nestjs/common';

/** Orders as a buyer and then as a guest, and closes the application. */
export async function placeOrders(app: INestApplication) {
  await app.listen(0, '127.0.0.1');
  try {
    const url = `${await app.getUrl()}/orders`;
    const order: unknown = await (await fetch(url, { method: 'POST', headers: { role: 'buyer' } })).json();
    return { order, guestStatus: (await fetch(url, { method: 'POST' })).status };
  } finally {
    await app.close();
  }
}
