import { NestFactory } from '@nestjs/core';
import { AppModule } from './app.module.js';
import { placeOrders } from './place-orders.js';

void NestFactory.create(AppModule, { logger: ['error', 'warn'] })
  .then(placeOrders)
  .then((outcome) => console.log(JSON.stringify(outcome)));
