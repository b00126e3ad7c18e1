import { execFileSync, spawnSync } from "node:child_process";
import { DuckDBInstance } from "@duckdb/node-api";
import { expect } from "vitest";
import type { DatabaseKind } from "../support/databases.js";
import { QuickLab } from "../support/quick-lab.js";

const hasModules = "import importlib.util as u; assert u.find_spec('pandas') and u.find_spec('openpyxl')";
export const python = ["python3", "/usr/bin/python3"].find((name) => spawnSync(name, ["-c", hasModules]).status === 0);

const readWorkbooks = `
import json, sys, openpyxl, pandas
def shown(value):
    if pandas.isna(value): return None
    return {"time": value.isoformat()} if hasattr(value, "isoformat") else value
def read(path):
    frame = pandas.read_excel(path, dtype=object)
    cells = [cell for row in openpyxl.load_workbook(path).active for cell in row]
    return {"columns": {name: [shown(value) for value in frame[name]] for name in frame},
            "formulas": [cell.coordinate for cell in cells if cell.data_type in "fe"]}
print(json.dumps([read(path) for path in sys.argv[1:]]))`;

export const readByPandas = (...paths: string[]) =>
  JSON.parse(execFileSync(python as string, ["-c", readWorkbooks, ...paths], { encoding: "utf8" }));

export async function askDuckDb(sql: string) {
  const instance = await DuckDBInstance.create(":memory:", { threads: "1", autoinstall_known_extensions: "false" });
  const connection = await instance.connect();
  try {
    const result = await connection.runAndReadAll(sql);
    const [names, values] = [result.columnNames(), result.getColumnsJS()];
    return Object.fromEntries(names.map((name, at) => [name, [String(result.columnType(at)), ...(values[at] ?? [])]]));
  } finally {
    connection.closeSync();
    instance.closeSync();
  }
}

export const files = {
  "lab.toml": `
processors_to_run = ["Importer", "TableReader"]
[Importer]
input_folder = "raw"
pattern = "*.csv"
parser_configuration = "names.toml"
[TableReader]
for_each = "input_file"
table = "reading"
types = { serial = "integer", lot = "text", code = "text" }
`,
  "names.toml": `[temperature]\nregexp = '_(?P<temperature>\\d+)K'\ntype = "int"\nunit = "K"\n`,
  "raw/=a_4K.csv": `time,stamp,u,note,code,serial,ok,lot
,,[µV],,,,,
2025-03-04 10:00:00.25,2025-03-04T10:00:00+02:00,0.30000000000000004,=1+1,007,9223372036854775807,true,2025-01-01
2025-03-04 23:59:59,2025-03-04T10:00:01Z,-1e-300,<b>&amp; Ω 😀</b>,1e5,-1234567890123456789,false,2025-01-02
`,
  "raw/b_77K.csv": `time,stamp,u,note,code,serial,ok,lot
,,[µV],,,,,
,,2,@SUM(A1),010,5,,2025-01-03
`,
};

export async function syncedLab(kind?: DatabaseKind) {
  const lab = await QuickLab.open(files, kind);
  expect(await lab.mafw("sync", "lab.toml")).toMatchObject({ code: 0 });
  return Object.assign(lab, {
    export: (...args: string[]) => lab.mafw("export", "lab.toml", ...args),
    /** The lines that a successful export prints. */
    async lines(...args: string[]) {
      const outcome = await lab.mafw("export", "lab.toml", ...args);
      expect(outcome).toMatchObject({ code: 0, stderr: "" });
      return outcome.stdout.split("\r\n").slice(0, -1);
    },
  });
}
