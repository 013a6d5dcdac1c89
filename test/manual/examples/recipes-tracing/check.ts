import assert from 'node:assert/strict';
import { SpanStatusCode } from '@opentelemetry/api';
import { exporter } from './src/telemetry.js';
import { start } from '../support/application.js';
import { AppModule } from './src/app.module.js';
import { OrdersService } from './src/orders.js';

const app = await start(AppModule);
const orders = app.get(OrdersService);
await Promise.all([orders.place('tea'), orders.place('beans'), assert.rejects(orders.place('sold-out'))]);
// Shutdown waits for asynchronous observers.
await app.close();

const spans = exporter.getFinishedSpans();
const childrenOf = (id) => spans.filter(({ parentSpanContext }) => parentSpanContext?.spanId === id);
const treeOf = (span) => [
  span.status.code === SpanStatusCode.ERROR ? `${span.name} failed` : span.name,
  ...childrenOf(span.spanContext().spanId).map(treeOf),
];
const placed = ['OrdersService.place', ['StockService.reserve'], ['MailService.confirm']];
assert.deepEqual(childrenOf(undefined).map(treeOf).sort(), [
  ['OrdersService.place failed', ['StockService.reserve failed']],
  placed,
  placed,
]);
