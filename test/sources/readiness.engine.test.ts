import * as fs from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { expect, onTestFinished, test } from "vitest";
import { QuickLab } from "../support/quick-lab.js";
import { count, csv, eventually, importing, names, problemsOf, reading, sh, values } from "./support.js";

/** Gives the way to stop. */
function keepDoing(action: () => void) {
  const timer = setInterval(action, 40);
  onTestFinished(() => clearInterval(timer));
  return () => clearInterval(timer);
}

test("sync waits for a file that is filled in place, and takes it once", async () => {
  const lab = await QuickLab.open({ "lab.toml": reading("", "settle = 1"), "raw/a.csv": "" });
  const numbers = Array.from({ length: 40 }, (_, at) => at);
  const lines = csv(...numbers).split(/(?<=\n)/);
  const file = fs.openSync(lab.path("raw/a.csv"), "r+");
  fs.ftruncateSync(file, lines.join("").length);
  const sync = lab.sync();
  for (const line of lines) await sleep(50, fs.writeSync(file, line));
  fs.closeSync(file);
  expect((await sync).code).toBe(0);
  expect(await values(lab)).toEqual(numbers);
  expect(await lab.ran()).toEqual(["Importer processed a.csv", "TableReader processed a.csv"]);
});

test.each(["utf8", "utf16le"] as const)("a growing %s log is taken in whole lines, until truncated", async (code) => {
  const text = (part: string) => Buffer.from(part, code);
  const toml = reading("max_wait = 0.3", "settle = 1");
  const lab = await QuickLab.open({ "lab.toml": toml, "raw/a.csv": text("\uFEFFt,v\n0,1000\n1,10") });
  let line = 1;
  const stop = keepDoing(() => fs.appendFileSync(lab.path("raw/a.csv"), text(`00\n${++line},10`)));
  await lab.watch();
  await eventually(count, lab).toBe(1);
  const reached = line;
  await eventually(async () => (await values(lab)).length, lab).toBeGreaterThan(reached);
  const rows = await lab.query("select t, v from reading order by row_index");
  expect(rows).toEqual(rows.map((_, at) => [at, 1000]));
  stop();
  fs.writeFileSync(lab.path("raw/a.csv"), text(`\uFEFF${csv(5)}`));
  await eventually(values, lab).toEqual([5]);
});

test("a growing binary file is listed, and taken only when it is finished", async () => {
  const lab = await QuickLab.open({ "lab.toml": importing("max_wait = 0.2", "settle = 1"), "raw/a.bin": "" });
  const stop = keepDoing(() => fs.appendFileSync(lab.path("raw/a.bin"), Buffer.from([0, 1, 10, 200])));
  const sync = await lab.sync();
  expect(sync.problems).toMatchObject([{ item: "a.bin", message: expect.stringContaining("still being written") }]);
  await lab.watch();
  expect(await count(lab)).toBe(0);
  stop();
  await eventually(count, lab).toBe(1);
  expect((await lab.sync()).problems).toEqual([]);
});

test("a run starts when its marker is there and all its files have settled, in whatever order", async () => {
  const toml = importing('done_marker = "DONE"', "settle = 0.7");
  const lab = await QuickLab.open({ "lab.toml": toml, "raw/1/a.csv": csv(1), "raw/1/sub/b.csv": csv(2) });
  await lab.watch();
  expect((await lab.status()).problems).toMatchObject([
    { item: "1/a.csv", state: "skipped", message: 'It waits for "1/DONE".' },
    { item: "1/sub/b.csv", state: "skipped" },
  ]);
  const stop = keepDoing(() => fs.appendFileSync(lab.path("raw/1/sub/b.csv"), "1,1\n"));
  lab.write("raw/1/DONE", "");
  lab.write("raw/2/DONE", "");
  lab.write("raw/2/c.csv", csv(3));
  await eventually(count, lab).toBeGreaterThan(0);
  expect(await names(lab)).toEqual(["2/c.csv"]);
  stop();
  await eventually(names, lab).toEqual(["1/a.csv", "1/sub/b.csv", "2/c.csv"]);
  expect(await lab.ran()).toHaveLength(3);
});

test("a run that lacks a companion is reported when overdue, and starts when that comes", async () => {
  const keys = 'pattern = "*.csv"\ncompanions = ["{stem}.json"]\ndone_marker = "{name}.ok"\noverdue = 1';
  const lab = await QuickLab.open({
    "lab.toml": importing(keys, "settle = 0.3"),
    "raw/a.csv": csv(1),
    "raw/a.csv.ok": "",
  });
  const watch = await lab.watch();
  for (const name of ["b.csv", "b.json", "b.csv.ok", "c.csv"]) lab.write(`raw/${name}`, name);
  await watch.logged("c.csv: Its run is overdue");
  expect(watch.stderr).toMatch(/after 1 s it still lacks .+c\.csv\.ok.+ and .+c\.json/);
  lab.remove("raw/c.csv");
  const sync = await lab.sync();
  expect([sync.code, problemsOf(sync), await names(lab)]).toEqual([1, ["failed a.csv"], ["b.csv"]]);
  await watch.stop();
  lab.write("raw/a.json", "{}");
  expect([(await lab.sync()).code, await names(lab)]).toEqual([0, ["a.csv", "b.csv"]]);
});

test("a marker that is a glob is refused, with its line", async () => {
  const lab = await QuickLab.open({ "lab.toml": importing('done_marker = "*.done"') });
  const { code, stderr } = await lab.mafw("sync", "lab.toml");
  expect([code, stderr]).toEqual([1, expect.stringMatching(/lab\.toml:4.*cannot be a glob/)]);
});

test("content decides what reruns, and times do not", async () => {
  const lab = await QuickLab.open({ "lab.toml": reading(), "raw/a.csv": csv(1), "raw/b.csv": csv(2) });
  await lab.sync();
  await lab.ran();
  const reruns = async (script: string) => {
    sh(lab, script);
    expect((await lab.sync()).code).toBe(0);
    return (await lab.ran()).length;
  };
  const overwrite = (digit: number) => `printf ${digit} | dd of=raw/a.csv bs=1 seek=6 conv=notrunc 2>/dev/null`;
  expect(await reruns(`touch -r raw/a.csv was; ${overwrite(7)}; touch -r was raw/a.csv`)).toBe(2);
  expect(await reruns("chmod -R g+w raw; cp -a raw copy; rm -r raw; mv copy raw")).toBe(0);
  expect(await reruns("touch -t 199901010000 raw/a.csv; touch -t 209901010000 raw/b.csv")).toBe(0);
  expect(await reruns(`${overwrite(8)}; touch -t 199801010000 raw/a.csv`)).toBe(2);
  expect(await values(lab)).toEqual([8, 2]);
});

test("with ignore_inode, a file of the same size and time is not even read", async () => {
  const lab = await QuickLab.open({ "lab.toml": reading("ignore_inode = true", "settle = 2"), "raw/a.csv": csv(1) });
  sh(lab, "touch -t 200101010000 raw/a.csv");
  await eventually(async () => Date.now() - fs.statSync(lab.path("raw/a.csv")).ctimeMs, lab).toBeGreaterThan(2000);
  await lab.sync();
  lab.write("raw/a.csv", csv(2));
  sh(lab, "touch -t 200101010000 raw/a.csv");
  await lab.sync();
  expect(await values(lab)).toEqual([1]);
});
