import { cpSync } from "node:fs";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { openDatabase } from "../../src/db/open.js";
import { applyChange, cfood, change, identifiables } from "../crawler/histories.js";
import { databases } from "../support/databases.js";
import type { Lab } from "../support/lab.js";
import { QuickLab } from "../support/quick-lab.js";

const project = {
  "cfood.yml": cfood,
  "ids.yml": identifiables,
  "data/b9/p.json": '{"who": "cy"}',
  "lab.toml": `processors_to_run = ["Crawler", "Query"]
[Crawler]
input_folder = "data"
cfood = "cfood.yml"
identifiables = "ids.yml"
[Query]
for_each = "run"
sql = "select count(*) as readings from reading"
table = "summary"
`,
};
const references = ["runs", "people", "last", "notes", "run", "run_id"];

/** Every table that has rows, with its column types, and with each id replaced by what its record holds. */
async function contents(lab: Lab) {
  const db = await openDatabase(lab.database.settings, { readOnly: true });
  try {
    const tables = [...(await db.describe()).tables.values()].filter(({ name }) =>
      /^(lab|run|person|note|reading|tool|part|summary)$/.test(name),
    );
    const rows = new Map<string, Record<string, unknown>[]>();
    for (const { name } of tables) rows.set(name, await db.all(`select * from ${db.dialect.quote(name)}`));
    const titles = new Map(
      [...rows].flatMap(([table, list]) =>
        table === "summary" ? [] : list.map((row) => [String(row.id), `${table} ${row.name ?? row.text}`]),
      ),
    );
    const cell = (column: string, value: unknown) =>
      references.includes(column) ? String(value).replace(/\d+/g, (id) => titles.get(id) ?? "dangling") : value;
    return Object.fromEntries(
      tables
        .filter(({ name }) => rows.get(name)?.length)
        .map(({ name, columns }) => {
          const filled = columns.filter((column) => column.name !== "id").sort((a, b) => a.name.localeCompare(b.name));
          const line = (row: Record<string, unknown>) =>
            filled
              .map((c) => `${c.name}=${row[c.name] === null ? "" : `${c.kind} ${cell(c.name, row[c.name])}`}`)
              .join(" ");
          return [name, rows.get(name)?.map(line).sort()];
        }),
    );
  } finally {
    await db.close();
  }
}

for (const [at, kind] of databases.entries()) {
  describe.skipIf(!kind.available)(kind.name, () => {
    test("any history of changes, syncs, a watch and kills ends as a fresh sync does", async () => {
      const rounds = fc.array(fc.array(change, { minLength: 3, maxLength: 6 }), { minLength: 6, maxLength: 6 });
      for (const history of fc.sample(rounds, { seed: 11 + at, numRuns: Number(process.env.MAFW_TEST_RUNS ?? 1) })) {
        const lab = await QuickLab.open(project, kind);
        const apply = (round: number) => {
          for (const made of history[round]) applyChange(lab.path("data"), made);
        };
        apply(0);
        await lab.sync();
        apply(1);
        const watch = await lab.watch();
        for (const round of [2, 3]) {
          apply(round);
          await lab.settled();
        }
        apply(4);
        await watch.stop("SIGKILL");
        apply(5);
        const ended = await lab.sync("--accept-deletions");

        const fresh = await QuickLab.open(project, kind);
        cpSync(lab.path("data"), fresh.path("data"), { recursive: true });
        const expected = await fresh.sync();
        const rows = await contents(fresh);
        expect(rows.lab).toEqual([expect.stringContaining("person cy")]);
        expect(JSON.stringify(rows)).not.toContain("dangling");
        expect(await contents(lab), JSON.stringify(history)).toEqual(rows);
        const lines = ({ problems }) => problems.map(({ item, message }) => `${item}: ${message}`).sort();
        expect(lines(ended)).toEqual(lines(expected));
      }
    }, 600_000);
  });
}
