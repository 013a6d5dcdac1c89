import assert from 'node:assert/strict';
import session from 'express-session';
import { serve } from '../support/application.js';
import { AppModule } from './src/app.module.js';

const sessions = session({ secret: 'a secret', resave: false, saveUninitialized: false });
const { app, request } = await serve(AppModule, (app) => app.use(sessions));
const first = await request('/cart/tea', { method: 'POST' });
await first.text();
const headers = { cookie: first.headers.getSetCookie()[0]?.split(';')[0] ?? '' };
const send = async (path: string, method = 'GET') => (await request(path, { method, headers })).json();

assert.deepEqual(await send('/cart'), { tea: 1 });
assert.deepEqual(await (await request('/cart')).json(), {});
const { cid } = (await send('/booking/seats/1a', 'POST')) as { cid: string };
assert.deepEqual(await send(`/booking/confirm?cid=${cid}`, 'POST'), ['1a']);
await app.close();
