import type { Row, SqlValue } from "../../db/table.js";
import type { Job, JobResult } from "../job.js";

// Between threads, an object costs ten times what a plain value does. So batches cross as flat lists.

export interface PackedJobs {
  /** The rows of one batch all come from one table. */
  readonly columns: readonly string[] | undefined;
  readonly values: readonly unknown[];
}

export function packJobs(jobs: readonly Job[]): PackedJobs {
  const columns = jobs[0]?.row && Object.keys(jobs[0].row);
  const values: unknown[] = [];
  for (const { key, unless, checkOnly, file, row, revisions, mayKeepRows, checkpoint } of jobs) {
    values.push(
      key,
      unless,
      checkOnly,
      file?.path,
      file?.name,
      file?.checksum,
      file?.stamp,
      revisions,
      mayKeepRows,
      checkpoint,
    );
    if (columns) for (const name of columns) values.push(row?.[name]);
  }
  return { columns, values };
}

export function unpackJobs({ columns, values }: PackedJobs): Job[] {
  const jobs: Job[] = [];
  for (let at = 0; at < values.length; ) {
    const row: Row | undefined = columns && {};
    const file = values[at + 3] && {
      path: values[at + 3],
      name: values[at + 4],
      checksum: values[at + 5],
      stamp: values[at + 6],
    };
    jobs.push({
      key: values[at],
      unless: values[at + 1],
      checkOnly: values[at + 2],
      file,
      row,
      revisions: values[at + 7],
      mayKeepRows: values[at + 8],
      checkpoint: values[at + 9],
    } as Job);
    at += 10;
    if (row) for (const name of columns as readonly string[]) row[name] = values[at++] as SqlValue;
  }
  return jobs;
}

type Done = Extract<JobResult, { kind: "done" }>;

/** The result, if it is nothing but some rows of one table. */
function asPlain(result: JobResult): Done | undefined {
  if (result.kind !== "done" || result.tables.length !== 1 || result.files.length > 0) return undefined;
  const [table] = result.tables;
  const onlyRows =
    result.note === undefined &&
    result.contribution === undefined &&
    !result.partials &&
    !result.checkpoint &&
    !result.appended;
  return onlyRows && table?.chunks.length === 1 && !table.spill && table.columns === table.chunks[0]?.columns
    ? result
    : undefined;
}

function isLike(a: Done, b: Done): boolean {
  const [ours, theirs] = [a.tables[0]?.columns ?? [], b.tables[0]?.columns ?? []];
  return a.shape === b.shape && ours.length === theirs.length && ours.every((name, at) => name === theirs[at]);
}

/** A result that is like the last whole one is its number of rows, its fingerprint, its stamp, and the rows' values. */
export function packResults(results: readonly JobResult[]): unknown[] {
  const packed: unknown[] = [];
  let model: Done | undefined;
  for (const result of results) {
    const plain = asPlain(result);
    const rows = plain && model && isLike(plain, model) ? plain.tables[0]?.chunks[0]?.rows : undefined;
    if (plain && rows) {
      packed.push(rows.length, plain.inputs, plain.stamp);
      for (const row of rows) for (const value of row) packed.push(value);
    } else {
      packed.push(result);
      model = plain;
    }
  }
  return packed;
}

export function unpackResults(packed: readonly unknown[]): JobResult[] {
  const results: JobResult[] = [];
  let model: JobResult | undefined;
  for (let at = 0; at < packed.length; ) {
    const first = packed[at++];
    if (typeof first !== "number") {
      model = first as JobResult;
      results.push(model);
      continue;
    }
    const { tables, files, shape } = model as Done;
    const { table, columns } = tables[0] as Done["tables"][number];
    const [inputs, stamp] = [packed[at++] as string, packed[at++] as string | undefined];
    const rows = new Array<SqlValue[]>(first);
    for (let row = 0; row < first; row++, at += columns.length)
      rows[row] = packed.slice(at, at + columns.length) as SqlValue[];
    results.push({
      kind: "done",
      inputs,
      stamp,
      files,
      shape,
      tables: [{ table, columns, spill: undefined, chunks: [{ columns, rows }] }],
    });
  }
  return results;
}
