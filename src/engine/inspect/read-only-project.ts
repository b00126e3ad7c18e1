import { existsSync } from "node:fs";
import type { Database } from "../../db/database.js";
import { openDatabase } from "../../db/open.js";
import type { OpenSource } from "../../sources/source.js";
import type { Plan } from "../../steering/plan.js";
import { silentLogger } from "../../util/logger.js";
import type { StepGraph, Tables } from "../model/context.js";
import { Project } from "../model/project.js";
import { Columns } from "../schema/columns.js";
import { storedFormat } from "../store/format.js";

/** A database that has not been made yet looks like an empty one. */
export function openForReading({ database }: Plan): Promise<Database> {
  const absent = database.engine === "sqlite" && !existsSync(database.path);
  return absent ? openDatabase({ engine: "sqlite", path: ":memory:" }) : openDatabase(database, { readOnly: true });
}

/** The project as its database has it now. It needs no lock and writes nothing, so it works beside a running `watch`. */
export async function viewProject(plan: Plan, db: Database, openSource?: OpenSource): Promise<Project> {
  const project = new Project(plan, db, await db.describe(), { log: silentLogger, openSource });
  if ((await storedFormat(db, project.schema)) !== undefined) await project.recall();
  await project.traceReads();
  project.wire();
  return project;
}

export async function inspect<T>(plan: Plan, look: (project: Project) => Promise<T>): Promise<T> {
  const db = await openForReading(plan);
  try {
    return await look(await viewProject(plan, db));
  } finally {
    await db.close();
  }
}

/** The columns as they were last settled. */
export async function readColumns(project: Tables & StepGraph): Promise<Columns> {
  const columns = new Columns(project);
  if (project.records.length > 0) await columns.load();
  return columns;
}
