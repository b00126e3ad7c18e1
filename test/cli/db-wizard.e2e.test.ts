import { describe, expect, test } from "vitest";
import { databases } from "../support/databases.js";
import { QuickLab } from "../support/quick-lab.js";
import { typeCheck } from "../support/type-check.js";

const schema = (id) => `
create table "sample" ("id" ${id}, "name" varchar(20) not null unique, "good" boolean not null default true,
  "made" timestamp not null default current_timestamp, "parent" integer, foreign key ("parent") references "sample" ("id"));
create table "method" ("name" varchar(8) primary key, "gain" double precision default 1.5);
create table "calibrated" ("sample_id" integer not null, "method" varchar(8) not null, "value" double precision,
  primary key ("sample_id", "method"),
  foreign key ("sample_id") references "sample" ("id") on delete cascade, foreign key ("method") references "method" ("name"));
create table "2nd ""Colored"" image" ("sample_id" integer not null, "method" varchar(8) not null, "it's red" integer,
  primary key ("method", "sample_id"),
  foreign key ("sample_id", "method") references "calibrated" ("sample_id", "method") on delete cascade);
create table "note" ("text" text);
create view "overview" as select s."name", 2 * c."value" as "twice" from "sample" s join "calibrated" c on c."sample_id" = s."id";
insert into "sample" ("name") values ('quartz');
insert into "method" ("name") values ('lin');
insert into "calibrated" values (1, 'lin', 1.25);
insert into "2nd ""Colored"" image" values (1, 'lin', 7);`;
const ids = {
  sqlite: "integer primary key",
  postgresql: "serial primary key",
  mysql: "integer auto_increment primary key",
};

const reader = `
import { Processor, typedQueries } from "mafw";
import { Calibrated, Note, Overview, Sample, Table2ndColoredImage } from "./models.js";
export * from "./models.js";

export class Read extends Processor {
  override async process(): Promise<void> {
    const db = await typedQueries(this.database, [Calibrated, Table2ndColoredImage]);
    const reds: { "it's red": number | null }[] = await db.selectFrom('2nd "Colored" image').select("it's red").execute();
    const view: { name: string | null; twice: number | null }[] = await Overview.in(this).all();
    const { id, good, made } = await Sample.in(this).create({ name: "mica", parent: 1 });
    const value = (await Calibrated.in(this).get({ sample_id: 1, method: "lin" }))?.value;
    await Note.in(this).create({ text: JSON.stringify([reds, view, id, good, made.getFullYear() > 2000, value]) });
  }
}`;

for (const kind of databases) {
  describe.skipIf(!kind.available)(kind.name, () => {
    test("the models for composite keys and a view pass the type checker and read their database", async () => {
      const steering = 'plugins = ["./read.ts"]\nprocessors_to_run = ["TableCreator", "Read"]\n';
      const lab = await QuickLab.open({ "lab.toml": steering, "read.ts": reader }, kind);
      lab.database.shell(schema(ids[kind.name]));
      const wizard = await lab.mafw("db", "wizard", lab.database.url ?? "lab.db", "-o", "models.ts", "--with-views");
      expect(wizard).toMatchObject({ code: 0, stderr: "" });
      expect(lab.read("models.ts")).toContain('{ columns: ["sample_id", "method"], table: Calibrated');
      expect(typeCheck(lab.folder)).toEqual({ status: 0, stdout: "" });
      expect((await lab.sync()).problems).toEqual([]);
      const read = JSON.parse(lab.database.shell('select "text" from note'));
      expect(read).toEqual([[{ "it's red": 7 }], [{ name: "quartz", twice: 2.5 }], 2, true, true, 1.25]);
    });

    test.runIf(kind.name === "postgresql")("a database by name, and a schema", async () => {
      const lab = await QuickLab.open({}, kind);
      lab.database.shell(
        'create table here (a text); create schema "Old runs"; create table "Old runs".there (b text)',
      );
      const { host, port, user, database, password } = lab.database.settings;
      const login = Object.entries({ host, port, user, password }).flatMap(([key, value]) =>
        value ? [`--${key}=${value}`] : [],
      );
      const { stdout } = await lab.mafw("db", "wizard", database, ...login, "-s", "Old runs");
      expect(stdout).toBe("Wrote There to my_model.ts.\n");
    });
  });
}
