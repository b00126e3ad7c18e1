import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, describe, expect, onTestFinished } from "vitest";
import type { DatabaseSettings, OpenOptions } from "../../../src/db/database.js";
import { openDatabase } from "../../../src/db/open.js";
import type { ColumnKind, TableDefinition } from "../../../src/db/table.js";
import type { DatabaseKind, TestDatabase } from "../../support/databases.js";

export function temporaryFolder() {
  const folder = mkdtempSync(join(tmpdir(), "mafw-db-"));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

export async function connect(settings: DatabaseSettings, options?: OpenOptions) {
  const db = await openDatabase(settings, options);
  onTestFinished(() => db.close());
  return db;
}

/** PostgreSQL takes long to create and drop a database, so a file's tests empty one and pass it on. */
const emptied: TestDatabase[] = [];

/** An empty database with a connection to it, for the length of the test. */
export async function openFresh(kind: DatabaseKind, options?: OpenOptions) {
  const reusable = kind.name === "postgresql";
  const created = (reusable && emptied.pop()) || (await kind.create(temporaryFolder()));
  onTestFinished(async () => {
    if (!reusable) return created.drop();
    emptied.push(created);
    const db = await openDatabase(created.settings);
    await db.run("drop schema public cascade; create schema public").finally(() => db.close());
  });
  return { ...created, db: await connect(created.settings, options) };
}

/** A table with a generated `id` and the given columns. */
export function table(name: string, kinds: Record<string, ColumnKind>, rest: Partial<TableDefinition> = {}) {
  const columns = Object.entries(kinds).map(([column, kind]) => ({ name: column, kind }));
  const id = { name: "id", kind: "integer", generated: true } as const;
  return { name, columns: [id, ...columns], primaryKey: ["id"], foreignKeys: [], indexes: [], ...rest };
}

/** A suite for each database; those without a server are skipped. */
export function onEach(kinds: readonly DatabaseKind[], suite: (kind: DatabaseKind) => void) {
  afterAll(() => Promise.all(emptied.splice(0).map((database) => database.drop())));
  for (const kind of kinds) describe.skipIf(!kind.available)(kind.name, () => suite(kind));
}

export const failureOf = (work: Promise<unknown>) =>
  work.then(
    () => expect.unreachable("It should have failed."),
    (error) => error,
  );
