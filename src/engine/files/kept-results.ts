import type { StepGraph, Tables } from "../model/context.js";
import { isKeyOf } from "../model/items.js";
import { labelsOf } from "../model/row-files.js";
import type { Step } from "../model/step.js";
import type { LedgerEntry } from "../store/ledger.js";

/** The sources whose files a step reads, so that its results cannot be made again without them. */
export function sourcesReadBy(project: StepGraph, step: Step): Step[] {
  if (step.kind === "file") return [step];
  const route = step.dependencies?.task.usesFile.includes("content") ? step.dependencies.fileRoute : undefined;
  if (!route) return [];
  const table = route.at(-1)?.to ?? (step.itemTable as string);
  return project.sourcesOf(table).flatMap(({ id }) => project.stepWithId(id) ?? []);
}

/** The entries of a step's items that have results, and whose files are among `gone`. */
export async function resultsOfFiles(
  project: Tables & StepGraph,
  step: Step,
  gone: ReadonlySet<string>,
): Promise<LedgerEntry[]> {
  if (gone.size === 0) return [];
  const isDone = ({ state }: LedgerEntry): boolean => state === "done";
  if (step.kind === "file") return [...(await project.ledger.entries(step.id, [...gone])).values()].filter(isDone);
  const found: LedgerEntry[] = [];
  for await (const page of project.ledger.pages(step.id)) {
    const entries = page.filter((entry) => isDone(entry) && isKeyOf(step, entry.item));
    const labels = await labelsOf(
      project,
      step,
      entries.map(({ item }) => item),
    );
    found.push(...entries.filter((_, at) => gone.has(labels[at] as string)));
  }
  return found;
}

/** The shapes of the results in a table whose files are gone. */
export async function keptShapes(
  project: Tables & StepGraph,
  table: string,
  goneFrom: (source: Step) => readonly string[],
): Promise<Set<string>> {
  const shapes = new Set<string>();
  for (const step of project.steps.filter(({ writes }) => writes.includes(table))) {
    const gone = new Set(sourcesReadBy(project, step).flatMap(goneFrom));
    for (const { shape } of await resultsOfFiles(project, step, gone)) if (shape) shapes.add(shape);
  }
  return shapes;
}
