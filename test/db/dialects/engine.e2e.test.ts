import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { capacities, cells, log, withoutPlot } from "../../support/cells.js";
import { databases } from "../../support/databases.js";
import { projectRoot } from "../../support/lab.js";
import { QuickLab } from "../../support/quick-lab.js";
import { connect, onEach } from "./fresh.js";

const rowsOf = (cell: number) => `input_file_id = (select id from input_file where cell = ${cell})`;
const fresh = [
  ["c1_10C.csv", 4.1],
  ["c2_20C.csv", 4.2],
  ["c3_30C.csv", 4.3],
];

onEach(databases, (kind) => {
  async function watched(toml = withoutPlot) {
    const lab = await QuickLab.open(cells(toml), kind);
    const run = await lab.watch();
    await lab.settled();
    await lab.ran();
    const capacity = (at: number) => expect.poll(async () => (await lab.query(capacities))[at]?.[1]);
    return { lab, run, capacity };
  }

  test("an outside UPDATE or DELETE under watch reruns just what depends on it", async () => {
    // No rescan comes to the rescue.
    const { lab, capacity } = await watched(`${withoutPlot}[Watch]\nsettle = 0\nrescan = 86400\n`);
    lab.database.shell(`update reading set ahaccu = -9 where ${rowsOf(2)}`);
    await capacity(1).toBe(9);
    expect(await lab.ran()).toEqual(["Query#capacity processed c2_20C.csv"]);

    lab.database.shell(`delete from reading where row_index = 0 and ${rowsOf(2)}`);
    await expect.poll(() => lab.query(`select ahaccu from reading where ${rowsOf(2)}`)).toHaveLength(2);
    await lab.settled();
    // The other row's correction outlives the rerun.
    await capacity(1).toBe(9);
    expect([...new Set(await lab.ran())]).toEqual([
      "Query#capacity processed c2_20C.csv",
      "TableReader processed c2_20C.csv",
    ]);

    lab.database.shell("delete from input_file where cell = 3");
    await expect.poll(() => lab.query(capacities)).toEqual([fresh[0], [fresh[1][0], 9], fresh[2]]);
    await lab.settled();
    expect((await lab.ran()).filter((event) => /c[12]_/.test(event))).toEqual([]);
    expect(await lab.query("select count(*) from reading")).toEqual([[6]]);
  });

  test.skipIf(kind.name === "sqlite")("two writers that commit out of order both count", async () => {
    const { lab, capacity } = await watched(`${withoutPlot}[Watch]\nsettle = 0\nrescan = 86400\n`);
    const slow = await connect(lab.database.settings);
    await slow.transaction(async () => {
      await slow.run(`update reading set ahaccu = -7 where ${rowsOf(1)}`);
      lab.database.shell(`update reading set ahaccu = -8 where ${rowsOf(2)}`);
      await capacity(1).toBe(8);
      expect(await lab.ran()).toEqual(["Query#capacity processed c2_20C.csv"]);
    });
    await capacity(0).toBe(7);
    expect(await lab.ran()).toEqual(["Query#capacity processed c1_10C.csv"]);
  });

  test("truncated and dropped tables are filled again under watch", async () => {
    const { lab, run } = await watched(`${withoutPlot}[Watch]\nsettle = 0\nrescan = 0.3\n`);
    const wipes = {
      sqlite: ["drop table reading", "drop table input_file"],
      postgresql: [
        "truncate reading",
        "truncate input_file restart identity cascade",
        "drop table reading",
        "drop table input_file cascade",
      ],
      mysql: [
        "truncate reading",
        "set foreign_key_checks = 0; truncate input_file",
        "drop table reading",
        "set foreign_key_checks = 0; drop table input_file",
      ],
    }[kind.name];
    const state = async () => [await lab.query(capacities), await lab.query("select count(*) from reading")];
    for (const sql of wipes) {
      lab.database.shell(sql);
      await expect.poll(state, { message: sql }).toEqual([fresh, [[6]]]);
      await lab.settled();
    }
    expect(await state()).toEqual([fresh, [[6]]]);
    expect(run.child.exitCode).toBeNull();
  });

  test("a path too long for a key stops only its own file", async () => {
    const long = `${`${"x".repeat(200)}/`.repeat(4)}c4_40C.csv`;
    const lab = await QuickLab.open({ ...cells(withoutPlot), [`raw/${long}`]: log(4.4) }, kind);
    await lab.sync();
    expect(await lab.query(capacities)).toEqual(kind.name === "sqlite" ? [...fresh, [long, 4.4]] : fresh);
    expect((await lab.status()).problems).toMatchObject(
      kind.name === "sqlite" ? [] : [{ message: expect.stringMatching(/long/) }],
    );
  });

  test.skipIf(kind.name === "sqlite")("a database that does not exist is one line", async () => {
    const lab = await QuickLab.open(cells(withoutPlot), kind);
    const url = new URL(`${lab.database.url}_absent`);
    url.password ||= "hunter2";
    lab.edit("lab.toml", lab.database.url as string, url.href);
    const { code, stdout, stderr } = await lab.mafw("sync", "lab.toml");
    expect([code, stdout]).toEqual([1, ""]);
    expect(stderr).toMatch(/^.*Cannot connect to \S+_absent: .*\n$/);
    expect(stderr).not.toContain(url.password);
  });
});

const data = join(projectRoot, "../shared/data/battery-rate-tests");
const example = (name: string) => readFileSync(join(projectRoot, "examples/battery", name), "utf8");

async function batteryRows(kind: (typeof databases)[number]) {
  const lab = await QuickLab.open({ "lab.toml": example("lab.toml"), "names.toml": example("names.toml") }, kind);
  lab.env = { BATTERY_DATA: data };
  expect(await lab.sync()).toMatchObject({ code: 0 });
  const db = await connect(lab.database.settings, { readOnly: true });
  const lines = async (table: string, order: string) => {
    const rows = await db.all(
      `select t.*, f.* from ${table} t join input_file f on f.id = input_file_id order by ${order}`,
    );
    // Ids, and the order in which columns were added, depend on which file was read first.
    return rows.map(({ id: _, input_file_id: __, ...row }) => JSON.stringify(row, Object.keys(row).sort()));
  };
  return [...(await lines("capacity", "filename")), ...(await lines("reading", "filename, row_index"))];
}

const servers = databases.slice(1).filter(({ available }) => available);
test.skipIf(!existsSync(data) || servers.length === 0)(
  "the battery analysis gives the same rows on every database",
  { timeout: 360_000 },
  async () => {
    const expected = await batteryRows(databases[0]);
    expect(expected).toHaveLength(24 + 46_697);
    for (const kind of servers) {
      const rows = await batteryRows(kind);
      const differing = expected.flatMap((line, at) => (line === rows[at] ? [] : [[kind.name, line, rows[at]]]));
      expect([rows.length, differing.slice(0, 3)]).toEqual([expected.length, []]);
    }
  },
);
