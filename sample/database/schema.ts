import type { Connection } from './connection.js';

// Amounts are in cents.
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
export async function withSchema(connection: Connection): Promise<Connection> {
  for (const statement of STATEMENTS) await connection.query(statement);
  return connection;
}
