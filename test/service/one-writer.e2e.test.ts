import { hostname } from "node:os";
import { describe, expect, onTestFinished, test } from "vitest";
import { databases } from "../support/databases.js";
import { QuickLab } from "../support/quick-lab.js";
import { calls, chain, csv, Lab, plugin, pollTotals, results, totals, withPlugin } from "./support.js";

const waitsForGo = plugin(`while (!fs.existsSync(this.folder + "/go")) await new Promise((r) => setTimeout(r, 20));`);

for (const kind of databases) {
  describe.skipIf(!kind.available)(kind.name, () => {
    test("a second watch names the holder, and sync has the holder do its work", async () => {
      const lab = await Lab.open({ "lab.toml": chain, "raw/a.csv": csv(1, 2) }, kind);
      const watch = await lab.watch();
      const second = lab.mafw("watch", "lab.toml");

      const forced = await lab.sync("--force", "Query");
      expect(forced).toMatchObject({ code: 0, problems: [] });
      expect(forced.processors).toEqual({
        Importer: { processed: 0, removed: 0, skipped: 0, failed: 0 },
        TableReader: { processed: 0, removed: 0, skipped: 0, failed: 0 },
        "Query#total": { processed: 1, removed: 0, skipped: 0, failed: 0 },
      });
      expect(watch.stderr).toContain("Query#total: 1 processed");

      const { code, stderr } = await second;
      expect(code).toBe(1);
      expect(stderr).toContain(
        `\`mafw watch ${lab.path("lab.toml")}\` (pid ${watch.child.pid} on ${hostname()}, since 20`,
      );

      lab.remove("raw/a.csv");
      expect(await lab.sync()).toMatchObject({ code: 1, problems: [{ state: "held", item: "a.csv" }] });
      expect(await lab.sync("--accept-deletions")).toMatchObject({ code: 0, processors: { Importer: { removed: 1 } } });
      expect(await lab.query("select count(*) from mafw_request")).toEqual([[0]]);
      expect(await watch.stop()).toBe(0);
    });

    test("sync takes over when the holder dies before answering", async () => {
      const lab = await Lab.open({ "lab.toml": chain, "raw/a.csv": csv(1) }, kind);
      const watch = await lab.watch();
      watch.child.kill("SIGSTOP");
      lab.write("raw/b.csv", csv(5));
      const sync = lab.start("sync", "lab.toml", "--json");
      await sync.logged("Asking");
      await watch.stop("SIGKILL");
      expect(await sync.exited).toBe(0);
      expect(JSON.parse(sync.stdout).processors.Importer.processed).toBe(1);
      expect(await totals(lab)).toHaveLength(2);
    });
  });
}

test("sync is answered while files keep arriving, with all that was there before it", async () => {
  const lab = await QuickLab.open({ "lab.toml": `${chain}[Watch]\nsettle = 0.3\n`, "raw/a.csv": csv(1) });
  await lab.watch();
  let written = 0;
  const timer = setInterval(() => lab.write(`raw/s${written++}.csv`, csv(written)), 40);
  onTestFinished(() => clearInterval(timer));
  await expect.poll(() => written).toBeGreaterThan(3);
  const before = lab.list("raw");
  expect((await lab.sync()).code).toBe(0);
  expect((await totals(lab)).map(([name]) => name)).toEqual(expect.arrayContaining(before));
  clearInterval(timer);
});

test("sync right after an edit gets the new configuration's results, and a wrong --force its error", async () => {
  const lab = await QuickLab.open({ "lab.toml": chain, "raw/a.csv": csv(1, 2) });
  const watch = await lab.watch();
  watch.child.kill("SIGSTOP");
  lab.edit("lab.toml", "sum(v)", "10 * sum(v)");
  const sync = lab.start("sync", "lab.toml");
  await sync.logged("Asking");
  watch.child.kill("SIGCONT");
  expect(await sync.exited).toBe(0);
  expect(await totals(lab)).toEqual([["a.csv", 30]]);
  expect(watch.stderr).not.toContain("Lending");

  const wrong = await lab.mafw("sync", "lab.toml", "--force", "Qeury");
  expect(wrong).toMatchObject({ code: 1, stderr: expect.stringContaining('--force names "Qeury"') });
});

test("a sync of another steering file borrows the database, and the watch goes on", async () => {
  const other = `processors_to_run = ["Query#n"]\n["Query#n"]\nsql = "select count(*) as n from reading"\ntable = "n"\n[DBConfiguration]\nURL = "sqlite:///lab.db"\n`;
  const lab = await QuickLab.open({
    "lab.toml": `new_only = false\n${chain}`,
    "other.toml": other,
    "raw/a.csv": csv(1, 2),
  });
  const watch = await lab.watch();
  await lab.ran();
  expect(await lab.mafw("sync", "other.toml")).toMatchObject({ code: 0 });
  expect(await lab.query("select n from n")).toEqual([[2]]);
  await watch.logged("Watching for changes", 2);
  // Taking the database back is no new start.
  expect(await lab.ran()).toEqual(["Query#n processed"]);
  lab.write("raw/b.csv", csv(4));
  await pollTotals(lab).toHaveLength(2);
});

test("a sync and a watch wait for a running sync", async () => {
  const lab = await QuickLab.open({ "lab.toml": withPlugin(), "step.ts": waitsForGo, "raw/a": "xy" });
  const first = lab.start("sync", "lab.toml");
  await expect.poll(() => calls(lab)).toBe(1);
  const [second, watch] = [lab.start("sync", "lab.toml"), lab.start("watch", "lab.toml")];
  for (const run of [second, watch]) await run.logged(`pid ${first.child.pid}`);
  lab.write("go", "");
  expect([await first.exited, await second.exited]).toEqual([0, 0]);
  await watch.logged("Watching for changes");
  expect(await results(lab)).toEqual([["a", 2]]);
  expect(calls(lab)).toBe(1);
});

test("a request that its sender has given up on never takes effect", async () => {
  const lab = await QuickLab.open({ "lab.toml": chain, "raw/a.csv": csv(1) });
  const watch = await lab.watch();
  watch.child.kill("SIGSTOP");
  lab.remove("raw/a.csv");
  const sync = lab.start("sync", "lab.toml", "--accept-deletions");
  await expect.poll(() => lab.query("select count(*) from mafw_request")).toEqual([[1]]);
  await sync.stop("SIGKILL");
  await watch.stop("SIGKILL");
  await lab.watch();
  expect(await lab.sync()).toMatchObject({ code: 1, problems: [{ state: "held" }] });
});
