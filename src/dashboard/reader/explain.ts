import { join } from "node:path";
import { keyValues } from "../../db/keys.js";
import { selectValues } from "../../db/select-by-key.js";
import type { Effort } from "../../engine/inspect/provenance/findings.js";
import { noProvenance } from "../../engine/inspect/provenance/trace.js";
import { type Explanation, explainOutput, explainPath, origins } from "../../engine/inspect/why.js";
import { ownersOf } from "../../engine/invalidation/outside-edits.js";
import type { Project } from "../../engine/model/project.js";
import { rowKey } from "../../engine/store/owned-rows.js";
import { locate } from "../../util/volumes.js";
import type { WhyRequest } from "../protocol.js";
import { Refusal } from "../refusal.js";
import { findRelation } from "../relation.js";
import { recordedOutput } from "./ledger-queries.js";

/** A request reads about this much, whatever the project's size. */
const effort: Effort = { mostRows: 500_000, mostItems: 200_000 };
const mostFiles = 1000;

/** Only what the ledger knows is explained, so that a request cannot find out what other files there are. */
export async function explain(project: Project, request: WhyRequest): Promise<Explanation> {
  const explanation = await explainRequest(project, request);
  return { ...explanation, files: explanation.files.slice(0, mostFiles) };
}

async function explainRequest(project: Project, request: WhyRequest): Promise<Explanation> {
  if ("table" in request) return explainRow(project, request.table, request.key);
  if ("file" in request) return explainFile(project, request.file);
  await recordedOutput(project.db, request.output);
  const explanation = await explainOutput(project, locate(project.plan.folder, request.output), effort);
  if (!explanation) throw new Refusal(404, "mafw wrote no such file.");
  return explanation;
}

async function explainFile(project: Project, name: string): Promise<Explanation> {
  for (const { id, declaration } of project.steps) {
    if (declaration.source && (await project.ledger.entry(id, name)))
      return explainPath(project, join(declaration.source.folder, name));
  }
  throw new Refusal(404, "No source has a file of this name.");
}

async function explainRow(project: Project, table: string, key: string): Promise<Explanation> {
  const { primaryKey } = findRelation(project.schema, table);
  if (primaryKey.length === 0) throw new Refusal(404, `"${table}" has no primary key to tell its rows apart.`);
  const values = keyValues(key, project.table(table));
  const [stored] = await selectValues(project.db, primaryKey, { table, by: primaryKey, tuples: [values] });
  if (!stored) throw new Refusal(404, "The row is gone.");
  const base = { path: `${table}, row ${key}`, kind: "row", items: [], ...noProvenance } as const;
  for (const [id, [item]] of await ownersOf(project, table, [rowKey(stored)])) {
    if (item === undefined) continue;
    const step = project.stepWithId(id);
    if (!step) return { ...base, summary: "It was written by a processor that this steering file does not run." };
    const isFile = step.kind === "file" && !step.declaration.combines;
    const explained = isFile
      ? await explainFile(project, item)
      : await origins(project, step, item, { table, row: rowKey(stored) }, effort);
    return { ...explained, path: base.path, kind: "row", summary: `It was written by ${step.name}.` };
  }
  return { ...base, summary: "No item owns it: it was entered by hand, or by a processor that declares nothing." };
}
