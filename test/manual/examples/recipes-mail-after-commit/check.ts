import assert from 'node:assert/strict';
import { once } from 'node:events';
import { createServer } from 'node:net';
import { createInterface } from 'node:readline';
import { start } from '../support/application.js';
import { AppModule } from './src/app.module.js';
import { Checkout } from './src/checkout.js';
import { Database } from './src/database.js';

const subjects = [];
const smtp = createServer((socket) => {
  let isInMessage = false;
  socket.on('error', () => undefined).write('220 ready\r\n');
  createInterface({ input: socket, crlfDelay: Infinity }).on('line', (line) => {
    if (line.startsWith('Subject:')) subjects.push(line);
    if (isInMessage && line !== '.') return;
    isInMessage = line === 'DATA';
    socket.write(isInMessage ? '354 go on\r\n' : line.includes('refused@') ? '550 unknown\r\n' : '250 ok\r\n');
  });
}).listen(0, '127.0.0.1');
await once(smtp, 'listening');
process.env.SMTP_URL = `smtp://127.0.0.1:${smtp.address().port}`;

const app = await start(AppModule);
const [database, checkout] = [app.get(Database), app.get(Checkout)];
await database.query('CREATE TABLE orders (id serial, sku text)');
await database.query('CREATE TABLE stock (sku text, count int CHECK (count >= 0))');
await database.query("INSERT INTO stock VALUES ('tea', 2)");

await checkout.place('first@example.com', 'tea');
await checkout.place('refused@example.com', 'tea');
await assert.rejects(checkout.place('late@example.com', 'tea'), /check constraint/);

assert.deepEqual(subjects, ['Subject: Order 1']);
assert.deepEqual(await database.query('SELECT id FROM orders ORDER BY id'), [{ id: 1 }, { id: 2 }]);
await app.close();
smtp.close();
