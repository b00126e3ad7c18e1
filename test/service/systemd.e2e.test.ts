import { spawnSync } from "node:child_process";
import { closeSync, fstatSync, openSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { openDatabase } from "../../src/db/open.js";
import { databases, isInstalled } from "../support/databases.js";
import { command, projectRoot } from "../support/lab.js";
import { calls, chain, copies, csv, Lab, plugin, withPlugin } from "./support.js";
import { canNotify, listenAsSystemd } from "./systemd.js";

const canVerify = isInstalled("systemd-analyze");

function verify(...units: string[]) {
  const { status, stdout, stderr } = spawnSync("systemd-analyze", ["verify", "--man=no", ...units], {
    encoding: "utf8",
  });
  // It also complains of the machine's own units.
  return { status, complaints: `${stdout}${stderr}`.split("\n").filter((line) => line.includes("mafw")) };
}

test.skipIf(!canVerify)("the shipped units pass systemd-analyze verify", () => {
  const units = ["mafw@srv-lab.service", "mafw-sync@srv-lab.service", "mafw-sync@srv-lab.timer"];
  expect(verify(...units.map((name) => join(projectRoot, "systemd", name)))).toEqual({ status: 0, complaints: [] });
});

test.skipIf(!canVerify)("mafw service writes units that pass too, whatever the path", async () => {
  const file = 'my 100% "$lab"/run.toml';
  const steering =
    chain.replace('"Query#total"]', '"Query#total", "Command"]') + copies.replace("out/", "/srv/www/plots/");
  const lab = await Lab.open({ [file]: steering });
  for (const options of [[], ["--timer", "hourly"]])
    expect((await lab.mafw("service", file, "-o", "units", ...options)).code).toBe(0);
  expect((await lab.mafw("service", file, "--user", "-o", "units/mafw-mine.service")).code).toBe(0);
  const names = lab.list("units");
  expect(names).toEqual([
    "mafw-mine.service",
    "mafw-my_100_lab_-run.service",
    "mafw-sync-my_100_lab_-run.service",
    "mafw-sync-my_100_lab_-run.timer",
  ]);
  expect(verify(...names.map((name) => lab.path(`units/${name}`)))).toEqual({ status: 0, complaints: [] });

  const unit = (await lab.mafw("service", file)).stdout;
  expect(unit).toBe(lab.read(`units/${names[1]}`));
  expect(unit).toContain(` watch "${lab.folder}/my 100%% \\"$$lab\\"/run.toml"\n`);
  expect(unit).toContain("ReadWritePaths=-/srv/www/plots\n");
  expect(lab.read("units/mafw-mine.service")).not.toMatch(/^(User|Protect)/m);
  expect((await lab.mafw("service", file, "-o", "units", "--jobs", "1")).stderr).toContain("--overwrite");
  expect((await lab.mafw("service", file, "--timer", "often")).stderr).toContain("not a calendar expression");
});

test.skipIf(!canNotify)(
  "a real notify socket hears READY before the backlog, then WATCHDOG, a stall, a reload and STOPPING",
  async () => {
    const waits = plugin(`if (process.env.NOTIFY_SOCKET) throw new Error("It can speak for mafw.");
    while (!fs.existsSync(this.folder + "/go")) await new Promise((r) => setTimeout(r, 20));`);
    const lab = await Lab.open({ "lab.toml": withPlugin("[Service]\nstall = 1"), "step.ts": waits, "raw/a": "1" });
    const notices = await listenAsSystemd(lab);
    const watch = lab.start("watch", "lab.toml");
    await expect
      .poll(notices)
      .toEqual(expect.arrayContaining(["READY=1", "WATCHDOG=1", expect.stringContaining("Step has made no progress")]));
    expect(calls(lab)).toBe(1);
    lab.write("go", "");
    await watch.logged("All is current");
    watch.child.kill("SIGHUP");
    await watch.logged("All is current", 2);
    expect(await watch.stop()).toBe(0);
    await expect
      .poll(() => notices().filter((line) => /^(READY|RELOADING|STOPPING)/.test(line)))
      .toEqual(["READY=1", "RELOADING=1", "READY=1", "STOPPING=1"]);
  },
);

const postgresql = databases.find(({ name }) => name === "postgresql");

test.skipIf(!canNotify || !postgresql?.available)("a stuck engine stops feeding the watchdog", async () => {
  const lab = await Lab.open({ "raw/a.csv": csv(1) }, postgresql);
  lab.write(
    "lab.toml",
    `processors_to_run = ["Importer"]\n[Importer]\ninput_folder = "raw"\n[Service]\nstall = 1
[DBConfiguration]\nURL = "${lab.database.url}"\ntimeout = 300\n`,
  );
  const watchdogSeconds = 1.5;
  const notices = await listenAsSystemd(lab, watchdogSeconds);
  const feedings = () => notices().filter((line) => line === "WATCHDOG=1").length;
  let last = { count: 0, at: 0 };
  const secondsUnfed = () => {
    if (feedings() !== last.count) last = { count: feedings(), at: performance.now() };
    return (performance.now() - last.at) / 1000;
  };
  await lab.watch();
  await expect.poll(feedings).toBeGreaterThan(0);

  const other = await openDatabase(lab.database.settings);
  await other
    .transaction(async () => {
      await other.run("lock table input_file");
      lab.write("raw/b.csv", csv(2));
      await expect.poll(notices).toContainEqual(expect.stringContaining("The engine has been stuck"));
      // What systemd waits for before it restarts the service.
      await expect.poll(secondsUnfed).toBeGreaterThan(watchdogSeconds);
    })
    .finally(() => other.close());
  await expect.poll(feedings).toBeGreaterThan(last.count);
});

test("the journal gets each line's level, and any other file JSON", async () => {
  const lab = await Lab.open({
    "lab.toml": withPlugin(),
    "step.ts": plugin(`throw new Error("One.\\nTwo.");`),
    "raw/a": csv(1),
  });
  const logWith = (inode: (real: number) => number) => {
    const descriptor = openSync(lab.path("log"), "w");
    const { dev, ino } = fstatSync(descriptor);
    const env = { ...process.env, JOURNAL_STREAM: `${dev}:${inode(ino)}` };
    spawnSync(process.execPath, [command, "sync", "lab.toml", "--retry"], {
      cwd: lab.folder,
      env,
      stdio: ["ignore", "ignore", descriptor],
    });
    closeSync(descriptor);
    return lab.read("log");
  };
  expect(logWith((real) => real)).toMatch(/^<3>Step failed a: One\.\n<3>Two\./m);
  expect(logWith((real) => real + 1)).toContain('{"level":"error"');
});
