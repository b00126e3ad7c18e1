// Variances and regressions from exact sums of values, squares and products. Nothing is rounded before the end, so no
// offset costs digits, and the result is the same however the rows are ordered or split.
import { type Dyadic, dyadicOf, minus, plus, quotient, rootOfQuotient, times } from "../util/dyadic.js";
import { addExactly } from "../util/exact-sum.js";

type Value = number | bigint;

/** Quick in doubles, with the terms that those cannot hold exactly on the side. */
type ExactSum = [terms: number[], rest: Dyadic | undefined];

/** The number of rows, and the sums of y and y². For pairs, then those of x, x² and xy. Plain data. */
export type Moments = [count: number, ...sums: ExactSum[]];

export const noMoments = (isPaired: boolean): Moments => [
  0,
  ...Array.from({ length: isPaired ? 5 : 2 }, (): ExactSum => [[], undefined]),
];

/** Adds a row of finite values, or with a `weight` of -1 takes it back. */
export function addRow(moments: Moments, y: Value, x: Value | undefined, weight: 1 | -1 = 1): void {
  const signed = weight < 0 ? -y : y;
  moments[0] += weight;
  addProduct(moments[1] as ExactSum, y, weight);
  addProduct(moments[2] as ExactSum, y, signed);
  if (x === undefined) return;
  addProduct(moments[3] as ExactSum, x, weight);
  addProduct(moments[4] as ExactSum, x, weight < 0 ? -x : x);
  addProduct(moments[5] as ExactSum, x, signed);
}

/** The products of such numbers, and their rounding errors, neither overflow nor underflow. */
const isModerate = (value: Value): value is number =>
  typeof value === "number" && Math.abs(value) < 1e120 && (Math.abs(value) > 1e-120 || value === 0);

/** The leading 26 bits, after Dekker, "A floating-point technique for extending the available precision" (1971). */
function upperHalf(value: number): number {
  const spread = value * (2 ** 27 + 1);
  return spread - (spread - value);
}

function addProduct(sum: ExactSum, a: Value, b: Value): void {
  if (!isModerate(a) || !isModerate(b)) {
    addRest(sum, times(dyadicOf(a), dyadicOf(b)));
    return;
  }
  const product = a * b;
  const upperA = upperHalf(a);
  const upperB = upperHalf(b);
  const error = upperA * upperB - product + upperA * (b - upperB) + (a - upperA) * upperB + (a - upperA) * (b - upperB);
  addExactly(sum[0], product);
  if (error !== 0) addExactly(sum[0], error);
}

function addRest(sum: ExactSum, rest: Dyadic): void {
  sum[1] = sum[1] ? plus(sum[1], rest) : rest;
}

export function absorbMoments(moments: Moments, [count, ...sums]: Moments): void {
  moments[0] += count;
  for (const [at, [terms, rest]] of sums.entries()) {
    const sum = moments[at + 1] as ExactSum;
    for (const term of terms) addExactly(sum[0], term);
    if (rest) addRest(sum, rest);
  }
}

/** The sums, and `count` times the sums of squares and products of the deviations from the means. */
interface Totals {
  readonly count: number;
  readonly y: Dyadic;
  readonly x: Dyadic;
  readonly yy: Dyadic;
  readonly xx: Dyadic;
  readonly xy: Dyadic;
}

const zero = dyadicOf(0);
const isZero = ([whole]: Dyadic): boolean => whole === 0n;

function totalsOf([count, ...sums]: Moments): Totals {
  const [y = zero, yy = zero, x = zero, xx = zero, xy = zero] = sums.map(([terms, rest = zero]) =>
    terms.reduce((total, term) => plus(total, dyadicOf(term)), rest),
  );
  const centred = (products: Dyadic, a: Dyadic, b: Dyadic): Dyadic =>
    minus(times(dyadicOf(count), products), times(a, b));
  return { count, y, x, yy: centred(yy, y, y), xx: centred(xx, x, x), xy: centred(xy, x, y) };
}

interface Statistic {
  /** It takes `(y, x)`, and leaves out the rows in which either is null. */
  readonly isPaired: boolean;
  of(totals: Totals): number | null;
}

const spread = (lost: 0 | 1, finish: typeof quotient): Statistic => ({
  isPaired: false,
  of: ({ count, yy }) => (count > lost ? finish(yy, times(dyadicOf(count), dyadicOf(count - lost))) : null),
});
const regression = (of: Statistic["of"]): Statistic => ({
  isPaired: true,
  of: (totals) => (isZero(totals.xx) ? null : of(totals)),
});

/** Under PostgreSQL's names, and null where they are null there. */
export const statistics = {
  stddev: spread(1, rootOfQuotient),
  stddev_samp: spread(1, rootOfQuotient),
  stddev_pop: spread(0, rootOfQuotient),
  variance: spread(1, quotient),
  var_samp: spread(1, quotient),
  var_pop: spread(0, quotient),
  corr: regression(({ xx, yy, xy }) =>
    isZero(yy) ? null : (xy[0] < 0n ? -1 : 1) * rootOfQuotient(times(xy, xy), times(xx, yy)),
  ),
  regr_slope: regression(({ xx, xy }) => quotient(xy, xx)),
  regr_intercept: regression(({ count, x, y, xx, xy }) =>
    quotient(minus(times(y, xx), times(x, xy)), times(dyadicOf(count), xx)),
  ),
  regr_r2: regression(({ xx, yy, xy }) => (isZero(yy) ? 1 : quotient(times(xy, xy), times(xx, yy)))),
} as const;

export type StatisticName = keyof typeof statistics;

/** What MySQL and MariaDB mean by the names that are those of a sample elsewhere. */
export const ofPopulation: Partial<Record<StatisticName, StatisticName>> = {
  stddev: "stddev_pop",
  variance: "var_pop",
};

export const isStatistic = (name: string): name is StatisticName => Object.hasOwn(statistics, name);

export const statisticOf = (name: StatisticName, moments: Moments): number | null =>
  statistics[name].of(totalsOf(moments));
