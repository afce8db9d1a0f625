import { integer, pgTable, text } from "drizzle-orm/pg-core";

export const sale = pgTable("sale", {
  org: integer(),
  note: text(),
});
