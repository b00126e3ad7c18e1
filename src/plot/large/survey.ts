import type { Column } from "../column.js";
import { groupRows, numberOf, type RawRow, typeOf } from "./cells.js";

/** Of some values along the axis that is binned or thinned. */
export interface Extent {
  count: number;
  low: number;
  high: number;
  isWhole: boolean;
}

export interface SurveyedGroup {
  readonly keys: RawRow;
  rows: number;
  /** One for each test. */
  readonly extents: Extent[];
}

/** What the first pass over many rows finds: enough to choose the bins or buckets of the second. */
export interface Survey {
  readonly groups: Map<string, SurveyedGroup>;
  /** The types of value in each column of values. */
  readonly types: Set<Column["type"]>[];
}

/** A row has `keys` columns that make its group, and then `values` columns, the first of which lies along the axis. */
export interface SurveyPlan {
  readonly keys: number;
  readonly values: number;
  /** Each picks the rows for one extent, by their values. */
  readonly tests: readonly ((values: Float64Array) => boolean)[];
}

const noExtent = (): Extent => ({
  count: 0,
  low: Number.POSITIVE_INFINITY,
  high: Number.NEGATIVE_INFINITY,
  isWhole: true,
});

export function mergeExtents(extents: readonly Extent[]): Extent {
  const merged = noExtent();
  for (const { count, low, high, isWhole } of extents) {
    merged.count += count;
    merged.low = Math.min(merged.low, low);
    merged.high = Math.max(merged.high, high);
    merged.isWhole &&= isWhole;
  }
  return merged;
}

export function surveyOf(rows: readonly RawRow[], plan: SurveyPlan): Survey {
  const { groups, types } = mergeSurveys([], plan);
  const values = new Float64Array(plan.values);
  for (const [key, members] of groupRows(rows, plan.keys)) {
    const extents = plan.tests.map(noExtent);
    for (const row of members) {
      for (let at = 0; at < values.length; at++) {
        const cell = row[plan.keys + at];
        values[at] = numberOf(cell);
        const type = typeOf(cell, values[at] as number);
        if (type) types[at]?.add(type);
      }
      const along = values[0] as number;
      for (let at = 0; at < extents.length; at++) {
        if (!plan.tests[at]?.(values)) continue;
        const extent = extents[at] as Extent;
        extent.count++;
        if (along < extent.low) extent.low = along;
        if (along > extent.high) extent.high = along;
        extent.isWhole &&= Number.isInteger(along);
      }
    }
    groups.set(key, { keys: (members[0] as RawRow).slice(0, plan.keys), rows: members.length, extents });
  }
  return { groups, types };
}

export function mergeSurveys(parts: readonly Survey[], { values }: SurveyPlan): Survey {
  const groups = new Map<string, SurveyedGroup>();
  for (const part of parts) {
    for (const [key, group] of part.groups) {
      const known = groups.get(key);
      const extents = known?.extents.map((extent, at) => mergeExtents([extent, group.extents[at] as Extent]));
      groups.set(key, known && extents ? { keys: group.keys, rows: known.rows + group.rows, extents } : group);
    }
  }
  const types = Array.from(
    { length: values },
    (_, at) => new Set(parts.flatMap((part) => [...(part.types[at] ?? [])])),
  );
  return { groups, types };
}
