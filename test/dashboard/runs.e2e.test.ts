import { appendFileSync } from "node:fs";
import { expect, test } from "vitest";
import { databases } from "../support/databases.js";
import { QuickLab } from "../support/quick-lab.js";
import { broken, follow, get, getJson, portOf, postMarks, steering, sweep } from "./support.js";

const names = `elements = ["kelvin"]\n[kelvin]\nregexp = '_(?P<kelvin>\\d+)K'\ntype = "float"\nunit = "K"\n`;
const analysis = `processors_to_run = ["Importer", "TableReader", "Query", "Query#twice", "Expect", "Expect#all", "Plotter"]
[Importer]
input_folder = "raw"
parser_configuration = "names.toml"
[TableReader]
for_each = "input_file"
table = "reading"
preamble_table = "preamble"
[Query]
for_each = "input_file"
sql = "select max(voltage_v) as peak from reading"
table = "summary"
["Query#twice"]
for_each = "summary"
sql = "select 2 * peak as twice from summary"
table = "doubled"
[Expect]
for_each = "input_file"
table_name = "summary"
column = "peak"
max = 50
["Expect#all"]
table_name = "summary"
column = "peak"
min = 1
[Plotter]
for_each = "summary"
table_name = "summary"
kind = "scatter"
x = "peak"
y = "peak"
output = "plots/{peak}.svg"
[Dashboard]
marks = true
`;
const run = (peak: number | string) => `Operator,Kim\n\nTime (s),Voltage (V)\n1,-9\n2,${peak}\n3,-9\n`;
const files = {
  "lab.toml": analysis,
  "names.toml": names,
  "raw/a_4K.csv": run(7),
  "raw/b'?_77K.csv": run(3),
  "raw/c_77K.csv": run(60),
  "raw/d_300K.csv": "Time (s),Voltage (V)\n1,high\n2,low\n",
  "raw/e_4K.csv": run(0.5),
  "raw/readme.csv": "",
};

for (const database of databases) {
  test.skipIf(!database.available)(`${database.name}: runs are listed, found, opened and marked`, async () => {
    const lab = await QuickLab.open(files, database);
    const port = portOf(await lab.watch("--ui", "0"));
    const ask = (route: string, query = {}) => getJson(port, `/api/${route}?${new URLSearchParams(query)}`);
    const found = async (query: object) => (await ask("runs", query)).rows.map(({ name }) => name[0]).join("");

    const { columns, rows } = await ask("runs");
    expect(columns).toMatchObject([
      { name: "input_file.kelvin", unit: "K" },
      { name: "doubled.twice" },
      { name: "summary.peak" },
    ]);
    expect(rows.map(({ name, state, cells }) => [name, state, ...cells])).toEqual([
      ["a_4K.csv", "done", 4, 14, 7],
      ["b'?_77K.csv", "done", 77, 6, 3],
      ["c_77K.csv", "violated", 77, 120, 60],
      ["d_300K.csv", "failed", 300, null, null],
      ["e_4K.csv", "violated", 4, 1, 0.5],
      ["readme.csv", "skipped", null, null, null],
    ]);
    expect(await found({ search: "77k '?" })).toBe("b");
    expect(await found({ "filter.input_file.kelvin": "<100", "filter.doubled.twice": ">10" })).toBe("ac");
    expect(await found({ sort: "summary.peak", descending: "" })).toBe("cabedr");
    expect(await found({ sort: "state", offset: "2" })).toBe("drce");
    expect(await found({ state: "violated", sort: "file", descending: "" })).toBe("ec");
    expect(await ask("run-counts", { search: "77K" })).toEqual({ done: 1, violated: 1 });

    expect(await ask("run", { file: "e_4K.csv" })).toMatchObject({
      state: "violated",
      problems: [{ step: "Expect#all", message: expect.stringContaining("0.5") }],
      outputs: [{ path: "plots/0.5.svg" }],
      tables: [
        { name: "reading", size: 3, columns: [{ unit: "s" }, { unit: "V" }] },
        { name: "preamble", isPreamble: true, rows: [["Operator", "Kim", null]] },
        { name: "summary", rows: [[0.5]] },
        { name: "doubled", rows: [[1]], fileColumn: "input_file.filename" },
      ],
      history: expect.arrayContaining([expect.objectContaining({ step: "TableReader", kind: "processed" })]),
    });
    expect((await ask("run", { file: "readme.csv" })).problems).toMatchObject([{ state: "skipped" }]);
    for (const file of ["../lab.toml", lab.path("raw/a_4K.csv"), ""])
      expect((await get(port, `/api/run?file=${file}`)).status).toBe(404);

    const named = { files: "", sort: "input_file_id", descending: "", "filter.input_file_id": "77K" };
    const page = await ask("rows", { table: "summary", ...named });
    expect(page.rows.map(({ cells }) => cells.slice(1))).toEqual([
      ["c_77K.csv", 60],
      ["b'?_77K.csv", 3],
    ]);
    const far = await ask("rows", { table: "doubled", files: "", "filter.input_file.filename": "=a_4K.csv" });
    expect(far.rows.map(({ cells }) => [cells[0], cells.at(-1)])).toEqual([["a_4K.csv", 14]]);
    expect((await ask("rows", { table: "summary" })).rows[0].cells[1]).toBeTypeOf("number");
    const tables = await ask("table-list");
    expect(tables.filter(({ unused }) => !unused).map(({ name }) => name)).toEqual([
      "input_file",
      "reading",
      "preamble",
      "summary",
      "doubled",
    ]);

    const mark = { source: "Importer", files: ["b'?_77K.csv"] };
    expect((await postMarks(port, { ...mark, exclude: true, note: 'Loose "cable"' })).status).toBe(200);
    await expect.poll(() => found({ state: "excluded" })).toBe("b");
    await expect.poll(() => lab.query("select count(*) from summary")).toEqual([[3]]);
    expect([await found({ search: "CABLE" }), await found({ noted: "" })]).toEqual(["b", "b"]);
    expect(await found({ "filter.input_file.kelvin": "77" })).toBe("bc");
    expect(await found({ sort: "input_file.kelvin" })).toBe("aebcdr");
    expect(await ask("run", { file: mark.files[0] })).toMatchObject({ state: "excluded", cells: [77, null, null] });
    await postMarks(port, { ...mark, exclude: false });
    await expect
      .poll(() => ask("run", { file: mark.files[0] }))
      .toMatchObject({ state: "done", note: 'Loose "cable"', cells: [77, 6, 3] });
  });
}

for (const database of databases) {
  test.skipIf(!database.available)(
    `${database.name}: run2 comes before run10, and summaries before the newest file's plot`,
    async () => {
      const plot = 'table_name = "reading", kind = "line", x = "time", y = "voltage"';
      const lab = await QuickLab.open(
        {
          "lab.toml": `processors_to_run = ["Importer", "TableReader", "Plotter#each", "Plotter#all"]
          Importer = { input_folder = "raw" }
          TableReader = { for_each = "input_file", table = "reading" }
          "Plotter#each" = { for_each = "input_file", ${plot}, output = "{stem}.svg" }
          "Plotter#all" = { ${plot}, output = "all.svg" }`,
          "raw/run1.csv": sweep(1),
          "raw/run10.csv": sweep(10),
          "raw/run9.csv": sweep(9),
        },
        database,
      );
      await lab.sync();
      lab.write("raw/run2.csv", sweep(2));
      await lab.sync();
      // The plot that is drawn last is not that of the newest file.
      lab.remove("run9.svg");
      await lab.sync();
      const port = portOf(await lab.watch("--ui", "0"));
      const found = async (query: string) => (await getJson(port, `/api/runs?${query}`)).rows.map(({ name }) => name);
      const inOrder = ["run1.csv", "run2.csv", "run9.csv", "run10.csv"];
      expect(await found("")).toEqual(inOrder);
      expect(await found("sort=file&descending&offset=1")).toEqual(inOrder.toReversed().slice(1));
      expect((await lab.mafw("why", "lab.toml", "all.svg")).stdout.match(/run\d+\.csv/g)?.slice(-4)).toEqual(inOrder);
      const latest = await follow(port);
      await expect
        .poll(() => latest().outputs.flatMap(({ newest, path }) => (newest ? path : [])))
        .toEqual(["all.svg", "run2.svg"]);
    },
  );
}

test("two sources keep their files apart, and a file that a step has yet to take is waiting", async () => {
  const wait = "const wait = () => require('fs').existsSync('go') || setTimeout(wait, 20); wait()";
  const lab = await QuickLab.open({
    "lab.toml": `processors_to_run = ["Importer", "Importer#old", "TableReader", "Command"]
[Importer]
input_folder = "raw"
["Importer#old"]
input_folder = "old"
[TableReader]
for_each = "input_file"
table = "reading"
[Command]
for_each = "input_file"
run = ${JSON.stringify([process.execPath, "-e", wait])}
`,
    "raw/a.csv": "Voltage\n1\n",
    "old/a.csv": "Voltage\n2\n",
    go: "",
  });
  const port = portOf(await lab.watch("--ui", "0"));
  const runs = async (source: string) => (await getJson(port, `/api/runs?${new URLSearchParams({ source })}`)).rows;
  expect(await runs("Importer#old")).toMatchObject([{ name: "a.csv", cells: [2] }]);
  lab.move("go", "stop");
  lab.write("raw/b.csv", "Voltage\n3\n");
  await expect
    .poll(() => runs("Importer"))
    .toMatchObject([
      { state: "done", cells: [1] },
      { state: "waiting", cells: [3] },
    ]);
  lab.move("stop", "go");
  await expect.poll(() => runs("Importer")).toMatchObject([{ state: "done" }, { state: "done" }]);
});

test("what happens to a converted file counts for the run that it was made from", async () => {
  const copy = "require('fs').copyFileSync(process.argv[1], process.argv[2])";
  const lab = await QuickLab.open({
    "lab.toml": `processors_to_run = ["Importer", "Command", "TableReader"]
[Importer]
input_folder = "raw"
[Command]
for_each = "input_file"
run = ${JSON.stringify([process.execPath, "-e", copy, "{file}", "{output}"])}
output = "converted/{stem}.csv"
output_table = "converted"
[TableReader]
for_each = "converted"
table = "reading"
`,
    "raw/a.bin": sweep(1),
    "raw/b.bin": broken,
    "raw/c.bin": sweep(2),
  });
  const port = portOf(await lab.watch("--ui", "0"));
  expect((await getJson(port, "/api/runs")).rows.map(({ state }) => state)).toEqual(["done", "failed", "done"]);
  expect(await getJson(port, "/api/run?file=b.bin")).toMatchObject({
    problems: [{ step: "TableReader", state: "failed" }],
    outputs: [{ path: "converted/b.csv" }],
  });
});

test("a mark is taken only with marks = true, the token, JSON and the page's own origin", async () => {
  const lab = await QuickLab.open({ "lab.toml": `${steering}[Dashboard]\nport = 0\n`, "raw/a.csv": sweep(1) });
  const watch = await lab.watch();
  const mark = { source: "Importer", files: ["a.csv"], exclude: true };
  const closed = portOf(watch);
  expect(await postMarks(closed, mark)).toMatchObject({ status: 403, text: expect.stringContaining("marks = true") });
  await watch.stop();

  const token = "0123456789abcdef";
  lab.edit("lab.toml", "port = 0", `port = 0\nmarks = true\ntoken = "${token}"`);
  const port = portOf(await lab.watch());
  const cookie = (await get(port, `/?token=${token}`)).headers["set-cookie"]?.[0]?.split(";")[0];
  const origin = `http://127.0.0.1:${port}`;
  expect((await postMarks(port, mark, { origin })).status).toBe(401);
  for (const [status, headers, body = mark] of [
    [403, { origin: "http://example.org" }],
    [403, { origin: "null" }],
    [403, { origin: `http://127.0.0.1:${port + 1}` }],
    [403, { origin: `http://127.0.0.1:${port + 1}`, "sec-fetch-site": "same-site" }],
    [403, { "sec-fetch-site": "cross-site" }],
    [403, { origin: "http://example.org", host: "example.org", "sec-fetch-site": "same-origin" }],
    [415, { "content-type": "text/plain" }],
    [400, {}, { ...mark, exclude: "yes" }],
    [400, {}, { ...mark, exclude: undefined }],
    [400, {}, { ...mark, note: "x".repeat(2001) }],
    [404, {}, { ...mark, files: ["a.csv", "../lab.toml"] }],
    [404, {}, { ...mark, source: "Plotter" }],
  ] as [number, object, object?][])
    expect((await postMarks(port, body, { cookie, ...headers })).status, JSON.stringify([headers, body])).toBe(status);
  for (const method of ["GET", "OPTIONS"]) {
    const { status, headers } = await get(port, "/api/marks", { cookie, origin }, method);
    expect([status, headers["access-control-allow-origin"]]).toEqual([405, undefined]);
  }
  expect(lab.exists("mafw-marks.toml")).toBe(false);
  expect((await postMarks(port, mark, { cookie, origin })).status).toBe(200);

  lab.write("mafw-marks.toml", "marks = [");
  const refused = await postMarks(port, { ...mark, exclude: false }, { cookie, origin });
  expect(refused).toMatchObject({ status: 409, text: expect.stringContaining("mafw-marks.toml") });
  expect(lab.read("mafw-marks.toml")).toBe("marks = [");
});

test("paging reaches every output once, and keeps the formats of a result together", async () => {
  const write = `const { writeFileSync } = require("fs");
for (let at = 0; at < 30; at++)
  for (const format of at ? ["png", "svg"] : ["txt"]) writeFileSync(process.argv[2] + "/" + at + "." + format, "");`;
  const lab = await QuickLab.open({
    "lab.toml": `processors_to_run = ["Command"]\n[Command]\noutput = "made/"
run = ${JSON.stringify([process.execPath, "write.cjs", "{output}"])}\n`,
    "write.cjs": write,
  });
  const port = portOf(await lab.watch("--ui", "0"));
  const paths = async (query: string) =>
    (await getJson(port, `/api/outputs?${query}`))[0].outputs.map(({ path }) => path);
  const pages = [await paths("step=Command"), await paths("step=Command&offset=48")];
  expect(pages.map(({ length }) => length)).toEqual([49, 10]);
  expect(new Set(pages.flat()).size).toBe(59);
  expect(await paths("search=/29+SVG")).toEqual(["made/29.svg"]);
});

test("a failure leads to its run, and shows no password that the program repeated", async () => {
  const lab = await QuickLab.open({
    "lab.toml": `processors_to_run = ["Importer", "Command"]
Importer = { input_folder = "raw" }
Command = { for_each = "input_file", run = ${JSON.stringify([process.execPath, "fail.cjs", "me:s3cr3t@host"])} }`,
    "fail.cjs": 'console.error("Refused", process.argv[2].slice(3, 9)); process.exit(1)',
    "raw/a.csv": sweep(1),
  });
  const port = portOf(await lab.watch("--ui", "0"));
  const latest = await follow(port);
  const message = expect.stringContaining("Refused ***");
  await expect.poll(() => latest().problems).toMatchObject([{ item: "a.csv", source: "Importer", message }]);
  await expect.poll(() => latest().events).toContainEqual(expect.objectContaining({ message }));
  const details = await getJson(port, "/api/run?file=a.csv");
  expect(details.problems).toMatchObject([{ message }]);
  expect(JSON.stringify([latest(), details])).not.toContain("s3cr3t");
});

test("a growing log is told as followed", async () => {
  const lab = await QuickLab.open({ "lab.toml": steering, "raw/log.csv": sweep(1) });
  const latest = await follow(portOf(await lab.watch("--ui", "0")));
  expect(latest().sources[0]?.following).toBeUndefined();
  await expect
    .poll(() => {
      appendFileSync(lab.path("raw/log.csv"), "3,4\n");
      return latest().sources[0]?.following;
    })
    .toMatchObject({ files: 1, names: ["log.csv"] });
});
