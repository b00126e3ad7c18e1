import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import fc from "fast-check";
import { stringify } from "smol-toml";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import type { Database } from "../../../src/db/database.js";
import { openDatabase } from "../../../src/db/open.js";
import type { Schema } from "../../../src/db/table.js";
import { loadPlan } from "../../../src/steering/load-plan.js";
import { databases, type TestDatabase } from "../../support/databases.js";
import { catalog } from "../../support/project.js";

// Each generator gives a piece of TOML together with its meaning as a plain function, which shares nothing with src.
type Truth = boolean | null;
type Meaning = (row) => Truth;
const and = (truths: Truth[]) => (truths.includes(false) ? false : truths.includes(null) ? null : true);
const or = (truths: Truth[]) => (truths.includes(true) ? true : truths.includes(null) ? null : false);
const not = (truth: Truth) => (truth === null ? null : !truth);

const letters = [..."aAbkéÉ1٣ _%*?[]^-.\\'\n😀"];
const word = fc.string({ unit: fc.constantFrom(..."aaAb1", ...letters), maxLength: 3 });
const days = ["2023-12-31", "2024-01-01", "2024-05-01"];
const values = {
  n: fc.constantFrom(-3, 0, 1, 2, 6, 12, 21, 2 ** 40),
  x: fc.constantFrom(-1.5, 0, 0.1, 0.30000000000000004, 0.3, 2, 1e300),
  s: word,
  ok: fc.boolean(),
  day: fc.constantFrom(...days),
  at: fc.constantFrom(
    ...days.flatMap((day) => [
      `${day}T00:00:00.000Z`,
      `${day}T23:30:00.250`,
      `${day}T01:00+01:00`,
      `${day}T18:00:00.25-05:30`,
    ]),
  ),
};
type Field = keyof typeof values;
const kinds = { n: "integer", x: "real", s: "text", ok: "boolean", day: "date", at: "datetime" } as const;
const fields = Object.keys(values) as Field[];

const anyRow = fc.record(Object.fromEntries(fields.map((field) => [field, fc.option(values[field], { freq: 7 })])));
const rowsOf = (count: number, seed: number, parents: number) =>
  fc.sample(anyRow, { numRuns: count, seed }).map((row, at) => ({
    ...row,
    id: at + 1,
    parent_id: parents && at % 9 ? ((at * 7) % parents) + 1 : null,
  }));
const sites = rowsOf(12, 1, 0);
const scans = rowsOf(150, 2, sites.length);
const points = rowsOf(200, 3, scans.length - 20);

/** A value as a user may write it, and what it stands for. */
function operand(field: Field) {
  const same = values[field].map((value) => ({ written: value, value }));
  if (field !== "n" && field !== "x") return same;
  const number = fc.oneof(values.n, values.x);
  return fc.oneof(
    same,
    number.map((value) => ({ written: value, value })),
    number.map((value) => ({ written: String(value), value })),
  );
}
const instant = (text: string) => Date.parse(/Z|[+-]..:..$/.test(text) ? text : `${text}Z`);
function order(a, b) {
  if (typeof a !== "string") return Math.sign(a - b);
  return /^\d{4}-.*T/.test(a) ? Math.sign(instant(a) - instant(b)) : Buffer.compare(Buffer.from(a), Buffer.from(b));
}
const comparisons = { "==": [0], "!=": [-1, 1], "<": [-1], "<=": [-1, 0], ">": [1], ">=": [0, 1] };

type Token = { written: string; accepts: (character: string) => boolean; repeats?: boolean };
const exactly = (written: string, character = written): Token => ({ written, accepts: (found) => found === character });
const anyOne = (written: string, repeats = false): Token => ({ written, accepts: () => true, repeats });
function matches([token, ...rest]: Token[], text: string[]): boolean {
  if (!token) return text.length === 0;
  if (token.repeats && matches(rest, text)) return true;
  return text.length > 0 && token.accepts(text[0]) && matches(token.repeats ? [token, ...rest] : rest, text.slice(1));
}
const asciiLower = (character: string) => (character < "\x80" ? character.toLowerCase() : character);
const tokens: Record<string, Token[]> = {
  GLOB: [
    ...Array(12).fill(anyOne("*", true)),
    anyOne("?"),
    ...letters.map((letter) => exactly("*?[".includes(letter) ? `[${letter}]` : letter, letter)),
    { written: "[a-k]", accepts: (c) => c >= "a" && c <= "k" },
    { written: "[^a1]", accepts: (c) => c !== "a" && c !== "1" },
    { written: "[]a-]", accepts: (c) => "]a-".includes(c) },
    { written: "[^]\\]", accepts: (c) => c !== "]" && c !== "\\" },
    { written: "[k-a]", accepts: (c) => c === "k" },
  ],
  LIKE: [
    ...Array(12).fill(anyOne("%", true)),
    anyOne("_"),
    ...letters
      .filter((letter) => !"%_".includes(letter))
      .map((letter) => ({ written: letter, accepts: (c) => asciiLower(c) === asciiLower(letter) })),
  ],
  REGEXP: [
    ...letters.map((letter) => exactly("*?[]^.\\".includes(letter) ? `\\${letter}` : letter, letter)),
    { written: ".", accepts: (c) => c !== "\n" },
    { written: ".*?", accepts: (c) => c !== "\n", repeats: true },
    { written: "\\d", accepts: (c) => "0123456789٣".includes(c) },
    { written: "\\w*", accepts: (c) => "aAbkéÉ0123456789٣_".includes(c), repeats: true },
    { written: "\\S", accepts: (c) => c !== " " && c !== "\n" },
    { written: "[^a-b]", accepts: (c) => c !== "a" && c !== "b" },
    { written: "(a|é){1}", accepts: (c) => c === "a" || c === "é" },
    { written: "(?i:é)", accepts: (c) => c === "É" || c === "é" },
    { written: "(?!a)[\\s\\S]", accepts: (c) => c !== "a" },
  ],
};

function pattern(op: string) {
  const free = fc.constant(op === "REGEXP").chain((isRegexp) => (isRegexp ? fc.boolean() : fc.constant(false)));
  return fc
    .tuple(fc.array(fc.constantFrom(...tokens[op]), { minLength: 1, maxLength: 3 }), free, free)
    .map(([body, openStart, openEnd]) => {
      const text = body.map(({ written }) => written).join("");
      const all = [...(openStart ? [anyOne("", true)] : []), ...body, ...(openEnd ? [anyOne("", true)] : [])];
      const value = op === "REGEXP" ? `${openStart ? "" : "^"}${text}${openEnd ? "" : "\\Z"}` : text;
      return { op, value, holds: (found) => matches(all, [...String(found)]) };
    });
}

function operation(field: Field) {
  const options: fc.Arbitrary<{ op: string; value: unknown; holds: (found) => boolean; ofNull?: Truth }>[] = [
    fc
      .tuple(fc.constantFrom(...Object.entries(comparisons)), operand(field))
      .map(([[op, signs], { written, value }]) => ({
        op,
        value: written,
        holds: (found) => signs.includes(order(found, value)),
      })),
    fc.tuple(fc.boolean(), fc.array(operand(field), { maxLength: 3 })).map(([wanted, list]) => ({
      op: wanted ? "IN" : "NOT_IN",
      value: list.map(({ written }) => written),
      holds: (found) => list.some(({ value }) => order(found, value) === 0) === wanted,
      ofNull: list.length === 0 ? !wanted : null,
    })),
    fc.tuple(operand(field), operand(field)).map(([low, high]) => ({
      op: "BETWEEN",
      value: [low.written, high.written],
      holds: (found) => order(found, low.value) >= 0 && order(found, high.value) <= 0,
    })),
    fc
      .boolean()
      .map((wanted) => ({ op: wanted ? "IS_NULL" : "IS_NOT_NULL", value: 0, holds: () => !wanted, ofNull: wanted })),
  ];
  if (field === "s") options.push(...["GLOB", "LIKE", "REGEXP", "GLOB", "LIKE", "REGEXP"].map(pattern));
  if (field === "n" || field === "day") options.push(pattern("LIKE"), pattern("REGEXP"));
  if (field === "n") {
    options.push(
      values.n.map((mask) => ({ op: "BIT_AND", value: mask, holds: (found) => (BigInt(found) & BigInt(mask)) !== 0n })),
      values.n.map((mask) => ({ op: "BIT_OR", value: mask, holds: (found) => found !== 0 || mask !== 0 })),
    );
  }
  return fc.oneof(...options).map(({ op, value, holds, ofNull = null }) => ({
    op,
    value,
    field,
    meaning: (row) => (row[field] === null ? ofNull : holds(row[field])),
  }));
}

type Member = { toml: unknown; meaning: Meaning };
type Expression = { text: string; binds: number; of: (truthOf: (name: string) => Truth) => Truth };

/** With no more parentheses than precedence needs. */
function expression(names: string[], depth = 2): fc.Arbitrary<Expression> {
  const name = fc.constantFrom(...names).map((text) => ({ text, binds: 3, of: (truthOf) => truthOf(text) }));
  if (depth === 0) return name;
  const inner = expression(names, depth - 1);
  const wrap = ({ text, binds }: Expression, least: number) => (binds < least ? `(${text})` : text);
  const binary = (word: string, binds: number, join: typeof and) =>
    fc.tuple(inner, inner).map(([a, b]) => ({
      text: `${wrap(a, binds)} ${word} ${wrap(b, binds)}`,
      binds,
      of: (truthOf) => join([a.of(truthOf), b.of(truthOf)]),
    }));
  const negation = inner.map((a) => ({ text: `NOT ${wrap(a, 2)}`, binds: 2, of: (truthOf) => not(a.of(truthOf)) }));
  return fc.oneof(name, negation, binary("AND", 1, and), binary("OR", 0, or));
}

const level = (members: fc.Arbitrary<[string, Member]>, maxLength: number): fc.Arbitrary<Member> =>
  fc.uniqueArray(members, { minLength: 1, maxLength, selector: ([name]) => name }).chain((entries) =>
    fc.option(expression(entries.map(([name]) => name)), { freq: 3 }).map((logic) => ({
      toml: {
        ...Object.fromEntries(entries.map(([name, { toml }]) => [name === "cond" ? "__conditional__" : name, toml])),
        ...(logic && { __logic__: logic.text }),
      },
      meaning: (row) =>
        logic
          ? logic.of((name) => new Map(entries).get(name).meaning(row))
          : and(entries.map(([, { meaning }]) => meaning(row))),
    })),
  );
const named = (name: string, member: fc.Arbitrary<Member>) => member.map((found): [string, Member] => [name, found]);

const fieldTest = (field: Field) =>
  fc.tuple(operation(field), fc.boolean()).map(([{ op, value, meaning }, short]) => {
    const hasShortForm = op === "IN" || op === "GLOB" || (op === "==" && typeof value !== "string");
    return { toml: short && hasShortForm ? value : { op, value }, meaning };
  });
const anyOperation = fc.oneof(...fields.map(operation));
const conditional = fc
  .tuple(anyOperation, anyOperation, fc.option(anyOperation, { freq: 2 }))
  .map(([when, then, otherwise]) => {
    const keys = (part: string, test) =>
      test && { [`${part}_field`]: test.field, [`${part}_op`]: test.op, [`${part}_value`]: test.value };
    return {
      toml: { name: "cond", ...keys("condition", when), ...keys("then", then), ...keys("else", otherwise) },
      meaning: (row) =>
        when.meaning(row) === null
          ? and([null, or([then.meaning(row), otherwise ? otherwise.meaning(row) : true])])
          : when.meaning(row)
            ? then.meaning(row)
            : otherwise
              ? otherwise.meaning(row)
              : true,
    };
  });
const model = level(
  fc.oneof(
    ...fields.map((field) => named(field, fieldTest(field))),
    ...fields.map((field) =>
      named(field, level(fc.oneof(named("p", fieldTest(field)), named("q", fieldTest(field))), 2)),
    ),
    named("cond", conditional),
    named("cond", conditional),
  ),
  2,
);
const related = (rowsFor: (scan) => object[]) =>
  model.map(({ toml, meaning }) => ({ toml, meaning: (scan) => rowsFor(scan).some((row) => meaning(row) === true) }));
const wholeFilter = level(
  fc.oneof(
    named("Scan", model),
    named(
      "site",
      related((scan) => sites.filter(({ id }) => id === scan.parent_id)),
    ),
    named(
      "point",
      related((scan) => points.filter(({ parent_id }) => parent_id === scan.id)),
    ),
  ),
  3,
);
const oneTest = fc.oneof(
  ...["s", "s", ...fields].map((field: Field) =>
    fieldTest(field).map(({ toml, meaning }) => ({ toml: { scan: { [field]: toml } }, meaning })),
  ),
);

for (const kind of databases) {
  describe.skipIf(!kind.available)(kind.name, () => {
    let folder: string;
    let created: TestDatabase;
    let database: Database;
    let schema: Schema;
    beforeAll(async () => {
      folder = mkdtempSync(join(tmpdir(), "mafw-filters-"));
      created = await kind.create(folder);
      database = await openDatabase(created.settings);
      for (const [name, rows, parent] of [
        ["site", sites],
        ["scan", scans, "site"],
        ["point", points, "scan"],
      ] as const) {
        const columns = Object.entries({ ...kinds, id: "integer", parent_id: "integer" }).map(([name, kind]) => ({
          name,
          kind,
        }));
        const foreignKeys = parent ? [{ columns: ["parent_id"], table: parent, references: ["id"] }] : [];
        await database.ensureTable({ name, columns, primaryKey: ["id"], foreignKeys, indexes: [] });
        const stored = rows.map((row) =>
          columns.map(({ name }) => (typeof row[name] === "boolean" ? Number(row[name]) : row[name])),
        );
        await database.insert(
          name,
          columns.map(({ name }) => name),
          stored,
        );
      }
      schema = await database.describe();
    });
    afterAll(async () => {
      await database?.close();
      await created?.drop();
      rmSync(folder, { recursive: true });
    });

    test.each([
      ["single tests", oneTest, 400],
      ["whole filters over three tables", wholeFilter, 200],
    ])("%s agree with an independent evaluation", async (_, filters, numRuns) => {
      let selective = 0;
      await fc.assert(
        fc.asyncProperty(filters, async ({ toml, meaning }) => {
          const { __logic__, ...__filter__ } = toml;
          const text = stringify({ processors_to_run: ["Smooth"], Smooth: { __logic__, __filter__ } });
          const { steps } = await loadPlan({ file: join(folder, "lab.toml"), text }, catalog);
          const { sql, parameters } = steps[0].filter.where("scan", schema, database.dialect);
          const found = await database.values(`select id from scan where ${sql} order by id`, parameters);
          const expected = scans.filter((scan) => meaning(scan) === true).map(({ id }) => id);
          expect(found.flat(), text).toEqual(expected);
          if (expected.length > 0 && expected.length < scans.length) selective++;
        }),
        { seed: Number(process.env.MAFW_TEST_SEED ?? 4), numRuns },
      );
      expect(selective).toBeGreaterThan(numRuns / 2);
    });
  });
}
