import { callsIn } from "../../db/sql/calls.js";
import { timeComparisons } from "../../db/sql/time-comparisons.js";
import { parse } from "../../db/sql/tokens.js";
import { ofPopulation } from "../../db/statistics.js";
import type { StepGraph, Tables } from "./context.js";
import type { Warning } from "./report.js";
import type { Step } from "./step.js";
import { refreshAdvice } from "./tracking.js";

/** For SQL that runs, but may not give what its author expects. */
export async function sqlWarnings(project: Tables & StepGraph): Promise<Warning[]> {
  const warnings: Warning[] = [];
  for (const step of project.listed) {
    warnings.push(...volatileWarnings(step), ...(await timeWarnings(project, step)));
    if (project.db.dialect.engine === "mysql") warnings.push(...populationWarnings(step));
  }
  return warnings;
}

function volatileWarnings({ name, planned, trace }: Step): Warning[] {
  if (planned.refresh !== undefined) return [];
  return (["clock", "random"] as const).flatMap((kind) => {
    const part = trace.volatile.find(({ source }) => source === kind);
    if (!part) return [];
    const place = `${part.written}${part.within ? ` in ${part.within}` : ""}`;
    const effect =
      kind === "clock"
        ? `reads the clock, by ${place}, but does not rerun as time passes`
        : `reads a random number, by ${place}, so its results cannot be reproduced`;
    return { processor: name, kind, message: `${name} ${effect}. ${refreshAdvice}` };
  });
}

function populationWarnings({ name: processor, declaration }: Step): Warning[] {
  const called = callsIn(parse(declaration.sql ?? "", "mysql")).map(({ name }) => name.value.toLowerCase());
  return Object.entries(ofPopulation)
    .filter(([name]) => called.includes(name))
    .map(([name, meant]) => ({
      processor,
      kind: "population",
      message: `${processor} calls ${name}(), which divides by n on this server and by n - 1 on the other databases. Write ${meant.replace("pop", "samp")}() or ${meant}().`,
    }));
}

async function timeWarnings(project: Tables & StepGraph, step: Step): Promise<Warning[]> {
  const { engine } = project.db.dialect;
  const views = step.dependencies?.task.views ?? [];
  for (const { name: view, sql } of [{ name: "", sql: step.declaration.sql ?? "" }, ...views]) {
    for (const { column, spaced } of timeComparisons(parse(sql, engine), engine)) {
      if (!(await mayHoldIsoTimes(project, step, column))) continue;
      const other = spaced.replace("()", "(...)");
      const remedy = spaced.startsWith("'")
        ? `Write ${spaced.replace(" ", "T")}.`
        : `Put the column in datetime() too, as in datetime(${column}) > ${other}.`;
      const message =
        `${step.name} compares "${column}" with ${spaced}${view && ` in the view "${view}"`}. A stored time has a T ` +
        `where that has a space, so all times of that day count as later. ${remedy}`;
      return [{ processor: step.name, kind: "time-as-text", message }];
    }
  }
  return [];
}

/** False where the stored values show otherwise, as in a table that Python wrote, or in a server's own timestamps. */
async function mayHoldIsoTimes(project: Tables & StepGraph, step: Step, column: string): Promise<boolean> {
  const { db, schema } = project;
  const samples: string[] = [];
  for (const table of project.readsOf(step).filter((name) => !step.trace.withoutTriggers.includes(name))) {
    const stored = schema.tables.get(table)?.columns.find(({ name }) => name.toLowerCase() === column.toLowerCase());
    if (!stored) continue;
    const name = db.dialect.quote(stored.name);
    const select = `select ${name} || '' from ${db.qualify(table)} where ${name} is not null limit 1`;
    samples.push(...(await db.values<[string]>(select)).flat());
  }
  return samples.length === 0 || samples.some((text) => /^\d{4}-\d\d-\d\dT/.test(text));
}
