import { spawn } from "node:child_process";
import { once } from "node:events";
import fs, { existsSync, readFileSync, statSync, symlinkSync, writeFileSync } from "node:fs";
import { syncBuiltinESMExports } from "node:module";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { expect, onTestFinished, test, vi } from "vitest";
import { openDatabase } from "../../../src/db/open.js";
import { databases } from "../../support/databases.js";
import { connect, failureOf, openFresh, table, temporaryFolder } from "./fresh.js";

const [sqlite] = databases;
const run = table("run", { data: "blob" });
const at = (path: string, more = {}) => ({ engine: "sqlite" as const, path, ...more });

test("commits are durable and foreign keys on, whatever the pragmas", async () => {
  const path = join(temporaryFolder(), "lab.db");
  const read = async (db) =>
    (await db.values("select * from pragma_journal_mode, pragma_synchronous, pragma_foreign_keys"))[0];
  expect(await read(await connect(at(path)))).toEqual(["wal", 2, 1]);
  const warn = vi.fn();
  expect(await read(await connect(at(path, { pragmas: { synchronous: 0, foreign_keys: 0 } }), { warn }))).toEqual([
    "wal",
    0,
    1,
  ]);
  expect(warn).toHaveBeenCalledExactlyOnceWith(expect.stringContaining("power cut"));
});

test("a file that cannot be the database is named and left alone", async () => {
  const folder = temporaryFolder();
  const notes = join(folder, "notes.db");
  writeFileSync(notes, "Not a database at all");
  await expect(openDatabase(at(notes))).rejects.toThrow(`Cannot open the database ${notes}: file is not a database.`);
  expect(readFileSync(notes, "utf8")).toBe("Not a database at all");
  await expect(openDatabase(at(folder))).rejects.toThrow("it is not a file");
  await expect(openDatabase(at(join(folder, "unmounted/lab.db")))).rejects.toMatchObject({ kind: "disconnected" });
  await expect(openDatabase(at(join(folder, "lab.db")), { readOnly: true })).rejects.toThrow("no database");
  expect(existsSync(join(folder, "lab.db"))).toBe(false);
});

test.runIf(process.platform === "linux")("on a share, WAL is refused and a rollback journal works", async () => {
  const path = join(temporaryFolder(), "lab.db");
  const statfs = vi.spyOn(fs, "statfsSync").mockReturnValue({ type: 0x6969n } as never);
  syncBuiltinESMExports();
  onTestFinished(() => {
    statfs.mockRestore();
    syncBuiltinESMExports();
  });
  await expect(openDatabase(at(path))).rejects.toThrow(/NFS.*can corrupt it.*journal_mode = "delete"/);
  expect(existsSync(path)).toBe(false);
  expect(await (await connect(at(path, { pragmas: { journal_mode: "delete" } }))).ensureTable(run)).toBe("created");
});

test("a WAL that a reader holds is warned of, and shrinks afterwards", async () => {
  const warn = vi.fn();
  const path = join(temporaryFolder(), "lab.db");
  const db = await connect(at(path, { pragmas: { synchronous: "normal" } }), { warn });
  await db.ensureTable(run);
  const reader = await connect(at(path), { readOnly: true });
  const write = (bytes: number) => db.transaction(() => db.run("insert into run (data) values (zeroblob(?))", [bytes]));
  await reader.transaction(async () => {
    await reader.all("select * from run");
    for (const bytes of [70e6, 1, 1]) await write(bytes);
  });
  expect(warn).toHaveBeenCalledExactlyOnceWith(expect.stringMatching(/lab.db-wal has grown to 6\d MiB/));
  for (const bytes of [1, 1]) await write(bytes);
  expect(statSync(`${path}-wal`).size).toBeLessThanOrEqual(64 * 2 ** 20);
});

test("a full disk is the error thrown, nothing after it commits, and writing resumes", async () => {
  const { db } = await openFresh(sqlite);
  await db.ensureTable(run);
  await db.run("pragma max_page_count = 20");
  const add = (bytes: number) => db.insert("run", ["data"], [[Buffer.alloc(bytes)]]);
  const error = await failureOf(
    db.transaction(async () => {
      await add(1);
      await failureOf(db.transaction(() => add(1e6)));
      await add(2);
    }),
  );
  expect(db.dialect.classify(error)).toBe("full");
  await db.run("pragma max_page_count = 10000");
  await add(1e6);
  expect(await db.values("select length(data) from run")).toEqual([[1e6]]);
});

test("the writer lock dies with its process, and holds through a link to the file", async () => {
  const folder = temporaryFolder();
  const path = join(folder, "lab.db");
  const script = `const { openDatabase } = await import("${pathToFileURL("build/db/open.js")}");
    globalThis.db = await openDatabase(${JSON.stringify(at(path))});
    console.log(await db.tryLock());
    process.stdin.resume();`;
  const owner = spawn(process.execPath, ["--input-type=module", "-e", script]);
  onTestFinished(() => void owner.kill());
  expect(String(await once(owner.stdout, "data"))).toBe("true\n");
  symlinkSync(path, join(folder, "link.db"));
  const db = await connect(at(join(folder, "link.db")));
  expect(await db.tryLock()).toBe(false);
  owner.kill("SIGKILL");
  await once(owner, "exit");
  expect(await db.tryLock()).toBe(true);
});

test("ids are right when a user's trigger inserts into the same table", async () => {
  const { db, shell } = await openFresh(sqlite);
  await db.ensureTable(table("run", { n: "integer" }));
  shell("create trigger echo after insert on run when new.n > 0 begin insert into run (n) values (-new.n); end");
  const rows = Array.from({ length: 20 }, (_, n) => [n + 1]);
  const ids = await db.insert("run", ["n"], rows, { returning: "id" });
  expect((await db.values("select id from run where n > 0 order by n")).flat()).toEqual(ids);
});

test("a rebuilt table keeps what its author wrote, and a broken view stops nothing", async () => {
  const { db, shell } = await openFresh(sqlite);
  shell(`create table [My (run)] ( -- a, b
      'a, b' unsigned big int /* , */ not null default 3 check ("a, b" <> 13), twice as ("a, b" * 2), loose);
    insert into [My (run)] values (1, 2.5);
    create view broken as select * from absent;`);
  await db.changeColumnKind("My (run)", "a, b", "real");
  await db.changeColumnKind("My (run)", "loose", "real");
  await db.insert("My (run)", [], [[]]);
  expect(shell("select * from [My (run)]")).toMatch(/^1(\.0)?\|2(\.0)?\|2.5\n3(\.0)?\|6(\.0)?\|$/);
  await expect(db.insert("My (run)", ["a, b"], [[13]])).rejects.toThrow("CHECK");
});

test("a REPLACE in the shell logs the row that it replaces", async () => {
  const { db, shell } = await openFresh(sqlite);
  await db.ensureTable(table("run", { n: "integer" }));
  await db.insert("run", ["n"], [[1]]);
  await db.captureChanges("run", ["id", "n"]);
  shell("replace into run values (1, 2)");
  expect(shell("select old_row, new_row from mafw_change order by id")).toBe(
    '{"id":1,"n":1}|{"id":1,"n":1}\n|{"id":1,"n":2}',
  );
});
