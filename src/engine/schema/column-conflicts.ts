import { describeMistake } from "../../util/errors.js";
import type { Decided } from "../commit/batch-writer.js";
import { backlog } from "../model/due-queue.js";
import type { Project } from "../model/project.js";
import { labelsOf } from "../model/row-files.js";
import type { Step } from "../model/step.js";
import type { Outcome } from "../planning/plan-items.js";
import type { Clash, Columns } from "./columns.js";
import { count, disagreement, familyOf, type ShapeCounts } from "./shapes.js";

type Done = Extract<Outcome, { kind: "done" }>;

const overridingVotes = 2 ** 40;
const vetoNote = ". Results that are kept without their files cannot be made again, so the column stays as it is";

/**
 * Settles disagreements between items about a column, such as text against numbers or mV against V: most items win,
 * and the others fail. An item that disagrees waits here, with its old results in place, until all have had their say.
 */
export class ColumnConflicts {
  readonly #project: Project;
  readonly #columns: Columns;
  readonly #contested = new Map<Step, Map<string, Decided & { outcome: Done }>>();
  readonly #tables = new Set<string>();
  readonly #keptShapes: (table: string) => Promise<Set<string>>;

  constructor(project: Project, columns: Columns, keptShapes: (table: string) => Promise<Set<string>>) {
    this.#keptShapes = keptShapes;
    this.#project = project;
    this.#columns = columns;
  }

  call(tables: readonly string[]): void {
    for (const table of tables) this.#tables.add(table);
  }

  contest(step: Step, work: Decided): void {
    const outcome = { ...(work.outcome as Done), tables: [], files: [] };
    this.#contested.set(step, (this.#contested.get(step) ?? new Map()).set(work.key, { ...work, outcome }));
    this.call(step.writes);
  }

  /** A later outcome overtakes one that is waiting. */
  withdraw(step: Step, works: readonly Decided[]): void {
    const contested = this.#contested.get(step);
    for (const { key } of contested?.size ? works : []) contested?.delete(key);
  }

  concerns(step: Step): boolean {
    return step.writes.some((table) => this.#tables.has(table)) || (this.#contested.get(step)?.size ?? 0) > 0;
  }

  /** Decides the tables whose writers are all `through` with their backlog. `fail` commits the losers' outcomes. */
  async hold(through: (step: Step) => boolean, fail: (step: Step, works: Decided[]) => Promise<void>): Promise<void> {
    for (const table of [...this.#tables]) {
      const writers = this.#project.steps.filter(({ writes }) => writes.includes(table));
      if (!writers.every(through)) continue;
      this.#tables.delete(table);
      const waiting = writers.map((step) => ({ step, works: [...(this.#contested.get(step)?.values() ?? [])] }));
      const pending: ShapeCounts = new Map();
      for (const { entry, outcome } of waiting.flatMap(({ works }) => works)) {
        count(pending, entry?.shape, -1);
        count(pending, this.#columns.shapes.idOf(outcome.shape), 1);
      }
      const vetoes = await this.#columns.vetoes(table, pending, () => this.#keptShapes(table));
      const votes = new Map(pending);
      for (const id of vetoes) count(votes, id, overridingVotes);
      const overturned = await this.#columns.elect(table, votes);
      const winners = new Map<string, string>();
      const columnOf = ({ own, about }: Clash): string => `${about} ${own.name}`;
      for (const { outcome } of overturned ? [] : waiting.flatMap(({ works }) => works)) {
        const clash = this.#columns.clashOf(outcome.shape);
        if (clash?.table === table && !winners.has(columnOf(clash)))
          winners.set(columnOf(clash), `${await this.#winner(clash, pending)}${vetoes.length > 0 ? vetoNote : ""}`);
      }
      for (const { step, works } of waiting) {
        const losers: Decided[] = [];
        for (const work of works) {
          const clash = this.#columns.clashOf(work.outcome.shape);
          if (clash && clash.table !== table) continue;
          this.#contested.get(step)?.delete(work.key);
          if (clash && !overturned)
            losers.push(await this.#defeat(step, work, clash, winners.get(columnOf(clash)) as string));
          else step.due.force(work.key, work.reason ?? "inputs", backlog);
        }
        if (losers.length > 0) await fail(step, losers);
      }
      if (overturned) this.#tables.add(table);
    }
  }

  async #defeat(
    step: Step,
    work: Decided & { outcome: Done },
    { own, settled, about }: Clash,
    winner: string,
  ): Promise<Decided> {
    const [has, wanted] = about === "type" ? [familyOf(own.type), familyOf(settled.type)] : [own.unit, settled.unit];
    const message = describeMistake({
      at: { file: work.label || undefined, line: own.line, column: own.label ?? own.name },
      message: `It ${about === "type" ? "holds" : "is in"} ${has} here, but ${about === "type" ? "" : "in "}${wanted} in ${winner}.`,
      hint: step.planned.processor.spec.parameters?.types
        ? `Mend the file, or settle "${own.name}" with \`types\`.`
        : undefined,
    });
    const { inputs, stamp, shape } = work.outcome;
    const entry = await this.#project.ledger.entry(step.id, work.entry?.item ?? work.key);
    return {
      ...work,
      entry,
      outcome: { kind: "failed", inputs, stamp, message, shapeId: this.#columns.shapes.idOf(shape) },
    };
  }

  /** Names an item that has the column as it was settled, and how many more do. */
  async #winner({ table, settled, about }: Clash, pending: ShapeCounts): Promise<string> {
    const agreeing = this.#columns.shapes
      .inUse(table, pending)
      .filter(({ shape }) =>
        shape[table]?.some((column) => column.name === settled.name && column[about] && !disagreement(column, settled)),
      );
    // The ledger still has the former shapes of the items that are contested.
    const contested = new Set(
      [...this.#contested].flatMap(([{ id }, works]) => [...works.keys()].map((key) => `${id} ${key}`)),
    );
    const candidates = await this.#project.db.values<[number, string]>(
      `select step_id, item from mafw_item where shape = ? limit ${contested.size + 1}`,
      [agreeing[0]?.id ?? ""],
    );
    const found = candidates.find(([id, item]) => !contested.has(`${id} ${item}`));
    const step = found && this.#project.stepWithId(found[0]);
    const label = step ? (await labelsOf(this.#project, step, [found[1]]))[0] || step.name : "other results";
    const more = agreeing.reduce((sum, { items }) => sum + items, -1);
    return more > 0 ? `${label} and ${more} more` : label;
  }
}
