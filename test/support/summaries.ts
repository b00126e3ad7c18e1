import fc from "fast-check";
import { expect } from "vitest";

const froms = [
  "reading r",
  "reading r join input_file f on f.id = r.input_file_id",
  "input_file f join reading r on r.input_file_id = f.id",
  "reading r left join input_file f on r.input_file_id = f.id and f.sample = 1",
];
const own = {
  keys: ["row_index % 3", "round(t / 500)", "case when v > 2 then 'high' when v <= 2 then 'low' end", "v > 1"],
  values: ["v", "row_index", "v * 0.1", "v / 3 + t", "coalesce(v, 0)", "case when row_index % 2 = 0 then v end"],
  conditions: ["v > 1", "v is null or t < 2", "t between 1 and 1500", "v > 1e9"],
};
const joined = { keys: ["f.sample", "f.filename"], values: ["v * f.sample"], conditions: ["f.sample <> 2"] };

const pick = <T>(choices: T[]) => fc.constantFrom(...choices);
const sometimes = (choices: string[]) => fc.option(pick(choices), { nil: "", freq: 2 });

/** Summaries of `reading(t, v)` and `input_file(filename, sample)` that all three databases run, and mafw maintains. */
export const summarySql = pick(froms).chain((from) => {
  const choices = (part: keyof typeof own) => [...own[part], ...(from.includes("join") ? joined[part] : [])];
  const aggregate = fc.oneof(
    fc
      .tuple(pick(["count", "sum", "avg", "min", "max"]), pick(choices("values")))
      .map(([name, value]) => `${name}(${value})`),
    fc.tuple(pick(["stddev_samp", "var_pop"]), pick(["v", "v / 3 + t"])).map(([name, value]) => `${name}(${value})`),
    pick([
      "count(*)",
      "max(v) - min(v)",
      "sum(row_index) / nullif(count(v), 0)",
      ...(from.includes("join") ? ["max(f.filename)"] : []),
    ]),
  );
  return fc
    .record({
      keys: fc.uniqueArray(pick(choices("keys")), { maxLength: 2 }),
      aggregates: fc.array(aggregate, { minLength: 1, maxLength: 3 }),
      where: sometimes(choices("conditions")),
      having: sometimes(["count(*) > 1", "max(v) > 2.75", "count(v) = 0"]),
      first: sometimes(["count(*) desc", "min(t)"]),
      limit: sometimes(["limit 2"]),
    })
    .map(({ keys, aggregates, where, having, first, limit }) => {
      const positions = keys.map((_, at) => at + 1);
      const items = [
        ...keys.map((key, at) => `${key} as k${at}`),
        ...aggregates.map((call, at) => `${call} as a${at}`),
      ];
      return [
        `select ${items.join(", ")} from ${from}`,
        where && `where ${where}`,
        keys.length > 0 && `group by ${positions.join(", ")}`,
        having && `having ${having}`,
        keys.length > 0 && `order by ${[first, ...positions].filter(Boolean).join(", ")}`,
        limit,
      ]
        .filter(Boolean)
        .join(" ");
    });
});

/** The same rows in the same order, with numbers equal to one part in 1e10. */
export function expectCloseRows(actual: unknown[][], expected: unknown[][], message?: string) {
  const snapped = actual.map((row, at) =>
    row.map((value, place) => {
      const other = expected[at]?.[place];
      const bothNumbers = typeof value === "number" && typeof other === "number";
      return bothNumbers && Math.abs(value - other) <= 1e-10 * Math.abs(other) ? other : value;
    }),
  );
  expect(snapped, message).toEqual(expected);
}
