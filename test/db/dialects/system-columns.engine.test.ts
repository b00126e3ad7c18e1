import { expect, test } from "vitest";
import { project, readme } from "../../library/crawler-project.js";
import { databases } from "../../support/databases.js";
import { EngineLab } from "../../support/engine-lab.js";
import { onEach } from "./fresh.js";

onEach(databases, (kind) => {
  const _ = kind.name === "postgresql" ? "_" : "";
  const files = (sql: string) => ({
    "lab.toml": `processors_to_run = ["Importer", "TableReader", "Query"]
Importer = { input_folder = "raw" }
TableReader = { for_each = "input_file", table = "reading", key = "ctid" }
Query = { table = "peak", sql = "${sql}" }
`,
    "raw/pk.csv": "CTID,Cmax,cmax,Cmin,xmin,xmax,tableoid\n1,3.5,1,2,3,4,5\n2,4.5,1,2,3,4,5\n",
  });

  test("headers and results may be named like PostgreSQL's system columns", async () => {
    const lab = await EngineLab.open(files(`select max(cmax${_}) as xmax from reading`), kind);
    expect((await lab.sync()).problems).toEqual([]);
    const all = `cmax${_}, cmax_2, cmin${_}, xmin${_}, xmax${_}, tableoid${_}`;
    expect(await lab.query(`select ${all} from reading where ctid${_} = 1`)).toEqual([[3.5, 1, 2, 3, 4, 5]]);
    expect(await lab.query(`select xmax${_} from peak`)).toEqual([[4.5]]);
    expect(await lab.query(`select label from mafw_column where column_name = 'cmax${_}'`)).toEqual([["Cmax"]]);

    const second = `select id from reading where ctid${_} = 2`;
    const before = await lab.query(second);
    lab.write("raw/pk.csv", "CTID,Cmax\n2,6.5\n3,1.5\n");
    expect((await lab.sync()).problems).toEqual([]);
    expect(await lab.query(second)).toEqual(before);
    expect(await lab.query(`select xmax${_} from peak`)).toEqual([[6.5]]);
  });

  test.runIf(kind.name === "postgresql")("SQL that would read the system column instead is refused", async () => {
    const lab = await EngineLab.open(files("select Cmax from reading"), kind);
    expect((await lab.sync()).problems).toMatchObject([{ message: expect.stringContaining("Write cmax_ in the SQL") }]);
  });

  test.runIf(kind.name === "postgresql")("a record's property may have such a name", async () => {
    const lab = await EngineLab.open({ ...project(), "data/a/README.md": readme("Cmax: high") }, kind);
    expect((await lab.sync()).problems).toEqual([]);
    expect(await lab.query("select cmax_ from run where name = 'a'")).toEqual([["high"]]);
  });
});
