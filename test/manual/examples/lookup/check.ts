import assert from 'node:assert/strict';
import { BeanManager } from 'nestjs-cdi';
import { moduleOf, serve } from '../support/application.js';
import { CsvExporter, Exporter, Format } from './src/exporters.js';
import { ReportsController } from './src/reports.controller.js';

const { app, request } = await serve(moduleOf({ providers: [CsvExporter], controllers: [ReportsController] }));
assert.equal(await (await request('/reports/csv')).text(), '1,2');
assert.equal((await request('/reports/pdf')).status, 404);
assert.ok(app.get(BeanManager).select(Exporter, Format('csv')).get() instanceof CsvExporter);
await app.close();
