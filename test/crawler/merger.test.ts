import { mkdirSync, readdirSync, rmSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { expect, test } from "vitest";
import { loadCfood } from "../../src/crawler/cfood.js";
import type { Contribution } from "../../src/crawler/contribution.js";
import { DataModel } from "../../src/crawler/data-model.js";
import { Identifiables } from "../../src/crawler/identifiables.js";
import { Merger, type MergerOptions } from "../../src/crawler/merger.js";
import { RecordTables } from "../../src/crawler/record-tables.js";
import { Scanner } from "../../src/crawler/scanner.js";
import * as histories from "./histories.js";
import { crawl, underLab, writeTree } from "./tree.js";

/** `x` is a reference by name here, and `y` fails whatever is no number. */
const model = `Lab: {recommended_properties: {runs: {datatype: LIST<Run>}, people: {datatype: LIST<Person>}}}
Run: {recommended_properties: {copies: {datatype: INTEGER}, last: {datatype: Person}, notes: {datatype: Note}}}
Reading: {recommended_properties: {source: {datatype: TEXT}, x: {datatype: Person}, y: {datatype: DOUBLE}}}
Note: {recommended_properties: {text: {datatype: TEXT}}}
Person:
Tool:
Part: {inherit_from_suggested: [Tool]}`;

test.each(["identifiables", "identifiables and a model", "unique names", "nothing"])(
  "with %s, any history in any order gives the rows and problems of a fresh merge",
  async (given) => {
    const folder = writeTree({ "cfood.yml": histories.cfood, "ids.yml": histories.identifiables, "model.yml": model });
    const location = join(folder, "data");
    const cfood = loadCfood(join(folder, "cfood.yml"));
    const options: MergerOptions = {
      identifiables: given.includes("identifiables") ? new Identifiables(join(folder, "ids.yml")) : undefined,
      model: given.includes("model") ? new DataModel(join(folder, "model.yml")) : undefined,
      uniqueNames: given.includes("unique"),
    };
    const scanner = new Scanner(cfood.rules, { location, shownAs: "data" });
    const start = () => {
      const [merger, tables, rows] = [new Merger(options), new RecordTables(cfood, options.model, "data"), new Map()];
      // Only the rows that are reported as changed are looked at again, as in the engine.
      const settle = () => {
        for (const key of tables.update(merger.settle())) {
          if (tables.record(key))
            rows.set(
              key,
              tables.rowsOf(key, (other) => other),
            );
          else rows.delete(key);
        }
        return {
          rows: Object.fromEntries(rows),
          problems: merger.problems(),
          layout: Object.fromEntries(tables.layout()),
        };
      };
      return { merger, settle };
    };
    const scanAll = async () => {
      const names = (readdirSync(location, { recursive: true }) as string[]).map((name) =>
        statSync(join(location, name)).isFile() ? name : `${name}/`,
      );
      const scans = new Map<string, Contribution>();
      for (const name of ["./", ...names]) scans.set(name, { visits: (await scanner.scan(name)).visits });
      return scans;
    };

    const seen = { records: 0, problems: 0 };
    const history = fc.array(
      fc.tuple(fc.array(histories.change, { minLength: 1, maxLength: 4 }), fc.boolean(), fc.boolean()),
      { minLength: 4, maxLength: 8 },
    );
    await fc.assert(
      fc.asyncProperty(history, async (rounds) => {
        rmSync(location, { recursive: true, force: true });
        mkdirSync(location);
        const running = start();
        let known = new Map<string, Contribution>();
        for (const [changes, backwards, settlesEach] of rounds) {
          for (const change of changes) histories.applyChange(location, change);
          const scans = await scanAll();
          const differing = [...new Set([...known.keys(), ...scans.keys()])].filter(
            (name) => JSON.stringify(known.get(name)) !== JSON.stringify(scans.get(name)),
          );
          for (const name of backwards ? differing.reverse() : differing) {
            running.merger.set(name, scans.get(name));
            if (settlesEach) running.settle();
          }
          known = scans;
          const fresh = start();
          for (const [name, scan] of scans) fresh.merger.set(name, JSON.parse(JSON.stringify(scan)));
          const expected = fresh.settle();
          expect(running.settle()).toEqual(expected);
          seen.records += Object.keys(expected.rows).length;
          seen.problems += expected.problems.length;
        }
      }),
      { seed: 7, numRuns: Number(process.env.MAFW_TEST_RUNS ?? 25) },
    );
    expect(Math.min(seen.records, seen.problems)).toBeGreaterThan(50);
  },
);

test("an edit touches one record, however many share its person, its project and the root's list", async () => {
  const rules = `D: {type: Directory, match: (?P<n>.*), records: {Project: {name: P}, Run: {name: $n, project: $Project}, Lab: {runs: +$Run}}, subtree: {
  M: {type: MarkdownFile, match: README, subtree: {T: {type: TextElement, match_value: (?P<v>.*), records: {Person: {name: ann}, Run: {by: $Person, t: $v}}}}}}}`;
  const names = Array.from({ length: 50 }, (_, n) => `${n}/`);
  const folder = writeTree({
    "cfood.yml": underLab(rules),
    ...Object.fromEntries(names.map((name) => [`lab/${name}README`, "---\nt: 1\n---"])),
  });
  const scanner = new Scanner(loadCfood(join(folder, "cfood.yml")).rules, {
    location: join(folder, "lab"),
    shownAs: "lab",
  });
  const merger = new Merger();
  for (const name of ["./", ...names, ...names.map((name) => `${name}README`)])
    merger.set(name, await scanner.scan(name));
  expect(merger.settle().size).toBe(53);

  writeFileSync(join(folder, "lab/7/README"), "---\nt: 2\n---");
  merger.set("7/README", await scanner.scan("7/README"));
  const drafts = merger.drafts.settle();
  expect([...drafts.values()].map((draft) => draft?.label)).toEqual(["Run"]);
  expect([...merger.settle(drafts).values()].map((record) => record?.properties.get("t")?.values)).toEqual([["2"]]);
});

test("keys beyond what a table can hold go into one column, and take no column from the common ones", async () => {
  const many = JSON.stringify(Object.fromEntries(Array.from({ length: 2100 }, (_, n) => [`a${n}`, n])));
  const rules =
    "J: {type: JSONFile, match: ., subtree: {D: {type: PropertiesFromDictElement, record_from_dict: {variable_name: Run}}}}";
  const { records, folder } = await crawl({ a: '{"z": 1}', b: '{"z": 2}', c: many }, rules);
  const tables = new RecordTables(loadCfood(join(folder, "cfood.yml")), undefined, "lab");
  const [a, b, c] = [...tables.update(records)].map((key) => tables.rowsOf(key, () => null).run);
  expect([a, b]).toEqual([{ z: 1 }, { z: 2 }]);
  expect(Object.keys(c)).toHaveLength(250);
  expect(Object.keys(JSON.parse(c.more_properties as string))).toHaveLength(2100 - 249);
});
