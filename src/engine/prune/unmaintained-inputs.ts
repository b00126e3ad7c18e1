import type { StepGraph, Tables } from "../model/context.js";
import type { Warning } from "../model/report.js";
import type { Step } from "../model/step.js";
import type { StepRecord } from "../model/step-records.js";
import { findUnmaintained } from "./unmaintained.js";

/** The steps whose results are made from rows that are no longer kept current. */
export async function unmaintainedInputs(project: Tables & StepGraph): Promise<Warning[]> {
  const found = await findUnmaintained(project, (record) => readersOf(project, record).length > 0);
  return found.flatMap(({ record, cause, keys }) =>
    (keys.length > 0 ? readersOf(project, record) : []).map(({ step, table }): Warning => {
      const items = `${keys.length.toLocaleString("en")} ${keys.length === 1 ? "item" : "items"}`;
      const [rows, undo] =
        cause === "filter"
          ? [`the rows of ${items} outside the filter of ${record.name}`, "Widen the filter"]
          : [`rows of ${record.name}, which is no longer run`, `Run ${record.name} again`];
      const message = `${step.name} reads "${table}", which still holds ${rows}. ${undo}, or remove them with \`mafw prune\`.`;
      return { processor: step.name, kind: "unmaintained-input", message };
    }),
  );
}

function readersOf(project: StepGraph, { id, writes }: StepRecord): { step: Step; table: string }[] {
  const writer = project.stepWithId(id);
  // An item sees only its own rows, and none runs that the same filter leaves out.
  const sharesFilter = ({ itemTable, planned }: Step): boolean =>
    writer !== undefined &&
    itemTable === writer.itemTable &&
    planned.filter?.fingerprint === writer.planned.filter?.fingerprint;
  return project.steps.flatMap((step) => {
    const table = writes.find((name) => name === step.itemTable || project.readsOf(step).includes(name));
    return table === undefined || sharesFilter(step) ? [] : { step, table };
  });
}
