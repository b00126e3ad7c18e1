// The least that any tool must do: list, stat, and for a new file read, hash and insert two rows.
import { readdirSync, readFileSync, statSync } from "node:fs";
import Sqlite from "better-sqlite3";
import xxhash from "xxhash-wasm";

const { h64Raw } = await xxhash();
const db = new Sqlite("floor.db");
db.pragma("journal_mode = wal");
db.exec(`create table if not exists file (id integer primary key, name text, size integer, mtime real, checksum text);
  create table if not exists reading (id integer primary key, file_id integer, value real)`);
const known = new Map(
  db
    .prepare("select name, size, mtime from file")
    .all()
    .map((file) => [file.name, file]),
);
const addFile = db.prepare("insert into file (name, size, mtime, checksum) values (?, ?, ?, ?)");
const addReading = db.prepare("insert into reading (file_id, value) values (?, ?)");

db.transaction(() => {
  for (const folder of readdirSync("raw")) {
    for (const base of readdirSync(`raw/${folder}`)) {
      const name = `raw/${folder}/${base}`;
      const { size, mtimeMs } = statSync(name);
      const before = known.get(name);
      if (before?.size === size && before.mtime === mtimeMs) continue;
      const bytes = readFileSync(name);
      const { lastInsertRowid } = addFile.run(name, size, mtimeMs, h64Raw(bytes).toString(16));
      addReading.run(lastInsertRowid, Number(bytes.toString()));
    }
  }
})();
db.close();
