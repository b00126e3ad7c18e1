import type { Database } from "../../db/database.js";
import { comparedInput } from "../../db/digest-rows.js";
import type { ComparedRelation } from "../../db/read-tracer.js";
import { messageOf } from "../../util/errors.js";
import type { StepGraph, Store } from "../model/context.js";
import type { Step } from "../model/step.js";

/**
 * Reads the relations whose changes no trigger reports, and finds the items that saw other rows in them. Each item's
 * fingerprint tells what it saw, so a change is found even if it was undone before this look. A step whose relation
 * cannot be read is refused, and so keeps its results.
 */
export async function compareReads({ db, ledger, steps }: Store & StepGraph): Promise<Map<Step, string[]>> {
  const readings = new Map<string, string | Error>();
  const outdated = new Map<Step, string[]>();
  for (const step of steps) {
    let now = "";
    for (const relation of (!step.refusal && step.dependencies?.task.compared) || []) {
      const reading = readings.get(relation.select) ?? (await read(db, relation));
      readings.set(relation.select, reading);
      if (typeof reading === "string") now += reading;
      else step.refusal ??= `It reads "${relation.label}", which cannot be read: ${messageOf(reading)}.`;
    }
    if (now === "" || step.refusal) continue;
    const items: string[] = [];
    for await (const page of ledger.columnPages<[string, string]>(step.id, "inputs"))
      for (const [item, inputs] of page) if (inputs.includes("\tcompared ") && !inputs.includes(now)) items.push(item);
    if (items.length > 0) outdated.set(step, items);
  }
  return outdated;
}

async function read(db: Database, relation: ComparedRelation): Promise<string | Error> {
  try {
    return await comparedInput(db, relation);
  } catch (error) {
    if (!db.dialect.classify(error)) throw error;
    // A foreign table's server that is down gives the same errors as our own would, which this statement tells apart.
    await db.values("select 1");
    return error as Error;
  }
}
