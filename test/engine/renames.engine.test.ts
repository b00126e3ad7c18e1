import { expect, test } from "vitest";
import { EngineLab } from "../support/engine-lab.js";

const steering = (run, tables) => `processors_to_run = ${JSON.stringify([...run, "Query#n"])}
"Query#n" = { table = "n", sql = "select count(*) as n from reading" }
${tables}`;
const importer = 'Importer = { input_folder = "raw" }';
const reader = (name, keys = "") => `["${name}"]\nfor_each = "input_file"\ntable = "reading"\n${keys}`;

async function synced(run = ["Importer", "TableReader"], tables = `${importer}\n${reader("TableReader")}`) {
  const files = { "raw/a.csv": "t,v\n0,2\n1,4\n", "raw/b.csv": "t,v\n0,3\n1,9\n", "lab.toml": steering(run, tables) };
  const lab = await EngineLab.open(files);
  await lab.sync();
  return lab;
}

const counted = async (lab) => (await lab.query("select n from n"))[0][0];

test("a step that is renamed and edited at once replaces its rows", async () => {
  const lab = await synced();
  lab.write(
    "lab.toml",
    steering(["Importer", "TableReader#new"], `${importer}\n${reader("TableReader#new", "missing = [9]")}`),
  );
  expect((await lab.sync()).warnings).toBeUndefined();
  expect(await lab.query("select count(*), count(v) from reading")).toEqual([[4, 3]]);
  expect(await lab.status()).toMatchObject({ current: true, unmaintained: [] });
});

test("so does a source that is renamed with its folder", async () => {
  const lab = await synced();
  lab.move("raw", "data");
  const tables = `"Importer#data" = { input_folder = "data" }\n${reader("TableReader")}`;
  lab.write("lab.toml", steering(["Importer#data", "TableReader"], tables));
  expect([(await lab.sync()).code, await counted(lab)]).toEqual([0, 4]);
});

test("of two renamed steps on one table, each continues the one that it resembles", async () => {
  const query = (name, sql, table) => `"Query#${name}" = { sql = "${sql}", table = "${table}" }`;
  const lab = await EngineLab.open({
    "lab.toml": `processors_to_run = ["Query#a", "Query#b"]\n${query("a", "select 1 as v", "t")}\n${query("b", "select 2 as v", "t")}`,
  });
  await lab.sync();
  const [[id]] = await lab.query("select id from t where v = 1");
  lab.write(
    "lab.toml",
    `processors_to_run = ["Query#y", "Query#x"]\n${query("x", "select 1 as v", "t")}\n${query("y", "select 3 as v", "t")}`,
  );
  await lab.sync();
  expect(await lab.query(`select v, id = ${id} from t order by v`)).toEqual([
    [1, 1],
    [3, 0],
  ]);
});

test("a step that is only switched off keeps its rows, and what reads them is not called current", async () => {
  const lab = await synced(["Importer", "TableReader#old"], `${importer}\n${reader("TableReader#old")}`);
  const tables = `${importer}\n${reader("TableReader#old")}\n${reader("TableReader#new", "missing = [9]")}`;
  lab.write("lab.toml", steering(["Importer", "TableReader#new"], tables));
  const warnings = [{ processor: "Query#n", message: expect.stringMatching(/TableReader#old.*mafw prune/) }];
  expect(await lab.sync()).toMatchObject({ code: 0, warnings });
  expect(await lab.status()).toMatchObject({ current: false, warnings });
  await lab.prune();
  expect([(await lab.status()).current, await counted(lab)]).toEqual([true, 4]);
});

test("rows outside a filter cast doubt on a summary, but unread rows cast none", async () => {
  const lab = await synced();
  lab.edit("lab.toml", 'table = "reading"', 'table = "reading"\n__filter__.input_file.filename = "a*"');
  expect((await lab.sync()).warnings).toMatchObject([
    { message: expect.stringContaining("1 item outside the filter") },
  ]);
  lab.edit("lab.toml", ',"Query#n"', "");
  expect((await lab.sync()).warnings).toBeUndefined();
  expect((await lab.status()).current).toBe(true);
});
