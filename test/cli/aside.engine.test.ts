import { expect, test } from "vitest";
import { QuickLab } from "../support/quick-lab.js";

const steering = `processors_to_run = ["Importer", "TableReader"]
[Importer]
input_folder = "raw"
[TableReader]
for_each = "input_file"
table = "reading"
`;
const sheet = "name,mass\nA,1\nB,2\n";

test("what is set aside is listed in three ways, and what is discarded does not come back", async () => {
  const lab = await QuickLab.open({ "lab.toml": steering, "raw/a.csv": sheet, "raw/z.csv": "name,mass\nZ,9\n" });
  const aside = (command: string, ...args: string[]) => lab.mafw("aside", command, "lab.toml", ...args);
  await lab.sync();
  expect(await aside("list")).toMatchObject({ code: 0, stdout: "Nothing is set aside.\n" });
  lab.database.shell(`alter table reading add column note text;
    update reading set note = '=1+1' where name = 'A'; update reading set note = 'dirty' where name = 'B';`);
  lab.remove("raw/a.csv");
  await lab.sync();

  expect((await aside("list")).stdout).toMatch(/reading \(a\.csv\): note = "dirty", in the row with .*name = "B"/);
  const csv = (await aside("list", "--csv")).stdout;
  expect(csv).toContain("id,kind,table,item,set_aside_at,column,value,row");
  expect(csv).toContain("'=1+1");
  const { entries } = JSON.parse((await aside("list", "--json")).stdout);
  expect(entries).toMatchObject([
    { kind: "value", column: "note", value: "=1+1" },
    { kind: "value", column: "note", value: "dirty" },
  ]);

  for (const args of [[], ["one"], ["1", "--all"], ["999"]])
    expect(await aside("discard", ...args), args.join(" ")).toMatchObject({ code: 1, stdout: "" });
  expect(await aside("discard", String(entries[0].id))).toMatchObject({ code: 0, stdout: "Discarded 1 entry.\n" });
  lab.write("raw/a.csv", sheet);
  await lab.sync();
  expect(await lab.query("select name, note from reading where note is not null")).toEqual([["B", "dirty"]]);
});
