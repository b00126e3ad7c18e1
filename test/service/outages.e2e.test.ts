import { existsSync, mkdirSync } from "node:fs";
import Sqlite from "better-sqlite3";
import { expect, onTestFinished, test } from "vitest";
import { openDatabase } from "../../src/db/open.js";
import { isInstalled } from "../support/databases.js";
import { canRunServer, startOwnServer, startProxy } from "../support/own-server.js";
import { QuickLab } from "../support/quick-lab.js";
import { canMount, enterNamespace } from "./namespace.js";
import { chain, copies, csv, isRunning, pollTotals, rawFiles } from "./support.js";
import { canNotify, listenAsSystemd } from "./systemd.js";

const at = (url: string, more = "") => `${chain}[DBConfiguration]\nURL = "${url}"\n${more}\n`;

test("a reader holds nothing up, and a writer pauses the work until it commits", async () => {
  const lab = await QuickLab.open({ "lab.toml": at("sqlite:///lab.db", "timeout = 0.2"), "raw/a.csv": csv(1) });
  const watch = await lab.watch();
  const other = new Sqlite(lab.path("lab.db"));
  onTestFinished(() => void other.close());
  other.exec("begin; select count(*) from reading");
  lab.write("raw/b.csv", csv(2));
  await pollTotals(lab).toHaveLength(2);

  other.exec("commit; begin immediate");
  lab.write("raw/c.csv", csv(3));
  await watch.logged("is busy");
  expect((await lab.status()).problems).toMatchObject([
    { item: "watch", state: "offline", message: expect.stringContaining("busy") },
  ]);
  other.exec("commit");
  await watch.logged("Resumed");
  await pollTotals(lab).toHaveLength(3);
});

test("a database that is deleted, or loses a table, is made again", async () => {
  const lab = await QuickLab.open({ "lab.toml": chain, "raw/a.csv": csv(1) });
  const watch = await lab.watch();
  for (const suffix of ["", "-wal", "-shm"]) lab.remove(`lab.db${suffix}`);
  await watch.logged("deleted or replaced");
  await pollTotals(lab).toEqual([["a.csv", 1]]);
  lab.database.shell("drop table total");
  lab.write("raw/b.csv", csv(2));
  await pollTotals(lab).toHaveLength(2);
});

test.skipIf(!canMount || !isInstalled("bindfs") || !existsSync("/dev/fuse"))(
  "SQLite on a share is refused, with the way out",
  async () => {
    const lab = await QuickLab.open({ "lab.toml": at("sqlite:///share/lab.db"), "raw/a.csv": csv(1) });
    const shell = await enterNamespace(lab);
    shell("mkdir share backing && bindfs backing share >/dev/null 2>&1");
    try {
      expect(await lab.mafw("watch", "lab.toml")).toMatchObject({
        code: 1,
        stderr: expect.stringMatching(/FUSE.*journal_mode/),
      });
      expect(lab.list("backing")).toEqual([]);
    } finally {
      shell("umount share");
    }
  },
);

test.skipIf(!canRunServer("postgresql"))(
  "watch outlasts a server that is absent, restarts or goes silent",
  async () => {
    const server = await startOwnServer("postgresql");
    onTestFinished(() => server.remove());
    const proxy = await startProxy(server.settings.port as number);
    onTestFinished(() => proxy.close());
    const url = `postgresql://lab:${encodeURIComponent(server.settings.password as string)}@127.0.0.1:${proxy.port}/late`;
    const steering = at(url, "connect_timeout = 1\n[Watch]\nsettle = 0\nrescan = 3600");
    const lab = await QuickLab.open({ "lab.toml": steering, ...rawFiles(200) });
    const sql = async (text: string, database = "late") => {
      const db = await openDatabase({ ...server.settings, database });
      return db.values(text).finally(() => db.close());
    };
    const sum = () => sql("select count(*), cast(sum(total) as int) from total").catch(() => "away");
    const pollSum = () => expect.poll(sum);

    const watch = lab.start("watch", "lab.toml");
    await watch.logged("Create the database");
    await sql("create database late", "postgres");
    await expect.poll(() => sql("select 1 from input_file limit 1").catch(() => [])).toHaveLength(1);
    await server.stop();
    await watch.logged("Paused", 2);
    expect((await lab.status()).problems).toMatchObject([{ item: "database", state: "offline" }, { item: "watch" }]);
    await server.start();
    // This one wait covers 600 items, each through the proxy.
    await expect.poll(sum, { timeout: 180_000 }).toEqual([[200, 20_100]]);

    proxy.freeze();
    lab.write("raw/new.csv", csv(1000));
    await pollSum().toEqual([[201, 21_100]]);
    // Only LISTEN tells of this before the next rescan.
    await sql("update reading set v = 2000 where v = 1000");
    await pollSum().toEqual([[201, 22_100]]);
    expect(await watch.stop()).toBe(0);
    expect(watch.stderr).not.toContain("s3cret");
  },
);

test.skipIf(!canMount)(
  "a full disk pauses the work, keeps the old outputs and the lock, and needs no restart",
  async () => {
    const steering = `${chain.replace('"Query#total"]', '"Query#total", "Command"]').replace('"raw"', '"../raw"')}${copies}`;
    const lab = await QuickLab.open({ "lab.toml": steering, "raw/a.csv": csv(1) });
    const shell = await enterNamespace(lab);
    shell("mkdir disk && mount -t tmpfs -o size=8m none disk && cp lab.toml disk");
    const watch = lab.start("watch", "disk/lab.toml");
    await watch.logged("Watching for changes");

    shell("cat /dev/zero > disk/ballast 2>/dev/null; true");
    lab.write("raw/a.csv", csv(5));
    await watch.logged("The disk is full");
    expect(shell("cat disk/out/a.txt")).toBe(csv(1));
    const status = await lab.mafw("status", "disk/lab.toml", "--json");
    expect(JSON.parse(status.stdout).problems).toContainEqual(
      expect.objectContaining({ state: "offline", message: expect.stringContaining("disk is full") }),
    );
    expect(await lab.mafw("sync", "disk/lab.toml")).toMatchObject({
      code: 1,
      stderr: expect.stringContaining("disk is full"),
    });
    expect(await lab.mafw("watch", "disk/lab.toml")).toMatchObject({
      code: 1,
      stderr: expect.stringContaining(`pid ${watch.child.pid}`),
    });

    shell("rm disk/ballast");
    await expect.poll(() => shell("cat disk/out/a.txt")).toBe(csv(5));
    expect((await lab.mafw("sync", "disk/lab.toml")).code).toBe(0);
    expect(watch.stderr).not.toContain("Command failed");
  },
);

test.skipIf(!canMount)("once there is space, a sync waits for the watch to catch up", async () => {
  const gated = 'cp "$1" "$2" && touch begun && until [ ! -e gate ]; do sleep 0.05; done';
  const lab = await QuickLab.open({
    "lab.toml": `processors_to_run = ["Importer", "Command"]
      Importer = { input_folder = "raw" }
      Command = { for_each = "input_file", run = ["sh", "-c", '${gated}', "sh", "{file}", "{output}"], output = "a.txt" }`,
    "raw/a.csv": csv(1),
  });
  const shell = await enterNamespace(lab);
  shell("mkdir .mafw && mount -t tmpfs -o size=1m none .mafw");
  const watch = await lab.watch();
  shell("cat /dev/zero > .mafw/ballast 2>/dev/null; rm begun; touch gate");
  lab.write("raw/a.csv", csv(5));
  await watch.logged("The disk is full");

  shell("rm .mafw/ballast");
  await expect.poll(() => lab.exists("begun")).toBe(true);
  const sync = lab.start("sync", "lab.toml");
  const taken = async () =>
    sync.child.exitCode !== null || (await lab.query("select 1 from mafw_request where taken = 1")).length > 0;
  await expect.poll(taken).toBe(true);
  lab.remove("gate");
  expect(await sync.exited, sync.stderr).toBe(0);
  expect(lab.read("a.txt")).toBe(csv(5));
});

test.skipIf(!canMount)("a program that finds its disk full has not failed", async () => {
  const steering = `processors_to_run = ["Importer", "Command"]\n[Importer]\ninput_folder = "raw"\n${copies}`;
  const lab = await QuickLab.open({ "lab.toml": steering, "raw/a.csv": csv(1) });
  const shell = await enterNamespace(lab);
  shell("mkdir .mafw && mount -t tmpfs -o size=1m none .mafw");
  await lab.sync();
  shell("cat /dev/zero > .mafw/ballast 2>/dev/null; true");
  lab.write("raw/a.csv", csv(5));
  expect(await lab.mafw("sync", "lab.toml")).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("disk is full"),
  });
  expect(lab.read("out/a.txt")).toBe(csv(1));
  shell("rm .mafw/ballast");
  expect((await lab.sync()).code).toBe(0);
  expect(lab.read("out/a.txt")).toBe(csv(5));
});

test.skipIf(!canNotify)(
  "without its database and its folder, watch is ready, says what it lacks, and waits",
  async () => {
    const lab = await QuickLab.open({ "lab.toml": at("sqlite:///late/lab.db") });
    const notices = await listenAsSystemd(lab);
    const watch = lab.start("watch", "lab.toml");
    await expect
      .poll(notices)
      .toEqual(expect.arrayContaining(["READY=1", expect.stringMatching(/^STATUS=Paused.*late/), "WATCHDOG=1"]));
    mkdirSync(lab.path("late"));
    await expect.poll(notices).toContainEqual(expect.stringMatching(/^STATUS=.*1 offline/));
    lab.write("raw/a.csv", csv(1));
    await watch.logged("Query#total: 1 processed");
    expect([isRunning(watch), (await lab.status()).current]).toEqual([true, true]);
  },
);
