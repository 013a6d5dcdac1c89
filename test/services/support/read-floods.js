// Gives the built package the costliest inputs of about a megabyte, and prints what came of each.
import 'reflect-metadata';
import { Controller, Get, Inject, Module } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { CdiModule, parseBeansXml, SessionScoped } from 'nestjs-cdi';

const SIZE = 2 ** 20 - 100;
const flood = (unit) => unit.repeat(SIZE / unit.length);
const numbered = (count, unit) => Array.from({ length: count }, (_, n) => unit(n.toString(36))).join('');
const beans = (content, attributes = '') => `<beans xmlns:x="x"${attributes}>${content}</beans>`;

const DESCRIPTORS = {
  elements: () => beans(flood('<a/>')),
  'unknown elements within the limit': () => beans('<a/>'.repeat(49_000)),
  'entries within the limit': () =>
    beans(`<decorators>${numbered(49_000, (n) => `<class>A${n}</class>`)}</decorators>`),
  attributes: () =>
    beans(
      '',
      numbered(110_000, (n) => ` a${n}=""`),
    ),
  'namespaces within the limit': () =>
    beans(
      '',
      numbered(49_000, (n) => ` xmlns:a${n}="a"`),
    ),
  comments: () => beans(flood('<!---->')),
  instructions: () => beans(flood('<?a?>')),
  'CDATA sections': () => beans(flood('<![CDATA[]]>')),
  'open instructions': () => flood('<?'),
  'open elements': () => flood('<a>'),
  references: () => beans(`<x:a>${flood('&lt;')}</x:a>`),
  ampersands: () => beans(flood('&a')),
  lines: () => beans(flood('\n')),
  'one name': () => beans(`<x:${flood('a')}/>`),
  'space in a tag': () => `<beans a${flood(' ')}`,
};

const STORED = {
  'stored arrays': () => `[${flood('[],')}0]`,
  'stored maps': () => `[${flood('{"@cdi":"map","value":[]},')}0]`,
  'stored digits': () => `{"@cdi":"bigint","value":"${flood('9')}"}`,
  'stored long paths': () => `{"${'k'.repeat(SIZE / 2)}":[${'{"a":0},'.repeat(SIZE / 16)}0]}`,
  'stored depth': () => '['.repeat(SIZE / 2) + ']'.repeat(SIZE / 2),
};

function outcomeOf(read) {
  try {
    read();
    return 'read';
  } catch (error) {
    return error.name;
  }
}

const outcomes = {};
for (const [name, make] of Object.entries(DESCRIPTORS)) outcomes[name] = outcomeOf(() => parseBeansXml(make()));

class Cart {
  items = [];
}
SessionScoped()(Cart);

class Shop {
  constructor(cart) {
    this.cart = cart;
  }
  read() {
    return outcomeOf(() => this.cart.items);
  }
}
Inject(Cart)(Shop, undefined, 0);
Get()(Shop.prototype, 'read', Object.getOwnPropertyDescriptor(Shop.prototype, 'read'));
Controller()(Shop);

class AppModule {}
Module({ imports: [CdiModule.forRoot({ descriptor: {} })], controllers: [Shop], providers: [Cart] })(AppModule);

const app = await NestFactory.create(AppModule, { logger: ['error'], forceCloseConnections: true });
app.use((request, _response, next) => {
  const items = JSON.parse(STORED[request.query.name]());
  request.session = { save() {}, cdi: { version: 1, beans: { Cart: { items } } } };
  next();
});
await app.listen(0, '127.0.0.1');
for (const name of Object.keys(STORED))
  outcomes[name] = await (await fetch(`${await app.getUrl()}?name=${name}`)).text();
await app.close();
console.log(JSON.stringify(outcomes));
