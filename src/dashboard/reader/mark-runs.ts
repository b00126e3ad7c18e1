import { resolve } from "node:path";
import type { Database } from "../../db/database.js";
import { type MarkedFile, setMarks } from "../../engine/files/set-marks.js";
import { Ledger } from "../../engine/store/ledger.js";
import type { Plan } from "../../steering/plan.js";
import { UserError } from "../../util/errors.js";
import { Refusal } from "../refusal.js";
import type { MarkRequest } from "../run-protocol.js";
import type { SourceLayout } from "../source-layout.js";

export interface MarkQuestion extends Omit<MarkRequest, "source"> {
  readonly source: SourceLayout;
}

/** Only what the ledger knows is marked, so that a request cannot find out what other files there are. */
export async function markRuns(db: Database, plan: Plan, request: MarkQuestion): Promise<MarkedFile[]> {
  const { source, files, exclude, note } = request;
  const known = await new Ledger(db).entries(source.id, files);
  const unknown = files.find((file) => !known.has(file));
  if (unknown !== undefined) throw new Refusal(404, `${source.name} has no file ${unknown}. Nothing was changed.`);
  const paths = files.map((file) => resolve(source.folder, file));
  return setMarks(plan, paths, { exclude, note }, { isKnown: async () => true }).catch((error: unknown) => {
    throw error instanceof UserError ? new Refusal(409, error.message) : error;
  });
}
