import { describeMistake } from "../../util/errors.js";
import { keptShapes } from "../files/kept-results.js";
import type { StepGraph, Tables } from "../model/context.js";
import { backlog } from "../model/due-queue.js";
import type { DecidedItem, Done } from "../model/item-states.js";
import { labelsOf } from "../model/row-files.js";
import type { Step } from "../model/step.js";
import type { ShapeCounts } from "../store/shapes.js";
import { contentOf, count, disagreement } from "../store/shapes.js";
import type { ColumnConflict, Columns } from "./columns.js";

type Contested = DecidedItem & { readonly outcome: Done };

/** An item whose columns disagree with those of most others. */
export interface Outvoted {
  readonly item: DecidedItem;
  readonly message: string;
  readonly shapeId: string;
}

const overridingVotes = 2 ** 40;
const keptNote = ". Results that are kept without their files cannot be made again, so the column stays as it is";

/**
 * Settles disagreements between items about a column, such as text against numbers or mV against V: most items win,
 * and the others fail. An item that disagrees waits here, with its old results in place, until all have run.
 */
export class ColumnConflicts {
  readonly #project: Tables & StepGraph;
  readonly #columns: Columns;
  readonly #contested = new Map<Step, Map<string, Contested>>();
  readonly #unsettled = new Set<string>();
  readonly #missingFiles: (source: Step) => readonly string[];

  constructor(project: Tables & StepGraph, columns: Columns, missingFiles: (source: Step) => readonly string[]) {
    this.#project = project;
    this.#columns = columns;
    this.#missingFiles = missingFiles;
  }

  /** These tables' columns may have to change. */
  markUnsettled(tables: readonly string[]): void {
    for (const table of tables) this.#unsettled.add(table);
  }

  add(step: Step, item: DecidedItem, done: Done): void {
    const waiting = { ...item, outcome: { ...done, tables: [], files: [] } };
    this.#contested.set(step, (this.#contested.get(step) ?? new Map()).set(item.key, waiting));
    this.markUnsettled(step.writes);
  }

  /** A later outcome overtakes one that is waiting. */
  withdraw(step: Step, items: readonly DecidedItem[]): void {
    const contested = this.#contested.get(step);
    for (const { key } of contested?.size ? items : []) contested?.delete(key);
  }

  concerns(step: Step): boolean {
    return step.writes.some((table) => this.#unsettled.has(table)) || (this.#contested.get(step)?.size ?? 0) > 0;
  }

  /** Settles the tables whose writers are all through with their backlog. `fail` commits the outvoted items. */
  async resolve(
    isThrough: (step: Step) => boolean,
    fail: (step: Step, outvoted: readonly Outvoted[]) => Promise<void>,
  ): Promise<void> {
    for (const table of [...this.#unsettled]) {
      const writers = this.#project.steps.filter(({ writes }) => writes.includes(table));
      if (!writers.every(isThrough)) continue;
      this.#unsettled.delete(table);
      for (const [step, outvoted] of await this.#settle(table, writers)) await fail(step, outvoted);
    }
  }

  async #settle(table: string, writers: readonly Step[]): Promise<Map<Step, Outvoted[]>> {
    const columns = this.#columns;
    const waiting = writers.flatMap((step) =>
      [...(this.#contested.get(step)?.values() ?? [])].map((item) => ({ step, item })),
    );
    const pending: ShapeCounts = new Map();
    for (const { item } of waiting) {
      count(pending, item.entry?.shape, -1);
      count(pending, columns.shapes.idOf(item.outcome.shape), 1);
    }
    const atRisk = await columns.shapesAtRisk(table, pending, () =>
      keptShapes(this.#project, table, this.#missingFiles),
    );
    const votes = new Map(pending);
    for (const id of atRisk) count(votes, id, overridingVotes);
    const overturned = await columns.settleByMajority(table, votes);
    if (overturned) this.#unsettled.add(table);

    const winners = new Map<string, string>();
    const outvoted = new Map<Step, Outvoted[]>();
    const resolved: typeof waiting = [];
    for (const { step, item } of waiting) {
      const conflict = columns.conflictOf(item.outcome.shape);
      if (conflict && conflict.table !== table) continue;
      resolved.push({ step, item });
      if (!conflict || overturned) {
        step.due.force(item.key, item.reason ?? "inputs", backlog);
        continue;
      }
      const about = `${conflict.about} ${conflict.own.name}`;
      if (!winners.has(about))
        winners.set(about, `${await this.#winner(conflict, pending)}${atRisk.length > 0 ? keptNote : ""}`);
      if (!outvoted.has(step)) outvoted.set(step, []);
      outvoted.get(step)?.push(await this.#outvote(step, item, conflict, winners.get(about) as string));
    }
    for (const { step, item } of resolved) this.#contested.get(step)?.delete(item.key);
    return outvoted;
  }

  async #outvote(
    step: Step,
    item: Contested,
    { own, settled, about }: ColumnConflict,
    winner: string,
  ): Promise<Outvoted> {
    const [has, wanted] =
      about === "type" ? [contentOf(own, settled), contentOf(settled, own)] : [own.unit, settled.unit];
    const message = describeMistake({
      at: { file: item.label || undefined, line: own.line, column: own.label ?? own.name },
      message: `It ${about === "type" ? "holds" : "is in"} ${has} here, but ${about === "type" ? "" : "in "}${wanted} in ${winner}.`,
      hint: step.planned.processor.spec.parameters?.types
        ? `Mend the file, or settle "${own.name}" with \`types\`.`
        : undefined,
    });
    const entry = await this.#project.ledger.entry(step.id, item.entry?.item ?? item.key);
    return { item: { ...item, entry }, message, shapeId: this.#columns.shapes.idOf(item.outcome.shape) };
  }

  /** Names an item that has the column as it was settled, and how many more do. */
  async #winner({ table, settled, about }: ColumnConflict, pending: ShapeCounts): Promise<string> {
    const agreeing = this.#columns.shapes
      .inUse(table, pending)
      .filter(({ shape }) =>
        shape[table]?.some((column) => column.name === settled.name && column[about] && !disagreement(column, settled)),
      );
    // The ledger still has the former shapes of the items that are contested.
    const contested = new Set(
      [...this.#contested].flatMap(([{ id }, items]) => [...items.keys()].map((key) => `${id} ${key}`)),
    );
    const candidates = await this.#project.ledger.withShape(agreeing[0]?.id ?? "", contested.size + 1);
    const found = candidates.find(([id, item]) => !contested.has(`${id} ${item}`));
    const step = found && this.#project.stepWithId(found[0]);
    const label = step ? (await labelsOf(this.#project, step, [found[1]]))[0] || step.name : "other results";
    const more = agreeing.reduce((sum, { items }) => sum + items, -1);
    return more > 0 ? `${label} and ${more} more` : label;
  }
}
