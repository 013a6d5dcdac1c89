import { integer, jsonb, pgTable, text } from 'drizzle-orm/pg-core';
import type { Line } from '../cart/cart.js';
import type { Database } from './database.js';

// Amounts are in cents.
export const products = pgTable('products', {
  sku: text().primaryKey(),
  price: integer().notNull(),
  stock: integer().notNull(),
});

export const orders = pgTable('orders', {
  id: integer().primaryKey().generatedAlwaysAsIdentity(),
  customer: text().notNull(),
  lines: jsonb().$type<readonly Line[]>().notNull(),
  total: integer().notNull(),
  status: text({ enum: ['placed', 'shipped'] })
    .notNull()
    .default('placed'),
});

export const accounts = pgTable('accounts', {
  customer: text().primaryKey(),
  owed: integer().notNull(),
});

const STATEMENTS = [
  `CREATE TABLE IF NOT EXISTS products (
     sku text PRIMARY KEY,
     price integer NOT NULL CHECK (price > 0),
     stock integer NOT NULL CHECK (stock >= 0))`,
  `CREATE TABLE IF NOT EXISTS orders (
     id integer GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
     customer text NOT NULL,
     lines jsonb NOT NULL,
     total integer NOT NULL,
     status text NOT NULL DEFAULT 'placed')`,
  `CREATE TABLE IF NOT EXISTS accounts (
     customer text PRIMARY KEY,
     owed integer NOT NULL)`,
  `INSERT INTO products VALUES ('beans', 1200, 100), ('grinder', 9000, 5), ('machine', 80000, 5)
     ON CONFLICT DO NOTHING`,
];

/** Creates what is missing. A real service would run migrations. */
export async function withSchema(database: Database): Promise<Database> {
  for (const statement of STATEMENTS) await database.execute(statement);
  return database;
}
