import type { Database } from "../../db/database.js";
import { imageTypeOf } from "../media-types.js";
import { type OutputsRequest, type OutputView, outputsPerPage, type StepOutputs, stemOf } from "../protocol.js";
import { contains } from "./column-filter.js";
import { allOf } from "./listing.js";

interface StepRef {
  readonly id: number;
  readonly name: string;
}

export interface OutputsQuestion extends OutputsRequest {
  readonly steps: readonly StepRef[];
}

/** Of each step, where all steps are shown together. */
const previewed = 12;
/** A result is not written in more formats than this. */
const mostFormats = 8;

/** The outputs in the order of their paths. The formats of one result stay together, on the page of the first. */
async function pageOf(db: Database, step: StepRef, where: string, offset: number, size: number): Promise<OutputView[]> {
  const start = Math.max(0, offset - mostFormats);
  const around = await db.values<[string, string, number | null]>(
    `select o.path, o.checksum, i.ran_at from (
       select path, checksum, item from mafw_output where step_id = ${step.id} and ${where}
       order by path limit ${offset - start + size + mostFormats} offset ${start}
     ) o left join mafw_item i on i.step_id = ${step.id} and i.item = o.item order by o.path`,
  );
  const stems = around.map(([path]) => stemOf(path));
  const earlier = new Set(stems.slice(0, offset - start));
  const own = new Set(stems.slice(offset - start, offset - start + size).filter((stem) => !earlier.has(stem)));
  return around
    .filter(([path]) => own.has(stemOf(path)))
    .map(([path, checksum, at]) => ({
      path,
      step: step.name,
      checksum,
      at: at ?? 0,
      isImage: !!imageTypeOf(path),
      newest: true,
    }));
}

/** Every step that has outputs, with the number of those that the search finds. */
export async function listOutputs(
  db: Database,
  { steps, step: chosen, search, offset }: OutputsQuestion,
): Promise<StepOutputs[]> {
  const words = search.split(/\s+/).filter(Boolean).slice(0, 10);
  const where = allOf(words.map((word) => contains(db.dialect, "path", word)));
  const counts = new Map(
    await db.values<[number, number]>(
      `select step_id, count(case when ${where} then 1 end) from mafw_output group by step_id`,
    ),
  );
  const listed: StepOutputs[] = [];
  for (const step of steps.filter(({ id }) => id !== 0 && counts.has(id))) {
    const outputs =
      chosen === undefined
        ? await pageOf(db, step, where, 0, previewed)
        : chosen === step.name
          ? await pageOf(db, step, where, offset, outputsPerPage)
          : [];
    listed.push({ step: step.name, files: counts.get(step.id) ?? 0, outputs });
  }
  return listed;
}
