// Between threads, an object costs ten times what a plain value does, and a small file's result is six of them.
import type { Chunk } from "../../db/packed-rows.js";
import { sameColumns } from "../../db/table.js";
import type { JobResult, TableResult } from "../job.js";

type Done = Extract<JobResult, { kind: "done" }>;

const postponed: JobResult = { kind: "postponed" };

/** A list for the task's own results, then one for those of each chained step. */
export function packResults(results: readonly JobResult[], chainedSteps = 0): unknown[][] {
  const chained = Array.from({ length: chainedSteps }, (_, place) =>
    results.map((result) => (result.kind === "done" && result.chained?.[place]) || postponed),
  );
  return [results, ...chained].map(packList);
}

export function unpackResults(packed: readonly unknown[][]): JobResult[] {
  const [results = [], ...chained] = packed.map(unpackList);
  if (chained.length === 0) return results;
  for (const [at, result] of results.entries())
    if (result.kind === "done") result.chained = chained.map((list) => list[at] as JobResult);
  return results;
}

function agreesWith(one: Done, other: Done): boolean {
  for (const key in one) {
    const isOwn = key === "inputs" || key === "stamp" || key === "tables" || key === "files" || key === "chained";
    if (!isOwn && one[key as keyof Done] !== other[key as keyof Done]) return false;
  }
  return true;
}

/** Whether a result is its model but for its fingerprint, its stamp, and where in the same blocks its rows are. */
function isLike(result: Done, model: Done): boolean {
  if (result.files.length > 0 || model.files.length > 0) return false;
  if (!agreesWith(result, model) || !agreesWith(model, result)) return false;
  return result.tables.every(({ columns, spill, chunks }, at) => {
    const other = model.tables[at] as TableResult;
    if (spill || other.spill || chunks.length > 1 || chunks.length !== other.chunks.length) return false;
    return chunks[0]?.block === other.chunks[0]?.block && sameColumns(columns, other.columns);
  });
}

/** A result that is like the last whole one crosses as its fingerprint, its stamp and the bounds of its chunks. */
function packList(results: readonly JobResult[]): unknown[] {
  const packed: unknown[] = [];
  let model: JobResult | undefined;
  for (const result of results) {
    if (result.kind === "done" && model?.kind === "done" && isLike(result, model)) {
      packed.push(result.inputs, result.stamp);
      for (const { chunks } of result.tables) for (const { start, end } of chunks) packed.push(start, end);
    } else {
      packed.push(result.kind === "done" ? { ...result, chained: undefined } : result);
      model = result;
    }
  }
  return packed;
}

function unpackList(packed: readonly unknown[]): JobResult[] {
  const results: JobResult[] = [];
  let model: JobResult | undefined;
  let at = 0;
  const chunkLike = ({ block }: Chunk): Chunk => ({
    block,
    start: packed[at++] as number,
    end: packed[at++] as number,
  });
  const tableLike = (table: TableResult): TableResult => ({ ...table, chunks: table.chunks.map(chunkLike) });
  while (at < packed.length) {
    const first = packed[at++];
    if (typeof first === "string") {
      const stamp = packed[at++] as string | undefined;
      results.push({ ...(model as Done), inputs: first, stamp, tables: (model as Done).tables.map(tableLike) });
    } else {
      model = first as JobResult;
      results.push(model);
    }
  }
  return results;
}

/** The memory of the results' blocks, which a thread hands over without a copy. */
export function memoryOf(results: readonly JobResult[]): ArrayBuffer[] {
  const buffers = new Set<ArrayBuffer>();
  const collect = (result: JobResult): void => {
    if (result.kind !== "done") return;
    for (const { chunks } of result.tables)
      for (const { block } of chunks) if (block.columns[0]) buffers.add(block.columns[0].cells.buffer as ArrayBuffer);
    result.chained?.forEach(collect);
  };
  results.forEach(collect);
  return [...buffers];
}
