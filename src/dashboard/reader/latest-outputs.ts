// What the Overview shows of each step.

import type { Database } from "../../db/database.js";
import { listingSql } from "../../db/dialects/listing-sql.js";
import type { Row } from "../../db/table.js";
import { Ledger } from "../../engine/store/ledger.js";
import { imageTypeOf } from "../media-types.js";
import type { OutputView } from "../protocol.js";
import type { SourceLayout } from "../source-layout.js";
import { oneOf } from "./listing.js";
import { itemsOf, outputsOf } from "./run-details.js";
import { joinToFiles } from "./run-listing.js";

const mostOutputsOfAStep = 12;
/** A step may pass over the newest files, as with a filter. */
const mostFilesTried = 24;

/** In microseconds. A stamp that has a mark, as a growing file's does, or that has no change time, goes by its last run. */
function changeTimeSql({ dialect }: Database): string {
  const { leadingInteger } = listingSql[dialect.engine];
  const afterField = (text: string): string => `substr(${text}, length(concat(${leadingInteger(text)}, '')) + 2)`;
  const changed = `case when substr(stamp, 1, 1) between '0' and '9' then ${leadingInteger(afterField(afterField("stamp")))} end`;
  return `coalesce(nullif(${changed}, 0), 1000 * ran_at)`;
}

/** By step, the outputs for the newest file that has any. After an edit of the steering file, any file may have run last. */
async function outputsOfNewestFile(
  db: Database,
  source: SourceLayout,
  writers: readonly number[],
): Promise<Map<number, OutputView[]>> {
  const found = new Map<number, OutputView[]>();
  const steps = source.later.filter(({ id, route }) => route && writers.includes(id));
  if (steps.length === 0) return found;
  const schema = await db.describe();
  const files = schema.tables.get(source.table ?? "");
  if (!files?.columns.some(({ name }) => name === source.column)) return found;
  const newest = await db.values<[string]>(
    `select item from mafw_item where step_id = ${source.id} and state = 'done'
     order by ${changeTimeSql(db)} desc, item desc limit ${mostFilesTried}`,
  );
  const rows = await db.all<Row>(
    `select f.* from mafw_item i ${joinToFiles(db, source, files)}
     where i.step_id = ${source.id} and ${oneOf(db, "i.item", newest.flat())}`,
  );
  for (const row of newest.flatMap(([name]) => rows.filter((one) => one[source.column] === name)))
    for (const { route = [], ...step } of steps.filter(({ id }) => !found.has(id))) {
      const outputs = await outputsOf(db, step, await itemsOf(db, schema, files.name, row, route));
      if (outputs.length > 0) found.set(step.id, outputs);
    }
  return found;
}

/** Step by step: the outputs of the newest file, or else of the item that ran last, and then those made most lately. */
export async function latestOutputs(
  db: Database,
  steps: readonly { readonly id: number; readonly name: string }[],
  sources: readonly SourceLayout[],
): Promise<OutputView[]> {
  const writers = (await db.values<[number]>("select distinct step_id from mafw_output")).flat();
  const ofNewest = new Map<number, OutputView[]>();
  for (const source of sources)
    for (const [id, outputs] of await outputsOfNewestFile(db, source, writers))
      if ((outputs[0]?.at ?? 0) > (ofNewest.get(id)?.[0]?.at ?? -1)) ofNewest.set(id, outputs);
  const outputs: OutputView[] = [];
  for (const { id, name: step } of steps.filter((candidate) => writers.includes(candidate.id))) {
    const leading = ofNewest.get(id) ?? [];
    const rows = await new Ledger(db).latestOutputs(id, mostOutputsOfAStep);
    const others = rows
      .filter(([path]) => !leading.some((output) => output.path === path))
      .map(([path, checksum, item, at]) => {
        const newest = leading.length === 0 && item === rows[0]?.[2];
        return { path, step, checksum, at, isImage: !!imageTypeOf(path), newest };
      });
    outputs.push(...[...leading, ...others].slice(0, mostOutputsOfAStep));
  }
  return outputs;
}
