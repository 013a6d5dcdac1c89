// One replica of a shop whose sessions are in Redis. Arguments: platform, port, Redis URL, build ("old" or "new").
import 'reflect-metadata';
import fastifyCookie from '@fastify/cookie';
import fastifySession from '@fastify/session';
import { Controller, Get, Inject, Module, Param } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { ExpressAdapter } from '@nestjs/platform-express';
import { FastifyAdapter } from '@nestjs/platform-fastify';
import { RedisStore } from 'connect-redis';
import expressSession from 'express-session';
import { CdiModule, Conversation, ConversationScoped, SessionScoped } from 'nestjs-cdi';
import { createClient } from 'redis';

const [platform, port, url, build] = process.argv.slice(2);

class Cart {
  items = new Map();
  constructor() {
    if (build === 'old') this.coupon = 'none';
    else this.wishes = new Set(['peace']);
  }
}
SessionScoped()(Cart);

class Booking {
  seats = [];
}
ConversationScoped()(Booking);

let resume;

class Shop {
  constructor(cart, booking, conversation) {
    Object.assign(this, { cart, booking, conversation });
  }
  cartOf() {
    const { items, coupon, wishes } = this.cart;
    const isDated = [...items.values()].every((at) => at instanceof Date);
    return { items: [...items.keys()], isDated, coupon, wishes: wishes && [...wishes] };
  }
  add(item) {
    this.cart.items.set(item, new Date());
    return this.cartOf();
  }
  redeem(coupon) {
    this.cart.coupon = coupon;
  }
  async pause(item) {
    await new Promise((resolve) => (resume = resolve));
    return item === 'nothing' ? this.cartOf() : this.add(item);
  }
  resume() {
    resume?.();
    resume = undefined;
  }
  paused() {
    return { isPaused: resume !== undefined };
  }
  book(seat) {
    if (this.conversation.isTransient) this.conversation.begin();
    this.booking.seats.push(seat);
    return { cid: this.conversation.id, seats: this.booking.seats };
  }
}
[Cart, Booking, Conversation].forEach((type, index) => Inject(type)(Shop, undefined, index));
for (const method of ['cartOf', 'add', 'redeem', 'pause', 'resume', 'paused', 'book']) {
  const descriptor = Object.getOwnPropertyDescriptor(Shop.prototype, method);
  const takesValue = descriptor.value.length > 0;
  if (takesValue) Param('value')(Shop.prototype, method, 0);
  Get(takesValue ? `${method}/:value` : method)(Shop.prototype, method, descriptor);
}
Controller()(Shop);

class AppModule {}
Module({ imports: [CdiModule.forRoot({ descriptor: {} })], controllers: [Shop], providers: [Cart, Booking] })(
  AppModule,
);

const store = new RedisStore({ client: await createClient({ url }).connect() });
const options = { store, secret: 'a secret for tests that is long enough', saveUninitialized: false };
const adapter = platform === 'Express' ? new ExpressAdapter() : new FastifyAdapter();
const app = await NestFactory.create(AppModule, adapter, { logger: ['error'] });
if (platform === 'Express') app.use(expressSession({ ...options, resave: false }));
else {
  await app.register(fastifyCookie);
  await app.register(fastifySession, { ...options, rolling: false, cookie: { secure: false } });
}
await app.listen(Number(port), '127.0.0.1');
console.log('replica ready');
