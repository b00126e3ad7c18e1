import { expect, test } from "vitest";
import { field } from "../../../src/db/models/fields.js";
import { defineModel } from "../../../src/db/models/model.js";
import { OrphanFile, TriggerStatus } from "../../../src/db/models/standard-tables.js";
import { listTriggers } from "../../../src/db/triggers/stored-triggers.js";
import { and, or, switchedOn, Trigger } from "../../../src/db/triggers/trigger.js";
import { withoutTriggers } from "../../../src/db/triggers/without-triggers.js";
import { onEachDatabase } from "./support.js";

const Log = defineModel("Log", { note: field.text() });
const source = () => defineModel("Source", { n: field.integer(), x: field.real({ default: 0 }) });
const onInsert = { time: "after", action: "insert", uses: [Log] };
const note = (text) => `insert into log (note) values ('${text}')`;
const notes = (lab) => lab.shell("select note from log order by id").replaceAll("\n", " ");

onEachDatabase((open, engine) => {
  const insertHalf = "insert into half (id, half) values (NEW.id, NEW.x / 2); -- as in the manual";
  const onHalf = { time: "after", action: "insert" };
  test.each(["standalone", "text", "query"])("the half-value trigger, %s", async (form) => {
    const lab = await open();
    const Source = source();
    const Half = defineModel("Half", { id: field.references(Source, { primaryKey: true }), half: field.real() });
    if (form === "text") Source.trigger("halve", { ...onHalf, uses: [Half] }).run(insertHalf);
    if (form === "query") {
      Source.trigger("halve", { ...onHalf, uses: [Half] }).run(({ db, sql }) =>
        db.insertInto("half").values({ id: sql`NEW.id`, half: sql`NEW.x / ${2}` }),
      );
    }
    await Source.ensure(lab.database);
    const standalone = new Trigger("halve", { ...onHalf, table: Source, uses: [Half] }).run(insertHalf);
    if (form === "standalone") await standalone.create(lab.database);
    await Source.in(lab).insertMany(Array.from({ length: 100 }, (_, n) => ({ n, x: n / 7 })));
    lab.shell("insert into source (n, x) values (1, 3)");
    expect(lab.shell("select count(*) from source s join half h on h.id = s.id and s.x = 2 * h.half")).toBe("101");
    await standalone.drop(lab.database);
    await standalone.drop(lab.database);
    await Source.in(lab).create({ n: 0 });
    expect(await Half.in(lab).count()).toBe(101);
  });

  test("conditions combine, and values stay text", async () => {
    const lab = await open();
    const Source = source();
    const awkward = "it's; \\ ? $$ -- end";
    Source.trigger("odd name?", { ...onInsert, time: "before" })
      .when(
        or(
          "NEW.n = 1",
          and("NEW.n > 5", ({ sql }) => sql`NEW.n -${-1} < ${9}`),
        ),
        "NEW.x = 0 or NEW.x = 2",
      )
      .run(({ db }) => db.insertInto("log").values({ note: awkward }));
    await Source.ensure(lab.database);
    await Source.in(lab).insertMany([{ n: 1 }, { n: 2, x: 2 }, { n: 7 }, { n: 8 }, { n: 1, x: 1 }]);
    expect((await Log.in(lab).all()).map((row) => row.note)).toEqual([awkward, awkward]);
    expect(await Source.in(lab).count()).toBe(5);
  });

  test.each([
    ["update columns", { action: "update", updateColumns: ["n"] }, ["sqlite", "postgresql"], "hit hit"],
    ["statement level", { action: "update", forEach: "statement" }, ["postgresql"], "hit hit"],
    ["truncate", { action: "truncate", forEach: "statement" }, ["postgresql"], "hit"],
    ["instead of", { time: "instead of", action: "delete", table: "seen" }, ["sqlite", "postgresql"], "hit hit"],
  ])("%s works or is refused", async (name, options, able, outcome) => {
    const lab = await open();
    await source().ensure(lab.database);
    lab.shell("create view seen as select * from source; insert into source (n) values (1), (2)");
    const created = new Trigger("t", { ...onInsert, table: "source", ...options })
      .run(note("hit"))
      .create(lab.database);
    if (!able.includes(engine)) return expect(created).rejects.toThrow(/"t" cannot be created: (SQLite|MySQL) /);
    await created;
    const last = { truncate: "truncate source", "instead of": "delete from seen" }[name] ?? "";
    lab.shell(`update source set x = 1; update source set n = n; ${last}`);
    expect(notes(lab)).toBe(outcome);
  });

  test("a model's triggers follow its definition, and a faulty one costs nothing", async () => {
    const lab = await open();
    const using = async (...statements) => {
      const Source = source();
      if (statements.length > 0) Source.trigger("t", onInsert).run(...statements);
      await Source.ensure(lab.database);
    };
    const insert = () => lab.shell("insert into source (n) values (1)");
    await using(note("a"));
    await new Trigger("mine", { ...onInsert, action: "delete", table: "source" }).run(note("x")).create(lab.database);
    insert();
    await using(note("b"), note("c"));
    await expect(using("insert nonsense (")).rejects.toThrow('The trigger "t" on "source" cannot be created');
    insert();
    await using();
    insert();
    expect([notes(lab), lab.shell("select count(*) from source")]).toEqual(["a b c", "3"]);
    expect((await listTriggers(lab.database)).map(({ name }) => name)).toEqual(["mine"]);
  });

  test("switching off nests, ends with an error and is not seen by other connections", async () => {
    const lab = await open();
    const { database } = lab;
    const Source = source();
    Source.trigger("t", onInsert).when(switchedOn("INSERT"), switchedOn("mine")).run(note("on"));
    await Source.ensure(database);
    const other = await lab.connect();
    const insert = () => Source.in(lab).create({ n: 1 });
    await withoutTriggers(database, "INSERT", async () => {
      await withoutTriggers(database, ["INSERT", "UPDATE"], insert);
      await insert();
      expect(await TriggerStatus.in(other).count({ status: 0 })).toBe(0);
    });
    await withoutTriggers(database, "mine", insert);
    await expect(withoutTriggers(database, "INSERT", () => Promise.reject(new Error("stop")))).rejects.toThrow("stop");
    await insert();
    expect([notes(lab), await Source.in(lab).count()]).toEqual(["on", 4]);
  });

  test("deleted rows list their files once, also at the end of a cascade", async () => {
    const lab = await open();
    const Source = source();
    const Fit = defineModel("Fit", { source_id: field.references(Source) });
    const Figure = defineModel(
      "Figure",
      {
        fit_id: field.references(Fit),
        png: field.fileName({ checksum: "checksum" }),
        checksum: field.checksum(),
        extras: field.fileList({ nullable: true }),
      },
      { removeFiles: true },
    );
    await Figure.ensure(lab.database);
    const checksum = "0123456789abcdef";
    for (const [n, png, extras] of [
      [1, "a;b.png", ["x", "y"]],
      [2, "2.png", null],
      [3, "3.png"],
      [4, "4.png"],
    ]) {
      await Source.in(lab).create({ n });
      await Fit.in(lab).create({ source_id: n });
      await Figure.in(lab).create({ fit_id: n, png, checksum, extras });
    }
    lab.shell("delete from figure where id = 1");
    await Source.in(lab).delete({ n: [1, 2] });
    await Fit.in(lab).delete({ id: 3 });
    await withoutTriggers(lab.database, "DELETE_FILES", () => Source.in(lab).delete({}));
    expect((await OrphanFile.in(lab).all()).map((row) => [row.filenames, row.checksum])).toEqual([
      [["a;b.png"], checksum],
      [["x", "y"], "x;y"],
      [["2.png"], checksum],
      [["3.png"], checksum],
    ]);
    await Figure.ensure(await lab.connect({ readOnly: true }));
  });
});

test("a faulty trigger is refused where it is written", () => {
  expect(() => source().trigger("t", { time: "afterwards", action: "insert" })).toThrow("use before, after");
  expect(() => source().trigger("t", { ...onInsert, action: "update", updateColumns: ["m"] })).toThrow('column "m"');
  expect(() => source().trigger("mafw_t", onInsert)).toThrow("another name");
});
