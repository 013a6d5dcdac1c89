import { integer, pgTable } from 'drizzle-orm/pg-core';

export const DRIZZLE = Symbol('drizzle');
export const orders = pgTable('orders', { id: integer().primaryKey() });
