import assert from 'node:assert/strict';
import { randomBytes } from 'node:crypto';
import { JwtService } from '@nestjs/jwt';
import { serve } from '../support/application.js';
import { AppModule } from './src/app.module.js';
import { CurrentUser } from './src/current-user.js';

const secret = (process.env.JWT_SECRET = randomBytes(32).toString('hex'));
// The middleware has CurrentUser built before the guard runs.
const { app, request } = await serve(AppModule, (nest) =>
  nest.use((_request, _response, next) =>
    next(nest.get(CurrentUser).id && new Error('Somebody is logged in already.')),
  ),
);
const as = (claims, method = 'GET', key = secret) =>
  request('/orders', { method, headers: { authorization: `Bearer ${new JwtService({ secret: key }).sign(claims)}` } });

const users = ['user-1', 'user-2', 'user-3'];
const owners = await Promise.all(users.map(async (sub) => (await (await as({ sub })).json()).owner));
assert.deepEqual(owners, users);

const responses = await Promise.all([
  request('/orders'),
  as({ sub: 'user-1', roles: ['admin'] }, 'DELETE', 'another key'),
  as({ sub: 'user-1' }, 'DELETE'),
  as({ sub: 'user-2', roles: ['admin'] }, 'DELETE'),
]);
assert.deepEqual(
  responses.map(({ status }) => status),
  [401, 401, 403, 200],
);
await app.close();
