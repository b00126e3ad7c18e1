import { sql } from "kysely";
import { expect, test, vi } from "vitest";
import { field } from "../../../src/db/models/fields.js";
import { defineModel } from "../../../src/db/models/model.js";
import { ensureStandardTables, TriggerStatus } from "../../../src/db/models/standard-tables.js";
import { typedQueries } from "../../../src/db/models/typed-queries.js";
import { checksumFile } from "../../../src/util/checksum.js";
import { onEachDatabase } from "./support.js";

const Sample = defineModel("Sample", {
  name: field.text({ unique: true }),
  mass: field.real({ nullable: true }),
  good: field.boolean({ default: true }),
});
const Scan = defineModel("Scan", { sample_id: field.references(Sample), depth: field.integer() });

onEachDatabase((open) => {
  test("every kind of field comes back as it went in, under awkward names", async () => {
    const lab = await open();
    const All = defineModel(
      "All",
      {
        select: field.integer(),
        big: field.bigint(),
        'say "what?"': field.text(),
        constructor: field.real({ nullable: true }),
        flag: field.boolean(),
        day: field.date(),
        at: field.datetime(),
        bytes: field.blob(),
        settings: field.json(),
        files: field.fileList(),
        url: field.custom({ kind: "text", expects: "a URL", encode: String, decode: (text) => new URL(text) }),
      },
      { table: "order by", register: false },
    );
    const values = {
      select: -3,
      big: 2n ** 62n + 1n,
      'say "what?"': "it's \\ 😀",
      flag: false,
      day: "2024-02-29",
      at: new Date("2024-11-24T22:13:38.248Z"),
      bytes: Buffer.from([0, 255]),
      settings: { gain: [1, null] },
      files: ["a;b", "c"],
      url: new URL("file:///x"),
    };
    await All.ensure(lab.database);
    expect(await All.in(lab).create(values)).toEqual({ id: 1, constructor: null, ...values });
    expect(await All.in(lab).count({ 'say "what?"': "it's \\ 😀", flag: false, files: ["a;b", "c"] })).toBe(1);
  });

  test("a time without a zone counts as UTC, whatever the machine's zone, and `where` finds it", async () => {
    vi.stubEnv("TZ", "Europe/Berlin");
    expect(new Date(0).getHours()).toBe(1);
    const lab = await open();
    const Shot = defineModel("Shot", { taken: field.datetime() }, { register: false });
    await Shot.ensure(lab.database);
    const shots = Shot.in(lab);
    // Berlin's clocks skipped that half past two.
    await shots.insertMany([{ taken: "2025-03-30T02:30:00" }, { taken: "2025-03-14T11:15:00+01:00" }]);
    expect(lab.shell("select taken from shot order by id")).toBe("2025-03-30T02:30:00.000Z\n2025-03-14T10:15:00.000Z");

    const others = [
      "2025-03-14T10:15:00",
      "2025-03-14 10:15:00",
      "2025-03-14T10:15:00.250",
      "2025-03-14 10:15:00.250000",
      "2025-03-14",
    ];
    lab.shell(`insert into shot (taken) values ${others.map((time) => `('${time}')`).join(", ")}`);
    const idsAt = async (time) => (await shots.all({ taken: new Date(time) })).map(({ id }) => id);
    expect(await idsAt("2025-03-14T10:15:00Z")).toEqual([2, 3, 4]);
    expect(await idsAt("2025-03-14T10:15:00.250Z")).toEqual([5, 6]);
    expect(await idsAt("2025-03-14T00:00:00Z")).toEqual([7]);
    expect((await shots.all()).map(({ taken }) => taken.getUTCHours())).toEqual([2, 10, 10, 10, 10, 10, 0]);
  });

  test("a time as mafw 0.1.0 stored it is the same instant in any zone", async () => {
    const lab = await open();
    const Shot = defineModel("Shot", { taken: field.datetime() }, { register: false });
    await Shot.ensure(lab.database);
    lab.shell("insert into shot (taken) values ('2025-03-14T09:15:00.250Z')");
    const taken = new Date(Date.UTC(2025, 2, 14, 9, 15, 0, 250));
    for (const zone of ["Europe/Berlin", "America/Denver"]) {
      vi.stubEnv("TZ", zone);
      expect(await Shot.in(lab).all({ taken })).toEqual([{ id: 1, taken }]);
    }
  });

  test("upserts keep ids, children and the columns that were not given", async () => {
    const lab = await open();
    await Scan.ensure(lab.database);
    const samples = Sample.in(lab);
    await samples.upsert({ id: 1, name: "a", mass: 5 });
    await Scan.in(lab).create({ sample_id: 1, depth: 3 });
    await samples.upsertMany([{ id: 1, name: "b" }, { name: "c" }, { name: "d", mass: 1 }]);
    await samples.upsert({ name: "c", mass: 7 }, { on: ["name"] });
    expect(lab.shell("select id, name, cast(mass as integer) from sample order by id")).toBe("1|b|5\n2|c|7\n3|d|1");
    expect(await Scan.in(lab).count()).toBe(1);
    await expect(samples.insertMany([{ name: "e" }, { name: "b", mass: 1 }])).rejects.toThrow();
    await expect(samples.delete({ name: undefined })).rejects.toThrow("not undefined");
    await expect(Scan.in(lab).create({ depth: 1 })).rejects.toThrow("Scan.sample_id needs a value.");
    expect(await samples.update({ name: ["b", "c"] }, { mass: null })).toBe(2);
    expect((await samples.all({ mass: null })).map(({ name }) => name)).toEqual(["b", "c"]);
    expect([await samples.count({ name: [] }), await samples.count()]).toEqual([0, 3]);
  });

  test("single rows send signals and bulk writes do not", async () => {
    const lab = await open();
    const MyTable = defineModel("MyTable", { integer: field.integer(), float_num: field.real() });
    const Target = defineModel("Target", { id: field.references(MyTable, { primaryKey: true }), half: field.real() });
    await Target.ensure(lab.database);
    const heard = [];
    for (const signal of ["preInit", "preSave", "postSave", "preDelete", "postDelete"]) {
      MyTable.on(signal, (_, event) => heard.push(signal + (event?.created ? " new" : "")));
    }
    const disconnect = MyTable.on("postSave", (row, store) =>
      Target.in(store).upsert({ id: row.id, half: row.float_num / 2 }),
    );
    const rows = MyTable.in(lab);
    const row = await rows.create({ integer: 20, float_num: 32.16 });
    await rows.insertMany(Array.from({ length: 100 }, (_, integer) => ({ integer, float_num: 1 })));
    expect([await rows.count(), await Target.in(lab).all()]).toEqual([101, [{ id: 1, half: 16.08 }]]);
    disconnect();
    await rows.remove(await rows.save({ ...row, float_num: 2 }));
    expect(heard.join()).toBe("preInit,preSave new,postSave new,preSave,postSave,preDelete,postDelete");
    expect(await Target.in(lab).count()).toBe(0);

    MyTable.on("postSave", () => Promise.reject(new Error("no")));
    await expect(rows.save({ integer: 1, float_num: 1 })).rejects.toThrow("no");
    expect(await rows.count()).toBe(100);
  });

  test("a delete cascades through composite keys", async () => {
    const lab = await open();
    const Image = defineModel("Image", { sample_id: field.references(Sample) });
    const Method = defineModel("Method", { name: field.text({ primaryKey: true }) });
    const primaryKey = ["image_id", "method"];
    const Calibrated = defineModel(
      "Calibrated",
      { image_id: field.references(Image), method: field.references(Method) },
      { primaryKey },
    );
    const Colored = defineModel(
      "Colored",
      { image_id: field.integer(), method: field.text(), red: field.real() },
      { primaryKey, foreignKeys: [{ columns: primaryKey, table: Calibrated }] },
    );
    await Colored.ensure(lab.database);
    await Sample.in(lab).insertMany([{ name: "a" }, { name: "b" }]);
    await Image.in(lab).insertMany([{ sample_id: 1 }, { sample_id: 2 }]);
    await Method.in(lab).insertMany([{ name: "x" }, { name: "y" }]);
    const db = await typedQueries(lab.database, [Image, Method]);
    const pairs = await db.selectFrom(["image", "method"]).select(["image.id as image_id", "name as method"]).execute();
    await Calibrated.in(lab).insertMany(pairs);
    for (const pair of pairs) await Colored.in(lab).save({ ...pair, red: 1 });
    await expect(Colored.in(lab).create({ image_id: 1, method: "z", red: 1 })).rejects.toThrow(/foreign key/i);
    await Sample.in(lab).delete({ name: "a" });
    await Method.in(lab).delete({ name: "x" });
    expect(await Colored.in(lab).all()).toEqual([{ image_id: 2, method: "y", red: 1 }]);
  });

  test("a row becomes a tree of objects", async () => {
    const lab = await open();
    await Scan.ensure(lab.database);
    const sample = await Sample.in(lab).create({ name: "a" });
    const scan = await Scan.in(lab).create({ sample_id: sample.id, depth: 3 });
    expect(await Scan.in(lab).toObject(scan, { exclude: ["id"] })).toEqual({ sample_id: sample, depth: 3 });
    expect(await Scan.in(lab).toObject(scan, { recurse: false })).toEqual(scan);
    expect(await Sample.in(lab).toObject(sample, { only: ["name"], backrefs: true })).toEqual({
      name: "a",
      scan: [scan],
    });
  });

  test("checksums follow their files", async () => {
    const lab = await open();
    const File = defineModel("File", {
      name: field.fileName({ checksum: "digest" }),
      digest: field.checksum(),
      both: field.checksum({ nullable: true }),
    });
    await File.ensure(lab.database);
    const [a, b] = [lab.write("a.dat", "1"), lab.write("b.dat", "2")];
    const row = await File.in(lab).create({ name: "a.dat", both: [a, b] });
    expect(row).toMatchObject({ digest: checksumFile(a), both: checksumFile(lab.write("ab", "12")) });
    expect((await File.in(lab).save({ ...row, name: b })).digest).toBe(checksumFile(b));
    await expect(File.in(lab).create({ name: "c.dat" })).rejects.toThrow(/File.digest .*c.dat does not exist/);
  });

  test("typed queries share the connection and its transactions", async () => {
    const lab = await open();
    await Sample.ensure(lab.database);
    const db = await typedQueries(lab.database, [Sample]);
    await db.transaction().execute(async (trx) => {
      await trx.insertInto("sample").values({ name: "what?", good: false }).execute();
      await Sample.in(lab).create({ name: "b" });
    });
    const failing = db.transaction().execute(async (trx) => {
      expect((await trx.deleteFrom("sample").executeTakeFirst()).numDeletedRows).toBe(2n);
      throw new Error("undo");
    });
    await expect(failing).rejects.toThrow("undo");
    expect(await db.selectFrom("sample").select("name").where("good", "=", 0).execute()).toEqual([{ name: "what?" }]);
    expect((await sql`select count(*) as n from sample where id > ${0}`.execute(db)).rows).toEqual([{ n: 2 }]);
  });

  test("a model with data gains columns, keeps dropped ones and refuses to lose values", async () => {
    const lab = await open();
    const version = (fields) => defineModel("Run", fields, { register: false });
    await version({ label: field.text(), old: field.integer() }).ensure(lab.database);
    lab.shell("insert into run (label, old) values ('4K', 7)");
    const next = version({ label: field.text({ unique: true }), gain: field.integer({ default: 2 }) });
    await next.ensure(lab.database);
    await next.in(lab).create({ label: "77K" });
    await expect(version({ label: field.integer() }).ensure(lab.database)).rejects.toThrow(/"label".*"4K".*Keep/);
    expect(lab.shell("select label, old, gain from run order by id")).toBe("4K|7|2\n77K||2");
  });

  test("a model may opt out of creation", async () => {
    const lab = await open();
    const Manual = defineModel("Manual", {}, { autoCreate: false });
    await Manual.ensure(lab.database);
    expect((await lab.database.describe()).tables.size).toBe(0);
    await Manual.in(lab).createTable();
    expect(await Manual.in(lab).create({})).toEqual({ id: 1 });
  });

  test("standard tables are made and reset, and left alone when they are right", async () => {
    const lab = await open();
    const Unit = defineModel(
      "Unit",
      {
        symbol: field.text({ primaryKey: true }),
        factor: field.real(),
        since: field.datetime({ default: () => new Date() }),
      },
      { standard: true, prefix: "std", defaultRows: [{ symbol: "mV", factor: 0.001 }] },
    );
    await ensureStandardTables(lab.database, [Unit, Sample]);
    const { tables } = await lab.database.describe();
    expect([...tables.keys()].sort()).toEqual(["orphan_file", "plotter_output", "std_unit", "trigger_status"]);
    lab.shell("update trigger_status set status = 0; update std_unit set factor = 5");
    await ensureStandardTables(lab.database, [Unit]);
    expect((await TriggerStatus.in(lab).all()).map(Object.values).join(" ")).toBe(
      "1,DELETE,1 2,INSERT,1 3,UPDATE,1 4,DELETE_FILES,1",
    );
    expect(await Unit.in(lab).count({ factor: 0.001 })).toBe(1);
    await ensureStandardTables(await lab.connect({ readOnly: true }), [Unit]);
  });
});
