import type { TableModel } from "../../db/table-model.js";
import type { Edge, StepGraph } from "./context.js";
import type { Reads } from "./dependencies.js";
import type { Step } from "./step.js";

export function edgesOf(
  steps: readonly Step[],
  reads: ReadonlyMap<Step, Reads>,
  models: ReadonlyMap<string, TableModel>,
): Edge[] {
  return steps.flatMap((to) => {
    const referred = to.writes.flatMap((table) => models.get(table)?.table.foreignKeys.map((key) => key.table) ?? []);
    const needed = new Set([
      to.itemTable,
      ...(reads.get(to)?.tables ?? []),
      ...referred.filter((table) => !to.writes.includes(table)),
    ]);
    return steps.flatMap((from) =>
      from.writes.filter((table) => needed.has(table)).map((table) => ({ from, to, table })),
    );
  });
}

/** The steps in the listed order, except that each comes after those it depends on. Sets each one's `upstream`. */
export function order(steps: readonly Step[], edges: readonly Edge[]): Step[] {
  const ordered: Step[] = [];
  const visit = (step: Step, path: readonly Edge[]): void => {
    if (ordered.includes(step)) return;
    const incoming = edges.filter(({ to }) => to === step);
    for (const edge of incoming) {
      const longer = [...path, edge];
      const start = longer.findIndex(({ to }) => to === edge.from);
      if (start >= 0) throw cycle(longer.slice(start));
      visit(edge.from, longer);
    }
    // What a processor that declares nothing reads and writes is unknown, so nothing may overtake it either way.
    // One that combines may come to write any table.
    const direct = ordered.filter(
      (other) =>
        step.kind === "undeclared" ||
        other.kind === "undeclared" ||
        other.declaration.combines !== undefined ||
        incoming.some(({ from }) => from === other),
    );
    step.upstream = [...new Set(direct.flatMap((other) => [...other.upstream, other]))];
    ordered.push(step);
  };
  for (const step of steps) visit(step, []);
  return ordered;
}

function cycle(edges: readonly Edge[]): Error {
  const links = edges.map(
    ({ from, to, table }) => `${to.name} reads "${table}", which ${from === to ? "it also" : from.name} writes`,
  );
  return (edges[0] as Edge).to.mistake(
    `The processors form a cycle: ${links.join("; ")}.`,
    undefined,
    "Write to another table.",
  );
}

/** Each row of a table of outputs is taken to name an output, so no other kind of result may go there. */
export function checkOutputTables(steps: readonly Step[]): void {
  for (const step of steps) {
    const table = step.declaration.outputTable;
    if (table === undefined) continue;
    if (!step.writes.includes(table))
      throw step.mistake(`${step.name} lists its outputs in "${table}", which is not among its \`writes\`.`);
    const other = steps.find(({ writes, declaration }) => writes.includes(table) && declaration.outputTable !== table);
    if (other) {
      const message = `${step.name} lists its outputs in "${table}", and ${other.name} writes to it too.`;
      throw step.mistake(message, "output_table", "Give the outputs a table of their own.");
    }
  }
}

/**
 * The steps that loop over the same table and write what this one reads, grouped by that table. Those that make the
 * files from which it is read count too.
 */
export function predecessors(project: StepGraph, step: Step): Step[][] {
  if (step.kind !== "row") return [];
  const outputTables = outputReadersBefore(project, step).map(({ itemTable }) => itemTable as string);
  return [...new Set([...project.readsOf(step), ...outputTables])]
    .map((table) => writersOf(project, table))
    .filter((writers) => loopAlike(writers, step));
}

/** The steps that fill what this one reads from files that were made of its own items, as a converter's reader does. */
export function outputReadersBefore(project: StepGraph, step: Step): Step[] {
  if (step.kind !== "row") return [];
  const readsOutputs = ({ itemTable }: Step): boolean => {
    const makers = project.steps.filter(({ declaration }) => itemTable && declaration.outputTable === itemTable);
    return loopAlike(makers, step);
  };
  return project
    .readsOf(step)
    .map((table) => writersOf(project, table))
    .filter((writers) => writers.every(readsOutputs))
    .flat();
}

const writersOf = ({ steps }: StepGraph, table: string): Step[] => steps.filter(({ writes }) => writes.includes(table));

const loopAlike = (others: readonly Step[], step: Step): boolean =>
  others.length > 0 && others.every(({ itemTable }) => itemTable === step.itemTable);
