import { describe, expect, test } from "vitest";
import { postgresqlIn } from "../../support/databases.js";
import { EngineLab } from "../../support/engine-lab.js";
import { connect, table } from "./fresh.js";

const steering = `processors_to_run = ["Importer", "TableReader", "Query"]
Importer = { input_folder = "raw" }
TableReader = { for_each = "input_file", table = "reading" }
Query = { table = "peak", sql = "select max(v) as v from reading", units = { v = "Ω" } }
`;
const stored = "select filename, note from reading join input_file f on f.id = input_file_id order by v";
const lacks = (character: string) => expect.stringContaining(`The database's encoding, WIN1252, has no "${character}"`);
const win1252 = postgresqlIn("WIN1252");

describe.skipIf(!win1252.available)("postgresql in another encoding than UTF8", () => {
  test("a name, value or header that it cannot hold fails its own file, by name and character", async () => {
    const lab = await EngineLab.open(
      {
        "lab.toml": steering,
        "raw/café.csv": "v,note\n1,5 €\n",
        "raw/Δt.csv": "v,note\n2,a\n",
        "raw/value.csv": `v,note\n${"3,温\n".repeat(20)}`,
        "raw/header.csv": "v,λ\n4,1\n",
      },
      win1252,
    );
    const problems = [
      { item: "header.csv", state: "failed", message: lacks("λ") },
      { item: "value.csv", state: "failed", message: lacks("温") },
      { item: "Δt.csv", state: "failed", message: lacks("Δ") },
    ];
    const sorted = (report: { problems: readonly { item?: string }[] }) =>
      report.problems.toSorted((a, b) => (`${a.item}` < `${b.item}` ? -1 : 1));
    expect(sorted(await lab.sync())).toMatchObject(problems);
    expect(sorted(await lab.status())).toMatchObject(problems);
    expect(await lab.query(stored)).toEqual([["café.csv", "5 €"]]);
    expect(await lab.query("select unit from mafw_column where table_name = 'peak'")).toEqual([["Ω"]]);

    lab.move("raw/Δt.csv", "raw/dt.csv");
    lab.move("raw/café.csv", "raw/καφέ.csv");
    for (const name of ["value", "header"]) lab.remove(`raw/${name}.csv`);
    expect((await lab.sync()).problems).toMatchObject([{ item: "καφέ.csv", message: lacks("κ") }]);
    expect(await lab.query(stored)).toEqual([["dt.csv", "a"]]);
    lab.remove("raw/καφέ.csv");
    expect((await lab.sync()).code).toBe(0);
    await lab.ran();
    await lab.sync();
    expect(await lab.ran()).toEqual([]);
  });

  test.each(["LATIN1", "EUC_JP", "SQL_ASCII"])("in %s, mafw's own tables give back any text", async (encoding) => {
    const created = await postgresqlIn(encoding).create("");
    const db = await connect(created.settings);
    const texts = ["é", "温度", "Δ…😀", "\x1aU+0041;", ...Array.from({ length: 20 }, (_, at) => `Ω${at}`)];
    try {
      await db.ensureTable(table("mafw_texts", { text: "text" }));
      const rows = texts.map((text) => [text]);
      await db.transaction(() => db.insert("mafw_texts", ["text"], rows));
      expect(await db.values("select text from mafw_texts order by id")).toEqual(rows);
      expect(await db.values("select id from mafw_texts where text = ?", ["Δ…😀"])).toEqual([[3]]);
    } finally {
      await created.drop();
    }
  });
});
