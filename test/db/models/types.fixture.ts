// Checked by the compiler in types.e2e.test.ts, and never run.
import { and, type Database, defineModel, field, OrphanFile, or, type RowOf, switchedOn, typedQueries } from "mafw";

declare const database: Database;
const same = <A, B>(_: (<T>() => T extends A ? 1 : 2) extends <T>() => T extends B ? 1 : 2 ? true : false) => {};

const Sample = defineModel("Sample", {
  name: field.text({ unique: true }),
  mass: field.real({ nullable: true }),
  good: field.boolean({ default: true }),
  made: field.datetime({ default: () => new Date() }),
  tags: field.json<string[]>(),
});
same<
  RowOf<typeof Sample>,
  { id: number; name: string; mass: number | null; good: boolean; made: Date; tags: string[] }
>(true);

const simulated = { prefix: "sim", removeFiles: true } as const;
const Method = defineModel("ADCMethod2B", { name: field.text({ primaryKey: true }) }, simulated);
const Fit = defineModel(
  "Fit",
  { sample_id: field.references(Sample), method: field.references(Method), plots: field.fileList() },
  { primaryKey: ["sample_id", "method"], indexes: [{ columns: ["plots"] }] },
);
same<RowOf<typeof Fit>, { sample_id: number; method: string; plots: string[] }>(true);
const Note = defineModel(
  "Note",
  { sample_id: field.integer(), method: field.text(), text: field.text() },
  { table: "notes", foreignKeys: [{ columns: ["sample_id", "method"], table: Fit }] },
);
Note.encode({ text: "the engine fills in the key" });

const samples = Sample.in(database);
await samples.save({ ...(await samples.create({ name: "a", tags: [] })), mass: 1 });
await samples.all({ name: ["a", "b"], mass: null });
await OrphanFile.in(database).create({ filenames: ["a"] });
Sample.on("postSave", (row, store) => Fit.in(store).count({ sample_id: row.id }));
Sample.trigger("t", { time: "after", action: "update", updateColumns: ["mass"], uses: [Note] })
  .when(
    or(
      "1 = 1",
      and(switchedOn("UPDATE"), ({ db }) => db.selectFrom("notes").select("id")),
    ),
  )
  .run(({ db, sql }) => db.deleteFrom("notes").where("sample_id", "=", sql<number>`OLD.id`));

const db = await typedQueries(database, [Sample, Method, Fit]);
const rows = await db.selectFrom("fit").innerJoin("sample", "id", "sample_id").select(["mass", "good"]).execute();
same<typeof rows, { mass: number | null; good: 0 | 1 }[]>(true);
db.selectFrom("sim_adc_method2_b").select("name");
db.insertInto("sample").values({ name: "a", tags: "[]" });

// @ts-expect-error a misspelt column
samples.create({ name: "a", tags: [], mas: 1 });
// @ts-expect-error a missing column
samples.create({ tags: [] });
// @ts-expect-error a wrong type
samples.update({}, { mass: "1" });
// @ts-expect-error a misspelt column
samples.all({ nmae: "a" });
// @ts-expect-error a misspelt column
db.selectFrom("sample").select("mas");
// @ts-expect-error a misspelt table
db.selectFrom("samples");
// @ts-expect-error a misspelt column
defineModel("A", { a: field.text() }, { primaryKey: ["b"] });
// @ts-expect-error a misspelt column
defineModel("A", { a: field.text() }, { indexes: [{ columns: ["b"] }] });
// @ts-expect-error a misspelt column
defineModel("A", { a: field.integer() }, { foreignKeys: [{ columns: ["b"], table: Sample }] });
// @ts-expect-error a misspelt column
defineModel("A", { a: field.text() }, { defaultRows: [{ id: 1, b: "" }] });
// @ts-expect-error a misspelt option
defineModel("A", {}, { removeFile: true });
// @ts-expect-error a misspelt column
Sample.trigger("u", { time: "after", action: "update", updateColumns: ["mas"] });
