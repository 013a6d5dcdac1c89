import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { Controller, Injectable, Logger, Module, Post } from '@nestjs/common';
import { CdiModule, Transactional } from 'nestjs-cdi';
import { refusalOf, start } from '../support/application.js';
import { AppModule } from './src/app.module.js';
import { loggers } from './src/loggers.js';
import { noTransactionalRoutes } from './src/no-transactional-routes.js';
import { OrdersService } from './src/orders.service.js';
import { TracingInterceptor } from './src/tracing.js';

const traced = await start(AppModule);
traced.get(OrdersService).place();
assert.deepEqual(traced.get(TracingInterceptor).calls, ['place']);
await traced.close();

const manifest = new URL(import.meta.resolve('nestjs-cdi/package.json'));
const bin = fileURLToPath(new URL(JSON.parse(readFileSync(manifest, 'utf8')).bin['nestjs-cdi'], manifest));
const explained = execFileSync(process.execPath, [bin, 'explain', 'src/app.module.js', 'OrdersService'], {
  encoding: 'utf8',
});
assert.ok(explained.includes(readFileSync('explained.txt', 'utf8')), explained);

@Injectable()
class Billing {
  constructor(readonly logger: Logger) {}
}
@Module({ imports: [CdiModule.forRoot({ extensions: [loggers] })], providers: [Billing] })
class LoggingModule {}

const logging = await start(LoggingModule);
assert.equal(logging.get(Billing).logger.context, 'Billing');
await logging.close();

@Controller()
class ImportController {
  @Post() @Transactional() async upload() {}
}
@Module({ imports: [CdiModule.forRoot({ extensions: [noTransactionalRoutes] })], controllers: [ImportController] })
class ImportModule {}

assert.match((await refusalOf(ImportModule)).message, /\[transactional-route\].*\n +At +ImportController\.upload/);
