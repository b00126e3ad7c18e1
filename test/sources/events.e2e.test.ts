import * as fs from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { expect, test } from "vitest";
import { canFuse, canMount, count, csv, eventually, importing, isolate, Lab, many, names } from "./support.js";

const checksums = (lab: Lab) => lab.query("select checksum from input_file where filename = 'old.csv'");
const onLinux = test.skipIf(process.platform !== "linux");

onLinux("20,000 files written while the process is stopped are all imported, and an edit among them", async () => {
  const lab = await Lab.open({ "lab.toml": importing(), "raw/old.csv": csv(1) });
  const watch = await lab.watch();
  const before = await checksums(lab);
  watch.child.kill("SIGSTOP");
  for (let at = 0; at < 20_000; at++) fs.writeFileSync(lab.path(`raw/f${at}.csv`), `${at}`);
  lab.write("raw/old.csv", csv(2));
  watch.child.kill("SIGCONT");
  await eventually(count, lab).toBe(20_001);
  await eventually(checksums, lab).not.toEqual(before);
});

onLinux("events that a flood of ignored names pushed out are made up for, and the new folder is watched", async () => {
  const lab = await Lab.open({ "lab.toml": importing(), "raw/old.csv": csv(1), "raw/.a/x": "", "raw/.b/x": "" });
  const watch = await lab.watch();
  watch.child.kill("SIGSTOP");
  for (let at = 0; at < 20_000; at++) fs.utimesSync(lab.path(at % 2 ? "raw/.a" : "raw/.b"), at, at);
  lab.write("raw/new/a.csv", csv(2));
  watch.child.kill("SIGCONT");
  await eventually(names, lab).toEqual(["new/a.csv", "old.csv"]);
  lab.write("raw/new/b.csv", csv(3));
  await eventually(count, lab).toBe(3);
});

test.skipIf(!canMount)("at the limit on watches it warns once, names the sysctl, and scans instead", async () => {
  const folders = Object.fromEntries(Array.from({ length: 10 }, (_, at) => [`raw/d${at}/a.csv`, csv(at)]));
  const lab = await Lab.open({ "lab.toml": importing().replace("3600", "0.3"), ...folders });
  (await isolate(lab)).inside("echo 5 > /proc/sys/user/max_inotify_watches");
  const watch = await lab.watch();
  for (let at = 0; at < 10; at++) lab.write(`raw/d${at}/b.csv`, csv(at, at));
  await eventually(count, lab).toBe(20);
  expect(watch.stderr.split("fs.inotify.max_user_watches")).toHaveLength(2);
});

test.skipIf(!canFuse).each(["raw", "raw/share"])("a share at %s is polled, and that is shown", async (view) => {
  const lab = await Lab.open({ "lab.toml": importing(), "server/a.csv": csv(1) });
  await (await isolate(lab)).share("server", view);
  const watch = await lab.watch();
  expect(watch.stderr).toContain("every 2 s, because it is on FUSE");
  lab.write("server/b.csv", csv(2));
  expect((await lab.status()).processors.Importer.source.noticing).toBe("polling");
  await eventually(count, lab).toBe(2);
});

test("no file falls between the scan of a new folder and its watch", async () => {
  const lab = await Lab.open({ "lab.toml": importing("", "settle = 0\ndebounce = 0"), "raw/a.csv": csv(1) });
  await lab.watch();
  for (let run = 0; run < 60; run++) {
    for (let at = 0; at < 4; at++) {
      lab.write(`raw/run${run}/x/y/${at}.csv`, csv(run, at));
      await sleep(run % 4);
    }
  }
  await eventually(count, lab).toBe(241);
});

test("files that arrive across restarts are imported once each", async () => {
  const lab = await Lab.open({ "lab.toml": importing(), ...many("raw/old", 5) });
  let written = 0;
  const writer = setInterval(() => lab.write(`raw/w${written}.csv`, csv(written++)), 25);
  try {
    for (const signal of ["SIGKILL", "SIGTERM"] as const) await (await lab.watch()).stop(signal);
    await lab.watch();
  } finally {
    clearInterval(writer);
  }
  await eventually(names, lab).toEqual(lab.list("raw"));
  const ran = (await lab.ran()).filter((line) => line.endsWith(".csv"));
  expect(ran).toEqual([...new Set(ran)]);
});
