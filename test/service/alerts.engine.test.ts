import { expect, test } from "vitest";
import { QuickLab } from "../support/quick-lab.js";
import { chain, csv, type Lab } from "./support.js";

const bad = new Uint8Array([0x89, 0, 1, 2, 0, 0xff]);
const alerting = (more: string) =>
  `${chain}[Alert]\nrun = ["sh", "-c", 'printf "%s\\n" "$1" >> subjects; cat >> alerts', "sh", "{subject}"]\n${more}\n`;
const lines = (lab: Lab, name: string) => (lab.exists(name) ? lab.read(name).split("\n").slice(0, -1) : []);

test("watch alerts once each for a failure, a hold, an offline source and a quiet one", async () => {
  const lab = await QuickLab.open({
    "lab.toml": alerting("interval = 0\nquiet = 1"),
    "raw/a.csv": csv(1),
    "raw/$(touch x).csv": bad,
  });
  await lab.watch();
  const kinds = () => lines(lab, "alerts").map((line) => line.split(":")[0]);
  await expect.poll(kinds).toEqual(["failed", "quiet"]);
  expect(lines(lab, "alerts")[0]).toContain("failed: TableReader, $(touch x).csv");
  for (const name of lab.list("raw")) lab.remove(`raw/${name}`);
  await expect.poll(kinds).toContain("held");
  lab.remove("raw");
  await expect.poll(kinds).toEqual(["failed", "quiet", "held", "offline"]);
  expect(lab.exists("x")).toBe(false);
});

test("runs of sync repeat no alert, and gather those that fall within the interval", async () => {
  const lab = await QuickLab.open({ "lab.toml": alerting("interval = 3600"), "raw/a.csv": bad });
  await lab.sync();
  lab.write("raw/b.csv", bad);
  lab.write("raw/c.csv", bad);
  await lab.sync();
  expect(lines(lab, "subjects")).toHaveLength(1);
  lab.edit("lab.toml", "interval = 3600", "interval = 0");
  await lab.sync();
  await lab.sync();
  expect(lines(lab, "subjects").map((line) => line.replace(/ on .*:/, ":"))).toEqual([
    "mafw lab.toml: 1 failed",
    "mafw lab.toml: 2 failed",
  ]);
});

test("an alert that fails is reported, and not taken as sent", async () => {
  const lab = await QuickLab.open({
    "lab.toml": alerting("interval = 0").replace('["sh",', '["no-such-mailer",'),
    "raw/a.csv": bad,
  });
  expect((await lab.sync()).stderr).toContain("no-such-mailer");
  lab.edit("lab.toml", "no-such-mailer", "sh");
  await lab.sync();
  expect(lines(lab, "alerts")).toHaveLength(1);
});

test("a password that a step or an alert prints reaches neither the log nor the database", async () => {
  const blurting = (password: string) =>
    `run = ["sh", "-c", 'echo "Refused: $2" >&2; exit 1', "sh", "--password", "${password}"]`;
  const lab = await QuickLab.open({
    "lab.toml": `processors_to_run = ["Command"]\n[Command]\n${blurting("hunter22")}\n[Alert]\n${blurting("letmein99")}`,
  });
  const { stdout, stderr } = await lab.mafw("sync", "lab.toml");
  expect(stderr).toMatch(/Command failed.*Refused: \*\*\*.*alert command failed.*Refused: \*\*\*/s);
  const stored = await lab.query("select message from mafw_event union all select message from mafw_problem");
  expect(JSON.stringify([stdout, stderr, stored])).not.toMatch(/hunter22|letmein99/);
});

test("a quiet source shows in status and in the log until data comes again", async () => {
  const lab = await QuickLab.open({ "lab.toml": alerting("interval = 0\nquiet = 1"), "raw/a.csv": csv(1) });
  const watch = await lab.watch();
  await watch.logged("Sent an alert: 1 quiet.");
  const told = /^quiet: Importer: No new data in the folder "raw" for \d+ s\.$/m;
  expect(lab.read("alerts")).toMatch(told);
  const { code, stdout } = await lab.mafw("status", "lab.toml");
  expect(stdout).toMatch(told);
  expect(stdout).not.toContain("All is current");
  expect(code).toBe(0);
  expect(await lab.status()).toMatchObject({
    current: true,
    problems: [],
    watch: { quiet: [{ processor: "Importer" }] },
  });

  lab.write("raw/a.csv", csv(2));
  await watch.logged(" again, after ");
  await watch.logged("Sent an alert: 1 quiet.", 2);
  lab.edit("lab.toml", "quiet = 1", "quiet = 3600");
  await expect.poll(async () => (await lab.mafw("status", "lab.toml")).stdout).toContain("All is current.");
});

test("status leaves waiting work to a watch that runs", async () => {
  const held = `processors_to_run = ["Command"]\n[Command]\nrun = ["sh", "-c", "until [ -e go ]; do sleep 0.1; done"]\n`;
  const lab = await QuickLab.open({ "lab.toml": held });
  const status = () => lab.mafw("status", "lab.toml");
  expect((await status()).stdout).toContain("Work is waiting");
  lab.start("watch", "lab.toml");
  await expect.poll(status).toMatchObject({ code: 1, stdout: expect.stringContaining("The watch is taking care") });
  lab.write("go", "");
});
