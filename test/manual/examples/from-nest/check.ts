import assert from 'node:assert/strict';
import { BeanManager } from 'nestjs-cdi';
import { moduleOf, start } from '../support/application.js';
import { Audit, Trail } from './src/audit.js';

const app = await start(moduleOf({ providers: [Trail, Audit] }));
const audit = app.get(Audit);
for (const line of ['first', 'second']) {
  await app.get(BeanManager).runInRequest(() => {
    audit.record(line);
    assert.deepEqual(app.get(Trail).lines, [line]);
  });
}
await app.close();
