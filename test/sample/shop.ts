import { jest } from '@jest/globals';
import { Test } from '@nestjs/testing';
import { AppModule } from '../../sample/app.module.js';
import { Mailer } from '../../sample/orders/mailer.js';

export type Shop = Awaited<ReturnType<typeof startShop>>;

/** Starts the whole sample as a deployment would, by environment variables. Only its mail is caught. */
export async function startShop(variables: Record<string, string>) {
  const mail: string[] = [];
  const environment = jest.replaceProperty(process, 'env', variables);
  const module = await Test.createTestingModule({ imports: [AppModule] })
    .overrideProvider(Mailer)
    .useValue({ send: (to: string, subject: string) => mail.push(`${to}: ${subject}`) })
    .compile()
    .finally(() => environment.restore());
  const app = module.createNestApplication();
  await app.listen(0, '127.0.0.1');
  const url = await app.getUrl();

  /** A client with a session of its own. */
  function visitor(token?: string) {
    const headers = { 'content-type': 'application/json', cookie: '', authorization: token ? `Bearer ${token}` : '' };
    async function call(method: string, path: string, body?: object): Promise<{ status: number; body: any }> {
      const response = await fetch(url + path, { method, headers, body: JSON.stringify(body) });
      headers.cookie = response.headers.get('set-cookie')?.split(';')[0] ?? headers.cookie;
      return { status: response.status, body: await response.json() };
    }
    const get = async (path: string) => (await call('GET', path)).body;
    const put = (sku: string, quantity: unknown) => call('PUT', `/cart/${encodeURIComponent(sku)}`, { quantity });
    const buy = (sku: string, quantity: number) => put(sku, quantity).then(() => call('POST', '/orders'));
    return { call, get, put, buy };
  }

  return { app, mail, visitor };
}
