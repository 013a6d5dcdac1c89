// Starts the built sample under each environment, calls it over HTTP, prints what ran, and checks it.
import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { createInterface } from 'node:readline';
import { fileURLToPath } from 'node:url';

const MAIN = fileURLToPath(new URL('../dist/sample/main.js', import.meta.url));
const PATIENCE_MS = 180_000;
const tokens = { alice: randomBytes(24).toString('hex'), sam: randomBytes(24).toString('hex') };

/** The sample in a process of its own, and a client of it that keeps its session cookie. */
class Shop {
  #child;
  #lines;
  #url;
  #cookie = '';

  constructor(environment) {
    const env = {
      ...process.env,
      CDI_ENV: environment,
      HOST: '127.0.0.1',
      PORT: '0',
      // A demo has no business in a database that the shell happens to name.
      DATABASE_URL: '',
      SHOP_USERS: `alice:customer:${tokens.alice},sam:staff:${tokens.sam}`,
    };
    const options = { env, stdio: ['ignore', 'pipe', 'inherit'], timeout: PATIENCE_MS, killSignal: 'SIGKILL' };
    this.#child = spawn(process.execPath, [MAIN], options);
    this.#lines = createInterface({ input: this.#child.stdout })[Symbol.asyncIterator]();
  }

  /** What it logged while starting, without Nest's own lines. */
  async start() {
    const { before, last } = await this.#logUntil(/^Shop: Listening on /);
    this.#url = last.split(' ').at(-1);
    return before.filter((line) => !/^(Nest\w+|InstanceLoader|Route\w+):/.test(line));
  }

  async call(method, path, { user, body } = {}) {
    const headers = { 'content-type': 'application/json', cookie: this.#cookie };
    if (user) headers.authorization = `Bearer ${tokens[user]}`;
    const response = await fetch(this.#url + path, { method, headers, body: JSON.stringify(body) });
    this.#cookie = response.headers.get('set-cookie')?.split(';')[0] ?? this.#cookie;
    return { status: response.status, body: await response.json(), ran: (await this.#logUntil(/^Http: /)).before };
  }

  /** What it logged while shutting down. */
  async stop() {
    const closed = once(this.#child, 'close');
    this.#child.kill('SIGTERM');
    const { before } = await this.#logUntil();
    await closed;
    return before;
  }

  kill() {
    this.#child.kill('SIGKILL');
  }

  /** Reads the log up to a line that matches, or without a pattern to its end. */
  async #logUntil(pattern) {
    const before = [];
    for (let next = await this.#lines.next(); !next.done; next = await this.#lines.next()) {
      const { context, message } = JSON.parse(next.value);
      const line = `${context}: ${message}`;
      if (pattern?.test(line)) return { before, last: line };
      before.push(line);
    }
    if (pattern) throw new Error(`The sample stopped early.\n${before.join('\n')}`);
    return { before };
  }
}

function show(title, lines) {
  console.log(`\n  ${title}`);
  for (const line of lines) console.log(`      ${line}`);
}

async function step(shop, title, request, user, expectedStatus, expectedToRun) {
  const { status, ran } = await shop.call(...request.split(' '), { user });
  show(`${title}: ${request} -> ${status}`, ran);
  assert.deepEqual({ status, ran }, { status: expectedStatus, ran: expectedToRun });
}

async function fillCart(shop, sku, quantity) {
  const { body } = await shop.call('PUT', `/cart/${sku}`, { body: { quantity } });
  show(`The cart holds ${quantity} x ${sku}`, []);
  assert.deepEqual(body, [{ sku, quantity }]);
}

// A caller is admitted twice: by the route, and by the action, which is secured whoever calls it.
async function production(shop) {
  await fillCart(shop, 'beans', 2);
  await step(shop, 'A stranger is refused', 'POST /orders', undefined, 401, [
    'SecurityInterceptor: refuses (anonymous)',
  ]);
  await step(shop, 'A customer is served', 'POST /orders', 'alice', 201, [
    'SecurityInterceptor: admits alice',
    'SecurityInterceptor: admits alice',
    'AuditInterceptor: PlaceOrder.run by alice begins',
    'Stock: reserves 2 x beans',
    'PaymentLimit: passes 2400 cents',
    'AccountProcessor: charges 2400 cents to alice',
    'Mailer: to alice: Order 1 is placed',
    'AuditInterceptor: PlaceOrder.run by alice succeeded',
  ]);
  await step(shop, 'Only staff may ship', 'POST /orders/1/shipment', 'alice', 403, [
    'SecurityInterceptor: refuses alice',
  ]);
  await step(shop, 'Staff ship it', 'POST /orders/1/shipment', 'sam', 201, [
    'SecurityInterceptor: admits sam',
    'SecurityInterceptor: admits sam',
    'AuditInterceptor: ShipOrder.run by sam begins',
    'Mailer: to alice: Order 1 is shipped',
    'AuditInterceptor: ShipOrder.run by sam succeeded',
  ]);

  await fillCart(shop, 'machine', 2);
  const state = async () => ({
    orders: (await shop.call('GET', '/orders', { user: 'alice' })).body.length,
    machines: (await shop.call('GET', '/products')).body.find(({ sku }) => sku === 'machine').stock,
  });
  const before = await state();
  await step(shop, 'A declined payment rolls back, and no mail goes out', 'POST /orders', 'alice', 402, [
    'SecurityInterceptor: admits alice',
    'SecurityInterceptor: admits alice',
    'AuditInterceptor: PlaceOrder.run by alice begins',
    'Stock: reserves 2 x machine',
    'PaymentLimit: declines 160000 cents',
    'AuditInterceptor: PlaceOrder.run by alice failed',
  ]);
  const after = await state();
  show('The database is as it was', [`before ${JSON.stringify(before)}`, `after  ${JSON.stringify(after)}`]);
  assert.deepEqual(after, before);
}

async function test(shop) {
  await fillCart(shop, 'beans', 2);
  await step(shop, 'The same stranger is served, by the mock', 'POST /orders', undefined, 201, [
    'AuditInterceptor: PlaceOrder.run by (anonymous) begins',
    'Stock: reserves 2 x beans',
    'PaymentLimit: passes 2400 cents',
    'MockProcessor: pretends to charge 2400 cents',
    'Mailer: to (anonymous): Order 1 is placed',
    'AuditInterceptor: PlaceOrder.run by (anonymous) succeeded',
  ]);
}

for (const [environment, file, producer, scenario] of [
  ['production', 'beans.xml', 'Connections', production],
  ['test', 'beans.test.xml', 'ThrowawayConnections', test],
]) {
  console.log(`\nCDI_ENV=${environment}`);
  const shop = new Shop(environment);
  try {
    const started = await shop.start();
    show('Start-up', started);
    assert.ok(started[0].endsWith(`${file}, environment "${environment}"`));
    assert.deepEqual(
      started.slice(1).map((line) => line.split(':')[0]),
      [producer],
    );
    await scenario(shop);
    const stopped = await shop.stop();
    show('Shutdown', stopped);
    // Windows has no SIGTERM, and ends a process without letting it shut down.
    if (process.platform !== 'win32') assert.deepEqual(stopped, [`${producer}: closed the database`]);
  } finally {
    shop.kill();
  }
}
console.log('\nEverything ran as expected, from one build with two descriptors.');
