// How the values of a column behave, over a few files.

import type { TableColumn, TableValue } from "../formats/table/column.js";
import { groupBy } from "./lists.js";
import type { Sample, SampleColumn } from "./read-sample.js";

/** Each number is a mean over the files that have values in the column. */
export interface Profile extends TableColumn {
  readonly position: number;
  /** The files label it differently, as an oscilloscope does each channel. Its `label` is then a general one. */
  readonly isRelabelled: boolean;
  /** The share of all rows that have a value. */
  readonly filled: number;
  readonly distinct: number;
  /** Different values per value. */
  readonly variety: number;
  /** The share of files in which it only rises or only falls. */
  readonly monotonic: number;
  /** The share of files in which it goes up by one in each row. */
  readonly counting: number;
  /** The share of files in which it moves in small steps, as a sweep does. */
  readonly smooth: number;
  /** The share of files in which those steps are all of one size, as when an instrument sets the value. */
  readonly stepped: number;
  /** The share of files in which it moves far more than it jitters, as a measured position does. */
  readonly travelling: number;
  /** How many times the largest value of all files exceeds that of a usual file. */
  readonly disparity: number;
  readonly isWhole: boolean;
  /** It has one value in all rows of all files. */
  readonly isConstant: boolean;
}

export const isNumeric = ({ type }: TableColumn): boolean => type === "real" || type === "integer";
export const isMeasured = (column: TableColumn): boolean => isNumeric(column) || column.type === "datetime";

const meanOf = (values: readonly number[]): number => values.reduce((sum, value) => sum + value, 0) / values.length;

export function profilesOf(samples: readonly Sample[]): Profile[] {
  const typed = samples.flatMap(({ columns }) => columns.filter(({ type }) => type));
  const rows = samples.reduce((sum, { rowCount }) => sum + rowCount, 0);
  return Array.from(groupBy(typed, ({ name }) => name).values(), (columns, position) => {
    const { values: _values, ...column } = columns[0] as SampleColumn;
    const lists = columns.map(({ values }) => values.filter((value) => value !== null));
    const numbers = isMeasured(column) ? lists.map(asNumbers) : [];
    const share = (test: (list: number[]) => boolean): number => numbers.filter(test).length / lists.length;
    const counts = lists.map((list) => new Set(list).size);
    const isRelabelled = new Set(columns.map(({ label }) => label?.toLowerCase())).size > 1;
    return {
      ...column,
      label: isRelabelled ? "Signal" : column.label,
      isRelabelled,
      position,
      filled: lists.reduce((sum, { length }) => sum + length, 0) / rows,
      distinct: meanOf(counts),
      variety: meanOf(lists.map(({ length }, at) => (counts[at] as number) / Math.max(1, length))),
      monotonic: share(isMonotonic),
      counting: share((list) => list.length > 1 && stepsOf(list).every((step) => step === 1)),
      smooth: share(isSmooth),
      stepped: share((list) => isSmooth(list) && hasEqualSteps(list)),
      travelling: share(travels),
      disparity: disparityOf(numbers),
      isWhole: numbers.every((list) => list.every(Number.isInteger)),
      isConstant: lists.every((list) => list.every((value) => value === lists[0]?.[0])),
    };
  });
}

export const asNumbers = (values: readonly TableValue[]): number[] =>
  values.map((value) => (typeof value === "string" ? Date.parse(value.replace(/T[\d:.]+$/, "$&Z")) : Number(value)));

export const stepsOf = (values: readonly number[]): number[] =>
  values.slice(1).map((value, at) => value - (values[at] as number));

/** A clock may be set back now and then. */
export function isMonotonic(values: readonly number[]): boolean {
  const steps = stepsOf(values);
  const [rises, falls] = [steps.filter((step) => step > 0).length, steps.filter((step) => step < 0).length];
  const way = steps.reduce((sum, step) => sum + Math.abs(step), 0);
  const gain = Math.abs((values.at(-1) as number) - (values[0] as number));
  return way > 0 && Math.min(rises, falls) <= 0.02 * (rises + falls) && gain > 0.8 * way;
}

function isSmooth(values: readonly number[]): boolean {
  const moves = stepsOf(values).filter((step) => step !== 0);
  const turns = moves.filter((step, at) => step * (moves[at - 1] ?? step) < 0).length;
  return moves.length >= 5 && turns <= moves.length / 6;
}

function disparityOf(lists: readonly (readonly number[])[]): number {
  const peaks = Float64Array.from(lists, (list) =>
    list.reduce((most, value) => Math.max(most, Math.abs(value)), 0),
  ).sort();
  return (peaks.at(-1) ?? 0) / (peaks[(peaks.length - 1) >> 1] ?? 0) || 1;
}

function travels(values: readonly number[]): boolean {
  const sorted = Float64Array.from(values).sort();
  const range = (sorted.at(-1) as number) - (sorted[0] as number);
  return meanOf(stepsOf(values).map(Math.abs)) < range / 20;
}

function hasEqualSteps(values: readonly number[]): boolean {
  const sizes = Float64Array.from(stepsOf(values), Math.abs).sort();
  const usual = sizes[sizes.length >> 1] as number;
  return usual > 0 && sizes.filter((size) => Math.abs(size - usual) <= usual / 3).length >= 0.7 * sizes.length;
}
