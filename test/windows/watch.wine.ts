import { appendFileSync } from "node:fs";
import { expect, test } from "vitest";
import { WineLab } from "./wine-lab.js";

// Rescans are too rare to help: each change must come by an event.
const steering = `processors_to_run = ["Importer", "TableReader", "Plotter"]
[Watch]
rescan = 3600
[Importer]
input_folder = "raw"
[TableReader]
for_each = "input_file"
table = "reading"
[Plotter]
for_each = "input_file"
sql = "select t, v from reading"
kind = "line"
x = "t"
y = "v"
output = 'plots\\{stem}.png'
`;
const csv = (...values: number[]) => `t,v\r\n${values.map((v, at) => `${at},${v}\r\n`).join("")}`;

async function watching(lab: WineLab) {
  const watch = await lab.watch();
  const values = async () => {
    const page = await (await watch.get("/api/rows?table=reading&sort=v")).json();
    const at = page.columns?.findIndex(({ name }: { name: string }) => name === "v");
    return page.rows?.map(({ cells }: { cells: unknown[] }) => Number(cells[at]));
  };
  return { ...watch, values };
}

test("watch follows new, edited, renamed and removed files and a log, serves them, and stops at Ctrl-C", async () => {
  const lab = new WineLab({ "lab.toml": steering, "raw/a.csv": csv(1, 2), "raw/log.csv": csv(100) });
  const { get, values, stop } = await watching(lab);
  const plots = () => lab.list("plots");
  await expect.poll(plots).toEqual(["a.png", "log.png"]);
  expect(await values()).toEqual([1, 2, 100]);
  expect(await (await get("/")).text()).toContain("page.js");
  const picture = Buffer.from(await (await get("/output?path=plots/a.png")).arrayBuffer());
  expect(picture.toString("utf8")).toBe(lab.read("plots/a.png"));

  lab.write("raw/b.csv", csv(3, 4));
  await expect.poll(values).toEqual([1, 2, 3, 4, 100]);
  const before = lab.read("plots/a.png");
  lab.write("raw/a.csv", csv(9, 5, 7));
  await expect.poll(values).toEqual([3, 4, 5, 7, 9, 100]);
  await expect.poll(() => lab.read("plots/a.png") === before).toBe(false);
  lab.move("raw/b.csv", "raw/c.csv");
  await expect.poll(plots).toEqual(["a.png", "c.png", "log.png"]);
  lab.remove("raw/a.csv");
  await expect.poll(plots).toEqual(["c.png", "log.png"]);
  expect(await values()).toEqual([3, 4, 100]);

  // It never holds still for long enough to settle, so only following it can bring its lines in.
  let lines = 1;
  const logger = setInterval(() => appendFileSync(lab.path("raw/log.csv"), `${lines},${100 + lines++}\r\n`), 200);
  try {
    await expect.poll(values).toContain(105);
  } finally {
    clearInterval(logger);
  }
  const count = async () => (await get("/api/count?table=reading")).json();
  await expect.poll(count).toBe(2 + lines);

  const { code, stderr } = await stop();
  expect([code, stderr]).toEqual([0, expect.stringContaining("Stopping.")]);
  expect(stderr).not.toContain('"level":"error"');
  expect(lab.query("select filename from input_file order by 1")).toEqual([["c.csv"], ["log.csv"]]);
});

test("an output and a raw file that another program holds open are waited for, and lose nothing", async () => {
  const lab = new WineLab({ "lab.toml": steering, "raw/a.csv": csv(1, 2) });
  expect((await lab.mafw("sync", "lab.toml")).code).toBe(0);
  const before = lab.read("plots/a.png");
  lab.write("raw/a.csv", csv(9, 5, 7));
  lab.write("raw/locked.csv", csv(20, 30));
  const release = await lab.hold("plots\\a.png", "raw\\locked.csv");

  const { code, stdout } = await lab.mafw("sync", "lab.toml");
  expect(stdout).toContain('"plots/a.png" is open in another program');
  expect(stdout).toMatch(/locked\.csv.*open in another program/);
  expect([code, lab.read("plots/a.png") === before]).toEqual([1, true]);

  const { values, output } = await watching(lab);
  await expect.poll(() => output().stderr).toContain("Caught up, with problems");
  await release();
  await expect.poll(values).toEqual([5, 7, 9, 20, 30]);
  await expect.poll(() => lab.read("plots/a.png") === before).toBe(false);
  expect(lab.list(".mafw/trash")).toEqual([]);
});
