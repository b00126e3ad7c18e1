import { mkdirSync, mkdtempSync, realpathSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { describe, onTestFinished } from "vitest";
import { openDatabase } from "../../../src/db/open.js";
import { databases } from "../../support/databases.js";

/** Runs a suite on each database. `open` gives a test a folder and a connection to a fresh database. */
export function onEachDatabase(suite) {
  for (const kind of databases) describe.skipIf(!kind.available)(kind.name, () => suite(() => open(kind), kind.name));
}

async function open(kind) {
  const folder = realpathSync(mkdtempSync(join(tmpdir(), "mafw-models-")));
  const { settings, shell, drop, url } = await kind.create(folder);
  const connections = [];
  onTestFinished(async () => {
    for (const connection of connections) await connection.close();
    await drop();
    rmSync(folder, { recursive: true });
  });
  const connect = async (options?) => connections[connections.push(await openDatabase(settings, options)) - 1];
  const write = (name, text) => {
    const path = join(folder, name);
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, text);
    return path;
  };
  const warnings = [];
  const note = (message) => warnings.push(message);
  const log = { debug() {}, info() {}, warn: note, error: note };
  return { database: await connect(), folder, log, warnings, url, shell, connect, write };
}
