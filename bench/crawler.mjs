// What one edited README costs under `mafw watch`, in a small tree and in a large one. Run `npm run build` first.
// Usage: node bench/crawler.mjs [folders]
import { spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import Sqlite from "better-sqlite3";

const command = fileURLToPath(new URL("../dist/cli/main.cjs", import.meta.url));
const sizes = [100, Number(process.argv[2] ?? 10_000)];
const edits = 41;

// Every experiment shares one project and one of five people, and is an item of the root's list.
const cfood = `Root:
  type: Directory
  match: data
  records: {Lab: {name: lab}}
  subtree:
    Folder:
      type: Directory
      match: run(?P<nr>\\d+)
      records: {Project: {name: P}, Experiment: {nr: $nr, project: $Project}, Lab: {experiments: +$Experiment}}
      subtree:
        Readme:
          type: MarkdownFile
          match: README.md
          subtree:
            Who: {type: TextElement, match_name: who, match_value: (?P<v>.*), records: {Person: {name: $v}, Experiment: {who: $Person}}}
            Value: {type: TextElement, match_name: value, match_value: (?P<v>.*), records: {Experiment: {value: $v}}}
`;
const steering = `processors_to_run = ["Crawler"]
[Watch]
settle = 0
rescan = 3600
[Crawler]
input_folder = "data"
cfood = "cfood.yml"
identifiables = "identifiables.yml"
`;

const writeReadme = (folder, nr, value) =>
  writeFileSync(join(folder, `data/run${nr}/README.md`), `---\nwho: person${(nr + value) % 5}\nvalue: ${value}\n---\n`);

function makeProject(size) {
  const folder = mkdtempSync(join(tmpdir(), "mafw-bench-"));
  for (let nr = 0; nr < size; nr++) {
    mkdirSync(join(folder, `data/run${nr}`), { recursive: true });
    writeReadme(folder, nr, 0);
  }
  writeFileSync(join(folder, "cfood.yml"), cfood);
  writeFileSync(
    join(folder, "identifiables.yml"),
    "{Lab: [name], Project: [name], Person: [name], Experiment: [project, nr]}",
  );
  writeFileSync(join(folder, "lab.toml"), steering);
  return folder;
}

function timeSync(folder) {
  const startedAt = performance.now();
  const { status, stderr } = spawnSync(process.execPath, [command, "sync", "lab.toml"], {
    cwd: folder,
    encoding: "utf8",
  });
  if (status !== 0) throw new Error(stderr);
  return (performance.now() - startedAt) / 1000;
}

/** Starts `watch`, and gives the means to time an edit: from the write until its row holds the new value. */
async function watch(folder) {
  const child = spawn(process.execPath, [command, "watch", "lab.toml"], {
    cwd: folder,
    stdio: ["ignore", "ignore", "pipe"],
  });
  let log = "";
  child.stderr.on("data", (text) => (log += text));
  while (!log.includes("Watching for changes")) {
    if (child.exitCode !== null) throw new Error(log);
    await sleep(50);
  }
  const db = new Sqlite(join(folder, "lab.db"), { readonly: true });
  const idOf = db.prepare("select id from experiment where nr = ?").pluck();
  const stored = db.prepare("select value from experiment where id = ?").pluck();
  return {
    times: [],
    async edit(nr, value) {
      const id = idOf.get(nr);
      const startedAt = performance.now();
      writeReadme(folder, nr, value);
      while (stored.get(id) !== value) await sleep(1);
      this.times.push(performance.now() - startedAt);
    },
    megabytes: () =>
      process.platform === "linux"
        ? /VmHWM:\s*(\d+)/.exec(readFileSync(`/proc/${child.pid}/status`, "utf8"))[1] / 1024
        : Number.NaN,
    async stop() {
      db.close();
      child.kill();
      await once(child, "close");
    },
  };
}

const folders = sizes.map(makeProject);
const watchers = [];
try {
  // A file written within the last two seconds is read again at the next start.
  await sleep(2100);
  const syncs = folders.map((folder) => {
    const [first, noChange] = [timeSync(folder), timeSync(folder)];
    writeReadme(folder, 0, 1);
    return { first, noChange, oneEdit: timeSync(folder) };
  });
  for (const folder of folders) watchers.push(await watch(folder));
  // In turns, so that the machine's load falls on both alike.
  for (let edit = 1; edit <= edits; edit++) {
    for (const watcher of watchers) {
      await watcher.edit(edit, edit + 1);
      await sleep(100);
    }
  }
  const medians = watchers.map(({ times }) => times.sort((a, b) => a - b)[edits >> 1]);
  console.table(
    sizes.map((size, at) => ({
      folders: size,
      "first sync, s": syncs[at].first.toFixed(2),
      "no change, s": syncs[at].noChange.toFixed(2),
      "one edit, s": syncs[at].oneEdit.toFixed(2),
      "edit under watch, ms": medians[at].toFixed(1),
      "watch, peak MB": watchers[at].megabytes().toFixed(0),
    })),
  );
  console.log(
    `An edit in the large tree takes ${(medians[1] / medians[0]).toFixed(2)} times as long (target: at most 1.5).`,
  );
} finally {
  for (const watcher of watchers) await watcher.stop();
  for (const folder of folders) rmSync(folder, { recursive: true });
}
