import assert from 'node:assert/strict';
import { serve } from '../support/application.js';
import { AppModule } from './src/app.module.js';

// Before and after the move, concurrent requests each have their own values.
const { app, request } = await serve(AppModule);
const languages = ['de', 'fr', 'sv'];
const answers = await Promise.all(
  languages.map(async (language) => (await request('/', { headers: { 'accept-language': language } })).json()),
);
assert.deepEqual(
  answers.map(({ language }) => language),
  languages,
);
assert.equal(new Set(answers.map(({ requestId }) => requestId)).size, 3);
await app.close();
