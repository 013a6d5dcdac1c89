import { ConsoleLogger, Logger } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { AppModule } from './app.module.js';
import { Settings } from './settings.js';

Logger.overrideLogger(new ConsoleLogger({ json: !process.stdout.isTTY }));
const app = await NestFactory.create(AppModule);
app.enableShutdownHooks();
const { port, host } = app.get(Settings);
await app.listen(port, host);
new Logger('Shop').log(`Listening on ${await app.getUrl()}`);
