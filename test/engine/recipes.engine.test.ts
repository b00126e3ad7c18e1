import { cpSync, renameSync } from "node:fs";
import { expect, test } from "vitest";
import { capacities, cells, log, plotted, steering, withoutPlot } from "../support/cells.js";
import { QuickLab } from "../support/quick-lab.js";

const files = ["c1_10C.csv", "c2_20C.csv", "c3_30C.csv"];
const all = (step: string) => files.map((file) => `${step} processed ${file}`);

async function synced(project: Record<string, string>) {
  const lab = await QuickLab.open(project);
  expect(await lab.sync()).toMatchObject({ code: 0 });
  await lab.ran();
  const after = async (change: () => unknown, ...args: string[]) => {
    change();
    expect(await lab.sync(...args)).toMatchObject({ code: 0 });
    return lab.ran();
  };
  return { lab, after };
}

test("a changed parameter reruns its processor, and only what the new results change", async () => {
  const { lab, after } = await synced(cells());
  expect(await after(() => lab.edit("lab.toml", "-min(ahaccu)", "max(-ahaccu)"))).toEqual(all("Query#capacity"));
  expect(await after(() => lab.edit("lab.toml", "max(-ahaccu)", "1000 * max(-ahaccu)"))).toEqual([
    plotted,
    ...all("Query#capacity"),
  ]);
  expect(await after(() => lab.edit("names.toml", 'type = "float"', 'type = "float"\ndefault = 0.0'))).toEqual(
    all("Importer"),
  );
  expect(await after(() => lab.edit("lab.toml", "plots/capacity.svg", "plots/other.svg"))).toEqual([plotted]);
  expect(lab.list("plots")).toEqual(["other.svg"]);
  expect(lab.list(".mafw/trash")).toEqual([expect.stringMatching(/project\/plots\/capacity\.svg$/)]);
  expect(await after(() => {}, "--force", "Query")).toEqual(all("Query#capacity"));
  expect((await lab.mafw("why", "lab.toml", "plots/other.svg")).stdout).toContain(
    'output changed from "plots/capacity.svg" to "plots/other.svg"',
  );
});

test("a changed plugin, or a file that it imports, reruns its processors", async () => {
  const { lab, after } = await synced({
    ...cells(`plugins = ["./energy.ts"]\n${withoutPlot.replace('"Query#capacity"]', '"Query#capacity", "Energy", "Query#total"]')}
["Query#total"]
sql = "select sum(energy) as total from energy"
table = "total"`),
    "volts.ts": "export const volts: number = 2;",
    "energy.ts": `import { Processor } from "mafw";
import { volts } from "./volts.js";
export class Energy extends Processor.with({ forEach: "input_file", reads: ["capacity"], writes: ["energy"] }) {
  override async process(): Promise<void> {
    for (const { capacity } of await this.rows("capacity")) this.emit("energy", { energy: Math.round(Number(capacity) * 10) * volts });
  }
}`,
  });
  expect(await after(() => lab.edit("energy.ts", "* volts", "* volts * 1"))).toEqual(all("Energy"));
  expect(await after(() => lab.edit("volts.ts", "2", "3"))).toEqual([...all("Energy"), "Query#total processed"]);
  expect(await lab.query("select total from total")).toEqual([[378]]);
});

test("rows keep their ids and the columns that a user added, and columns follow the results", async () => {
  const { lab, after } = await synced(cells(withoutPlot));
  lab.database.shell("alter table capacity add column remark text; update capacity set remark = 'checked'");
  const ids = await lab.query("select id, remark from capacity order by id");
  await after(() => lab.edit("lab.toml", "-min(ahaccu) as capacity", "'high' as capacity, count(*) as n"));
  await after(() => lab.edit("lab.toml", "count(*) as n", "count(*) / 4.0 as n, 1 as other"));
  await after(() => lab.edit("lab.toml", ", 1 as other", ""));
  expect(await lab.query("select * from capacity order by id")).toEqual(
    ids.map(([id]) => [id, expect.any(Number), "high", "checked", 0.5]),
  );
});

test("renaming a processor, the steering file or the project reruns nothing", async () => {
  const { lab, after } = await synced({ ...cells(`${steering}\n[DBConfiguration]\nURL = "sqlite:///lab.db"`) });
  expect(await after(() => lab.write("lab.toml", lab.read("lab.toml").replaceAll("#capacity", "#charge")))).toEqual([]);
  expect(
    await after(() => {
      lab.move("raw", "data");
      lab.edit("lab.toml", '"raw"', '"data"');
    }),
  ).toEqual([]);

  lab.move("lab.toml", "cells.toml");
  const elsewhere = await QuickLab.open({});
  cpSync(lab.folder, elsewhere.path("copy"), { recursive: true });
  renameSync(elsewhere.path("copy"), elsewhere.path("moved"));
  expect((await elsewhere.mafw("sync", "moved/cells.toml")).stdout).toBe("All is current.\n");
});

test("a processor that is taken out keeps its results, and catches up when it is back", async () => {
  const { lab, after } = await synced(cells());
  const list = '"Query#capacity", "Plotter#capacity"]';
  await after(() => {
    lab.edit("lab.toml", `, ${list}`, "]");
    lab.write("raw/c1_10C.csv", log(1));
  });
  expect(lab.exists("plots/capacity.svg")).toBe(true);
  expect((await lab.status()).unmaintained).toMatchObject([
    { processor: "Query#capacity", items: 3 },
    { processor: "Plotter#capacity", items: 1 },
  ]);
  expect(await after(() => lab.edit("lab.toml", '"TableReader"]', `"TableReader", ${list}`))).toEqual([
    plotted,
    "Query#capacity processed c1_10C.csv",
  ]);
});

test("steering files that share a database leave each other's results alone", async () => {
  const shared = '\n[DBConfiguration]\nURL = "sqlite:///lab.db"';
  const { lab, after } = await synced({
    ...cells(withoutPlot + shared),
    "other.toml": withoutPlot.replace('"raw"', '"more"') + shared,
    "more/c1_10C.csv": log(9),
  });
  expect((await lab.mafw("sync", "other.toml")).code).toBe(0);
  await lab.ran();
  expect(await after(() => {})).toEqual([]);
  expect(await lab.query(`${capacities}, 2`)).toEqual([
    ["c1_10C.csv", 4.1],
    ["c1_10C.csv", 9],
    ["c2_20C.csv", 4.2],
    ["c3_30C.csv", 4.3],
  ]);
});

test("a query depends on the tables behind a view, and sees only its item's rows through it", async () => {
  const { lab, after } = await synced(cells(withoutPlot));
  lab.database.shell("create view charge as select -ahaccu as charge from reading");
  await after(() =>
    lab.edit("lab.toml", "-min(ahaccu) as capacity from reading", "max(charge) as capacity from charge"),
  );
  expect(await after(() => lab.write("raw/c2_20C.csv", log(1)))).toContain("Query#capacity processed c2_20C.csv");
  await after(() =>
    lab.database.shell("drop view charge; create view charge as select -2 * ahaccu as charge from reading"),
  );
  expect(await lab.query(capacities)).toEqual([
    ["c1_10C.csv", 8.2],
    ["c2_20C.csv", 2],
    ["c3_30C.csv", 8.6],
  ]);
});

test("a change in an unrelated table that is read reruns every item", async () => {
  const { lab, after } = await synced(cells(withoutPlot));
  lab.database.shell("create table gain (factor real); insert into gain values (2)");
  await after(() =>
    lab.edit("lab.toml", "-min(ahaccu) as capacity", "-min(ahaccu) * (select factor from gain) as capacity"),
  );
  expect(await after(() => lab.database.shell("update gain set factor = 2"))).toEqual([]);
  expect(await after(() => lab.database.shell("update gain set factor = 10"))).toEqual(all("Query#capacity"));
});

test("new_only = false reruns a processor once per sync", async () => {
  const { after } = await synced(cells(withoutPlot.replace("[TableReader]", "[TableReader]\n__new_only__ = false")));
  expect(await after(() => {})).toEqual(all("TableReader"));
});

test("a cycle is an error that names it", async () => {
  const lab = await QuickLab.open({
    "lab.toml": `processors_to_run = ["Query#a", "Query#b"]
["Query#a"]
sql = "select * from b"
table = "a"
["Query#b"]
sql = "select * from a"
table = "b"`,
  });
  const { code, stderr } = await lab.mafw("sync", "lab.toml");
  expect(code).toBe(1);
  expect(stderr).toMatch(
    /lab\.toml:2.*cycle: Query#a reads "b", which Query#b writes; Query#b reads "a", which Query#a writes/,
  );
});
