import { expect, test } from "vitest";
import { field } from "../../src/db/models/fields.js";
import { defineModel } from "../../src/db/models/model.js";
import { listTriggers } from "../../src/db/triggers/stored-triggers.js";
import { Trigger } from "../../src/db/triggers/trigger.js";
import { SQLScriptRunner } from "../../src/library/sql-script-runner.js";
import { TableCreator } from "../../src/library/table-creator.js";
import { TriggerRefresher } from "../../src/library/trigger-refresher.js";
import { onEachDatabase } from "../db/models/support.js";

const Run = defineModel("Run", { n: field.integer() }, { prefix: "data" });
const Figure = defineModel(
  "Figure",
  { run_id: field.references(Run), png: field.fileName() },
  { prefix: "plot", removeFiles: true },
);
const models = [
  Figure,
  Run,
  defineModel("Manual", {}, { autoCreate: false }),
  defineModel("Base", {}, { register: false }),
];

const execute = async (Kind, { database, folder, log }, params = {}, given = models) =>
  new Kind({ database, folder, log, params, models: given }).execute();
const tablesOf = async ({ database }) => [...(await database.describe()).tables.keys()].sort().join(" ");
const triggersOf = async ({ database }) => (await listTriggers(database)).map(({ name }) => name).sort();

onEachDatabase((open, engine) => {
  test("TableCreator creates what is asked for", async () => {
    const lab = await open();
    await execute(TableCreator, lab, { apply_only_to_prefix: ["data"] });
    expect(await tablesOf(lab)).toBe("data_run");
    const wider = [defineModel("Run", { n: field.integer(), m: field.integer() }, { prefix: "data", register: true })];
    await execute(TableCreator, lab, { soft_recreate: false }, [Figure, ...wider]);
    expect(() => lab.shell("select m from data_run")).toThrow();
    await execute(TableCreator, lab, {}, [...models.slice(2), ...wider]);
    expect(lab.shell("select count(m) from data_run")).toBe("0");
    expect(await tablesOf(lab)).toBe("data_run orphan_file plot_figure plotter_output trigger_status");
  });

  test("TableCreator drops only when told to, and only what nothing else needs", async () => {
    const lab = await open();
    const force = { force_recreate: true, confirm: false };
    const counts = () => lab.shell("select (select count(*) from data_run), (select count(*) from plot_figure)");
    await execute(TableCreator, lab);
    lab.shell("insert into data_run (n) values (1); insert into plot_figure (run_id, png) values (1, 'a')");
    expect(await execute(TableCreator, lab, { force_recreate: true })).toBe("aborted");
    await expect(execute(TableCreator, lab, { ...force, soft_recreate: true })).rejects.toThrow("both");
    await expect(execute(TableCreator, lab, { ...force, apply_only_to_prefix: ["data"] })).rejects.toThrow(
      "plot_figure",
    );
    expect(counts()).toBe("1|1");
    await execute(TableCreator, lab, { ...force, apply_only_to_prefix: ["plot_"] });
    expect(counts()).toBe("1|0");
    const before = await triggersOf(lab);
    await execute(TableCreator, lab, force);
    expect([counts(), lab.shell("select count(*) from trigger_status")]).toEqual(["0|0", "4"]);
    expect(await triggersOf(lab)).toEqual(before);
  });

  test("TriggerRefresher rebuilds the models' triggers and never touches the change log's", async () => {
    const lab = await open();
    await execute(TableCreator, lab);
    await lab.database.captureChanges("data_run", ["id"]);
    const all = await triggersOf(lab);
    const options = { time: "before", action: "delete", table: Figure };
    await new Trigger("plot_figure_delete_files", options).drop(lab.database);
    await new Trigger("stray", options).run("delete from orphan_file").create(lab.database);
    expect(await execute(TriggerRefresher, lab, { unknown_triggers: "abort" })).toBe("aborted");
    expect(await triggersOf(lab)).not.toContain("plot_figure_delete_files");
    await execute(TriggerRefresher, lab);
    expect(await triggersOf(lab)).toEqual([...all, "stray"]);
    expect(lab.warnings.at(-1)).toMatch(/kept .*stray on plot_figure/);
    await execute(TriggerRefresher, lab, { unknown_triggers: "drop" });
    expect(await triggersOf(lab)).toEqual(all);
  });

  const body = "insert into log values ('one;'); insert into log values (NEW.x);";
  const trigger =
    {
      postgresql: `create function f() returns trigger language plpgsql as $$ begin ${body} return NEW; end $$;
      create trigger t after insert on a for each row execute function f();`,
    }[engine] ?? `create trigger t after insert on a for each row begin ${body} end;`;

  test("SQLScriptRunner runs scripts with trigger bodies, a transaction each", async () => {
    const lab = await open();
    lab.write("1.sql", `\ufeffBEGIN;\r\ncreate table a (x text); create table log (x text);\r\n${trigger}\r\nCOMMIT;`);
    lab.write("2.sql", "-- old line ends\r/* ; */ insert into a values ('/* ? */;'); select * from a");
    lab.write("empty.sql", "-- nothing");
    lab.write("bad.sql", "create table b (x text);\ndelete from log;\n\ninsert into nowhere values (1);");
    await expect(execute(SQLScriptRunner, lab, { sql_files: ["1.sql", "absent.sql"] })).rejects.toThrow("absent.sql");
    expect(await tablesOf(lab)).toBe("");
    const run = execute(SQLScriptRunner, lab, { sql_files: ["1.sql", "empty.sql", "2.sql", "bad.sql"] });
    await expect(run).rejects.toThrow(engine === "mysql" ? /bad.sql:4: .*up to line 1 stays/ : /bad.sql:4: .*Nothing/);
    expect(lab.shell("select x from log order by x")).toBe("/* ? */;\none;");
    expect(await tablesOf(lab)).toBe(engine === "mysql" ? "a b log" : "a log");
    expect(lab.warnings).toEqual([expect.stringContaining("empty.sql holds no SQL")]);
    if (engine !== "mysql")
      await execute(SQLScriptRunner, lab, { sql_files: [lab.write("v.sql", "vacuum; analyze;")] });
  });
});
