// Chooses what to plot, from the names of the columns and from how their values behave.

import { rowIndexColumn } from "../formats/table/columns.js";
import { shapeOf } from "./file-names.js";
import { best, groupBy, spread } from "./lists.js";
import { asNumbers, isMeasured, isMonotonic, isNumeric, type Profile, profilesOf, stepsOf } from "./profile.js";
import type { Sample } from "./read-sample.js";

/** What sums up a curve: the height of its peak, or its level. */
type Statistic = "max" | "mean";

/** What a file's rows are, and the columns that show it. */
export type Axes =
  /** `series` tells several curves in one file apart. A sweep goes back and forth along `x`. */
  | {
      form: "curve";
      x: string;
      y: Profile;
      siblings: string[];
      series?: string;
      isSweep: boolean;
      statistic: Statistic;
    }
  /** Rows in no order, against a number or a category. */
  | { form: "points" | "groups"; x: string; y: Profile }
  | { form: "plate" | "single row"; y: Profile }
  /** No numbers. `x` is a column with few different values. */
  | { form: "text"; x: string | undefined };

const wordsIn = (words: string): RegExp => new RegExp(`(?:^|_)(?:${words.replaceAll(" ", "|")})\\d*(?:_|$)`);

const timeName =
  /time|zeit|temps(?:_|$)|elapsed|(?:^|_)(?:date|datum|epoch|seconds?|secs?|minutes|hours?|days?|year)(?:_|$)|^t(?:_[mµun]?s|_min|_h)?$/;
const timeUnit = /^(?:[mµunp]?s|sec|min|h)$/;
const axisName = wordsIn(
  "x wave\\w* lambda nm freq\\w* hz 2?theta twotheta angle energy ev shift ppm m_z mz q field depth distance position " +
    "displacement strain extension delay dose conc\\w* volume bias potential",
);
const signalName = wordsIn(
  "y signal intensit\\w* counts cps abs\\w* trans\\w* refl\\w* fluor\\w* od response amplitude magnitude value voltage " +
    "current resistance force kraft load stress moment power flux heat_?flow",
);
const bookkeepingName = wordsIn(
  "id index idx no nr num number n point pt record row line step cycle loop run scan sample trial rep replicate frame " +
    "channel status state flag mode code qc serial version unnamed year month day hour minute second lat\\w* lon\\w*",
);
const secondaryName = wordsIn(
  "err\\w* std\\w* sd sem sigma unc\\w* dev set setpoint target limit range batt\\w* ref furnace oven ambient",
);

const sweptName = wordsIn("voltage potential bias ewe field");
const responseName = wordsIn("current i moment resistance");

/** A quantity, known by a word in its name or by its unit. */
const quantity =
  (words: string, units: RegExp) =>
  ({ name, unit }: Profile): boolean =>
    units.test(unit ?? "") || wordsIn(words).test(name);

/** Tests whose response is shown against what drives it, though the time is logged too. */
const drivenTests: readonly { isResponse: Test; isDrive: Test; statistic: Statistic }[] = [
  {
    isResponse: quantity("force kraft stress", /^(?:[mk]?N|lbf|kgf)$/),
    isDrive: quantity("strain extension elongation displacement stroke dehnung", /^[mµu]m$/),
    statistic: "max",
  },
  {
    isResponse: quantity("heat_?flow dsc", /^m?W\/m?g$/),
    isDrive: quantity("temp\\w*", /^(?:K|°C)$/),
    statistic: "mean",
  },
];

type Test = (column: Profile) => boolean;

export const sheetColumn = "section";

const mostCategories = 24;
const mostSiblings = 8;
const mostPoints = 2000;

const isTime = ({ name, type, unit }: Profile): boolean =>
  type === "datetime" || timeName.test(name) || timeUnit.test(unit ?? "");
const isCounter = (column: Profile): boolean =>
  column.counting > 0.5 && !column.unit && !isTime(column) && !axisName.test(column.name);

interface CurveHints {
  readonly series?: Profile;
  readonly isSweep?: boolean;
  readonly y?: Profile;
  readonly statistic?: Statistic;
}

export function chooseAxes(all: readonly Sample[]): Axes {
  const samples = spread(
    all.filter(({ rowCount }) => rowCount > 0),
    12,
  );
  const profiles = profilesOf(samples);
  const numbers = profiles.filter(isNumeric);
  const categories = profiles.filter(
    ({ distinct, variety }) => distinct > 1 && distinct <= mostCategories && variety <= 0.5,
  );
  const signalBeside = (...taken: (Profile | undefined)[]): Profile | undefined =>
    best(
      numbers.filter((column) => !taken.includes(column)),
      signalScore,
    );
  const signal = signalBeside();
  if (!signal) return { form: "text", x: best(categories, ({ filled }) => filled)?.name };
  if (samples[0]?.facts.shape === "plate") {
    const value = numbers.find(({ name }) => name !== "column");
    return value ? { form: "plate", y: value } : { form: "text", x: undefined };
  }
  if (samples.every(({ rowCount }) => rowCount === 1)) return { form: "single row", y: signal };

  const curve = (
    x: Profile | undefined,
    { series, isSweep = false, y = signalBeside(x, series) ?? signal, statistic }: CurveHints,
  ): Axes => {
    const like = numbers.filter(
      (other) => other !== x && other.unit === y.unit && shapeOf(other.name) === shapeOf(y.name),
    );
    // `c2` and `c3` are only the places of columns without a header.
    const siblings = series || /^c\d+$/.test(y.name) ? [] : like.filter((other) => other !== y && !other.isConstant);
    return {
      form: "curve",
      x: x?.name ?? rowIndexColumn,
      y,
      siblings: siblings.slice(0, mostSiblings - 1).map(({ name }) => name),
      ...(series && { series: series.name }),
      isSweep,
      statistic: statistic ?? (!x || isTime(x) || isSweep ? "mean" : "max"),
    };
  };

  const possible = profiles.filter(
    (column) => isMeasured(column) && column.filled > 0.5 && column.distinct > 1 && signalBeside(column),
  );
  // Where a voltage or a field is ramped, the response is shown against that, even if the time is logged too.
  const ramp = possible.find(({ name, stepped }) => stepped > 0.5 && sweptName.test(name));
  if (ramp && ramp.monotonic < 0.5 && responseName.test(signalBeside(ramp)?.name ?? ""))
    return curve(ramp, { isSweep: true });
  for (const { isResponse, isDrive, statistic } of drivenTests) {
    const y = best(possible.filter(isResponse), signalScore);
    const drives = possible.filter((column) => column !== y && isDrive(column) && column.travelling > 0.5);
    const x = drives.find(({ name }) => !secondaryName.test(name)) ?? drives[0];
    if (x && y) return curve(x, { y, isSweep: true, statistic });
  }
  const named = possible.filter((column) => isTime(column) || axisName.test(column.name));
  const ordered = possible.filter(({ monotonic, variety }) => monotonic > 0.5 && variety > 0.02);
  const steady = best(ordered, axisScore);
  // A column that merely drifts one way is an axis only if it stands first.
  const isSure =
    steady && (named.includes(steady) || (steady.position <= 1 && !isCounter(steady) && steady.variety > 0.5));
  for (const x of isSure ? [steady] : [...named, ...possible.slice(0, 2)].slice(0, 4)) {
    const series = categories.find(
      (column) =>
        column !== x && column !== signalBeside(x) && !isTimeOfDay(column, x) && splitsIntoCurves(samples, x, column),
    );
    if (series) return curve(x, { series });
  }
  if (isSure) return curve(steady, {});
  const swept = possible.find(
    (column) => column.smooth > 0.5 && !isCounter(column) && !bookkeepingName.test(column.name),
  );
  if (swept && (named.includes(swept) || swept === possible.find((column) => !isCounter(column))))
    return curve(swept, { isSweep: true });

  const group = categories.find(({ type }) => type === "text");
  const label = profiles.find(({ type, variety, distinct }) => type === "text" && variety > 0.9 && distinct <= 40);
  const against = named.find((column) => column !== signal);
  if (against) return { form: "points", x: against.name, y: signalBeside(against) ?? signal };
  // Many rows that each have their own label, such as a time of day, are a log.
  const isLog = profiles.some((column) => column.type === "text" && isTime(column) && column.variety > 0.5);
  const category = isLog ? undefined : (group ?? label);
  if (category) return { form: "groups", x: category.name, y: signal };
  const [first, second] = numbers;
  // Channels such as `ch1` and `ch2`, and long tables, are recordings.
  const isPair =
    profiles.length === 2 &&
    numbers.every((column) => !isCounter(column) && !column.isConstant && column.smooth <= 0.5) &&
    samples.every(({ rowCount }) => rowCount <= mostPoints);
  if (isPair && first && second && shapeOf(first.name) !== shapeOf(second.name))
    return { form: "points", x: first.name, y: second };
  return curve(ordered.find(isCounter), {});
}

/** For workbooks whose sheets are joined. The first sheet of each shows the form, and each sheet is a curve. */
export function axesOfSheets(samples: readonly Sample[]): Axes {
  const firsts = samples.map((sample) => {
    const section = sample.columns.find(({ name }) => name === sheetColumn);
    const columns = sample.columns.filter((column) => column !== section);
    const rowCount = (section?.values.lastIndexOf(section.values[0] ?? null) ?? -1) + 1;
    const cut = columns.map((column) => ({ ...column, values: column.values.slice(0, rowCount) }));
    return { ...sample, rowCount, columns: cut.filter(({ values }) => values.some((value) => value !== null)) };
  });
  const axes = chooseAxes(firsts);
  if (axes.form === "single row") return { form: "groups", x: sheetColumn, y: axes.y };
  return axes.form === "curve" && !axes.series ? { ...axes, siblings: [], series: sheetColumn } : axes;
}

/** Beside a date, a time is its other half, and tells no curves apart. */
const isTimeOfDay = (column: Profile, x: Profile): boolean => x.type === "datetime" && isTime(column);

function axisScore(column: Profile): number {
  const isNamed = isTime(column) || axisName.test(column.name);
  const penalty = isCounter(column) || (!isNamed && bookkeepingName.test(column.name)) ? 3 : 0;
  return (
    (isNamed ? 3 : 0) +
    3 * column.variety +
    column.monotonic +
    (column.position === 0 ? 1 : 0) -
    penalty -
    column.position / 100
  );
}

function signalScore(column: Profile): number {
  const { name, unit, distinct, variety, isWhole, isConstant, monotonic, filled, position } = column;
  const isSignal = signalName.test(name);
  const traits: readonly (readonly [boolean, number])[] = [
    [isSignal, 2],
    [Boolean(unit), 1],
    [isConstant, -10],
    [distinct <= 1 && variety < 1, -6],
    [isTime(column), -5],
    [isCounter(column), -5],
    [!isSignal && !unit && bookkeepingName.test(name), -4],
    [secondaryName.test(name), -3],
    [!isSignal && axisName.test(name), -1],
    [isWhole && !isSignal, -1],
    [distinct <= 5 && variety < 0.2, -2],
    [monotonic > 0.5 && !isSignal, -0.5],
  ];
  // An instrument writes what matters most first.
  return traits.reduce((sum, [holds, points]) => sum + (holds ? points : 0), 4 * filled - Math.min(1.5, position / 10));
}

/** Whether `x` runs one way for each value of `series`, and over the same range for several of them. */
function splitsIntoCurves(samples: readonly Sample[], x: Profile, series: Profile): boolean {
  const splits = samples.filter(({ columns }) => {
    const [xs, keys] = [x, series].map(({ name }) => columns.find((column) => column.name === name)?.values ?? []);
    const rows = [...(xs ?? []).keys()].filter((row) => xs?.[row] !== null);
    const curves = Array.from(groupBy(rows, (row) => keys?.[row]).values(), (part) =>
      asNumbers(part.map((row) => xs?.[row] ?? null)),
    );
    const all = asNumbers(rows.map((row) => xs?.[row] ?? null));
    const repeats = (values: number[]): number => stepsOf(values).filter((step) => step === 0).length / values.length;
    const isMixed = !isMonotonic(all) || repeats(all) > 0.3;
    return curves.length > 1 && isMixed && curves.every((curve) => isMonotonic(curve) && repeats(curve) < 0.1);
  });
  return splits.length > samples.length / 2;
}
