import { EntitySchema } from '@mikro-orm/core';

export class Order {
  id!: number;
}

export const schema = new EntitySchema({
  class: Order,
  tableName: 'orders',
  properties: { id: { type: 'number', primary: true, autoincrement: false } },
});
