import fc from "fast-check";
import { expect, test } from "vitest";
import { inferNameValues } from "../../src/init/names/infer.js";
import { parserFor, valuesOf } from "./names-support.js";

const settings = { seed: Number(process.env.MAFW_TEST_SEED ?? 1), numRuns: Number(process.env.MAFW_TEST_RUNS ?? 150) };

interface Style {
  point: string;
  minus: string;
}
const written = (value: number, { point, minus }: Style) => `${value}`.replace(".", point).replace("-", minus);
const two = (value: number) => `${value}`.padStart(2, "0");

/** For each column, the text and the value that a number from 0 to 999 stands for. */
const parts: Record<string, (n: number, style: Style) => [text: string, value: string | number]> = {
  cell: (n) => [`Cell${n}`, n],
  run: (n) => [`run-${`${n}`.padStart(4, "0")}`, n],
  temperature: (n, style) => [`${written((n - 300) / 10, style)}degC`, (n - 300) / 10],
  field: (n, style) => [`B=${written((n - 500) / 100, style)}T`, (n - 500) / 100],
  wavelength: (n) => [`${400 + n}nm`, 400 + n],
  voltage: (n, style) => [n % 3 ? `${written(n / 1000, style)}V` : `${n}mV`, n / 1000],
  pressure: (n) => [`${1 + (n % 9)}e-${1 + (n % 7)}mbar`, Number(`${1 + (n % 9)}e-${1 + (n % 7)}`)],
  ph: (n, style) => [`pH${written((n % 140) / 10, style)}`, (n % 140) / 10],
  illumination: (n) => (n % 2 ? ["dark", "dark"] : ["light", "light"]),
  sample: (n) => [`sample${"ABCDE"[n % 5]}`, "ABCDE"[n % 5]],
  date: (n) => [`2025${two(1 + (n % 12))}${two(1 + (n % 28))}`, `2025-${two(1 + (n % 12))}-${two(1 + (n % 28))}`],
};

const numbers = fc.array(fc.nat(999), { minLength: 4, maxLength: 4 });
const scheme = fc.record({
  columns: fc.shuffledSubarray(Object.keys(parts), { minLength: 1, maxLength: 4 }),
  style: fc.record({ point: fc.constantFrom(".", "p", ","), minus: fc.constantFrom("-", "m") }),
  separator: fc.constantFrom("_", " "),
  stem: fc.constantFrom([], ["spectrum"]),
  folder: fc.constantFrom("none", "copy", "only"),
  files: fc.array(numbers, { minLength: 6, maxLength: 20 }),
});

test("the values that names were made of are read back from them", () => {
  fc.assert(
    fc.property(scheme, ({ columns, style, separator, stem, folder, files }) => {
      const rows = files.map((row) => columns.map((name, at) => parts[name](row[at], style)));
      const paths = rows.map((row) => {
        const texts = row.map(([text]) => text);
        const name = [...stem, ...texts.slice(folder === "only" ? 1 : 0)].join(separator) || "data";
        return `${folder === "none" ? "" : `${texts[0]}/`}${name}.csv`;
      });
      const varying = columns.filter((_, at) => new Set(rows.map((row) => row[at][1])).size > 1);
      fc.pre(varying.length > 0);
      const { values } = inferNameValues(paths);
      expect(values.map(({ name }) => name).sort(), paths.join("|")).toEqual(varying.sort());
      const read = paths.map(valuesOf(parserFor(values)));
      for (const { name, unit } of values) {
        const inUnit = (value) => (unit === "mV" ? Math.round(1000 * value) : value);
        expect(read.map((row) => row[name])).toEqual(rows.map((row) => inUnit(row[columns.indexOf(name)][1])));
      }
    }),
    settings,
  );
});

const piece = fc.constantFrom(
  ..."_ _ _ - - / . , = + ( ) [ ' \" \\ $ { é µ 日 0 1 25 0p5 1e5 1e999 K C V mV nm T m x A01 run rep id select dark".split(
    " ",
  ),
  ...[" ", "\n", " (2)", "\ue000", "20250314", "20250231", "14-03-25", "101502", "99999999999999999999", "constructor"],
);
const text = fc.array(piece, { maxLength: 4 }).map((pieces) => pieces.join(""));

test("whatever the names, the parser's file is valid, skips none of them, and reads what was reported", () => {
  const names = fc.tuple(text, text, text, fc.array(fc.tuple(text, text), { minLength: 1, maxLength: 8 }));
  fc.assert(
    fc.property(names, ([start, middle, end, files]) => {
      const paths = files.map(([a, b]) => `${start}${a}${middle}${b}${end}.csv`.replace(/^\/+|(?<=\/)\/+/g, ""));
      const { values, doubts } = inferNameValues(paths);
      expect(doubts.join()).not.toMatch(/undefined|NaN|\0/);
      if (values.length === 0) return;
      const read = paths.map(valuesOf(parserFor(values)));
      for (const { name, distinct, missing } of values) {
        const present = read.map((row) => row[name]).filter((value) => value !== null);
        expect(name).toMatch(/^(?!(?:id|select)$)[a-z]\w*$/);
        expect([new Set(present).size, paths.length - present.length]).toEqual([distinct, missing]);
      }
    }),
    { ...settings, numRuns: 3 * settings.numRuns },
  );
});
