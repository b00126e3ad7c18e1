// Loads the bundle's chunks with the bytecode that an earlier run made of them, which halves the start of the command
// and of each thread. Node has such a cache of its own only from version 22.
import { readdirSync, readFileSync, renameSync, rmSync, statSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { basename, dirname, join, resolve } from "node:path";
import { Script } from "node:vm";
import { isMainThread } from "node:worker_threads";
import { cacheFolder } from "./cache-folder.js";

/** Bytecode covers only the functions that have run, so it is saved late. But a thread is ended without notice. */
const saveAfterMs = isMainThread ? 1000 : 0;
const keptMs = 7 * 86_400_000;
/** Few runs use these, and each takes milliseconds to load. */
const loadedOnUse = /^node:(child_process|crypto|fs\/promises|v8|zlib)$/;

const folder = cacheFolder();
const chunks = new Map<string, { exports: unknown }>();
const unsaved = new Map<string, Script>();
let purpose: string | undefined;

/** The exports of a chunk. Runs with the same `use` share their bytecode; the first that a thread names counts. */
export function launch(chunk: string, use: string): unknown {
  purpose ??= use.replace(/[^a-z]/g, "").slice(0, 20);
  return load(chunk);
}

function load(file: string): unknown {
  const loaded = chunks.get(file);
  if (loaded) return loaded.exports;
  const module = { exports: {} };
  chunks.set(file, module);
  const fromNode = createRequire(file);
  const require = (id: string): unknown => {
    if (id.startsWith("./")) return load(resolve(dirname(file), id));
    return loadedOnUse.test(id) ? new Proxy({}, { get: (_, name) => fromNode(id)[name] }) : fromNode(id);
  };
  // Cached code cannot call `import()` itself.
  const importModule = (id: string): Promise<unknown> => import(id);
  compile(file).runInThisContext()(module, module.exports, require, importModule, file);
  return module.exports;
}

/** V8 checks only the length of the source, so the name of a chunk, which holds its hash, must tell the rest. */
function compile(file: string): Script {
  const source = `(function (module, exports, require, importModule, __filename) {${readFileSync(file, "utf8")}\n})`;
  const cache = folder && join(folder, `${basename(file)}-${process.version}-${process.arch}-${purpose}.bytecode`);
  const cachedData = cache ? orNothing(() => readFileSync(cache)) : undefined;
  const script = new Script(source, { filename: file, cachedData });
  if (cache && (!cachedData || script.cachedDataRejected)) saveSoon(cache, script);
  return script;
}

function saveSoon(cache: string, script: Script): void {
  if (unsaved.set(cache, script).size > 1) return;
  setTimeout(save, saveAfterMs).unref();
  process.once("exit", save);
}

function save(): void {
  process.off("exit", save);
  if (unsaved.size > 0) orNothing(dropOld);
  for (const [cache, script] of unsaved) {
    const partial = `${cache}-${process.pid}-${Math.random()}`;
    orNothing(() => {
      // V8 would run damaged bytecode, so it is on disk whole before it gets its name.
      writeFileSync(partial, script.createCachedData(), { flush: true });
      renameSync(partial, cache);
    });
    orNothing(() => rmSync(partial, { force: true }));
  }
  unsaved.clear();
}

function dropOld(): void {
  for (const name of readdirSync(folder as string)) {
    const path = join(folder as string, name);
    if (name.includes(".bytecode") && Date.now() - statSync(path).mtimeMs > keptMs) rmSync(path);
  }
}

/** A cache that cannot be used costs only time. */
function orNothing<T>(action: () => T): T | undefined {
  try {
    return action();
  } catch {
    return undefined;
  }
}
