import type { Logger } from "../../util/logger.js";
import type { Environment, StepGraph, Tables } from "../model/context.js";
import type { Aside } from "../store/aside.js";
import { entryCount } from "../store/aside.js";
import type { HistoryEvent } from "../store/history.js";
import type { Shapes } from "../store/shapes.js";
import { Restore } from "./restore.js";
import { SetAside } from "./set-aside.js";
/** Keeps what people entered through one transaction, and tells afterwards what became of it. */
export class Entries {
  readonly setAside: SetAside;
  readonly restore: Restore;
  readonly #overwritten: { readonly item: string; readonly message: string }[] = [];

  constructor(project: Tables & StepGraph & Environment, shapes: Shapes) {
    this.setAside = new SetAside(project, shapes);
    this.restore = new Restore(project, shapes);
  }

  noteOverwritten(item: string, message: string): void {
    this.#overwritten.push({ item, message });
  }

  /** What is back by the end of the transaction that set it aside is no news. */
  events(step: string, at: number): HistoryEvent[] {
    const balance = new Map<number, { aside: Aside; entries: number }>(this.restore.restored);
    for (const aside of this.setAside.added)
      balance.set(aside.id, { aside, entries: (balance.get(aside.id)?.entries ?? 0) - entryCount(aside.content) });
    const summary = (kind: "set-aside" | "restored", sign: number): HistoryEvent[] => {
      const concerned = [...balance.values()].filter(({ entries }) => Math.sign(entries) === sign);
      const count = concerned.reduce((sum, { entries }) => sum + Math.abs(entries), 0);
      if (count === 0) return [];
      const items = [...new Set(concerned.map(({ aside }) => aside.item))];
      const tables = [...new Set(concerned.map(({ aside }) => `"${aside.table}"`))].join(", ");
      const what = `${count} ${count === 1 ? "entry" : "entries"} that people made in ${tables}`;
      const from = items[0] ? ` (${items[0]}${items.length > 1 ? ` and ${items.length - 1} more` : ""})` : "";
      const message =
        sign > 0 ? `Put back ${what}${from}.` : `Set aside ${what}${from}. \`mafw aside list\` shows them.`;
      return [{ at, step, item: items.length === 1 ? (items[0] as string) : null, kind, message }];
    };
    return [
      ...this.#overwritten.map(({ item, message }) => ({ at, step, item, kind: "overwritten", message }) as const),
      ...summary("set-aside", -1),
      ...summary("restored", 1),
    ];
  }
}

export function logEntryEvents(log: Logger, events: readonly HistoryEvent[]): void {
  for (const { step, kind, message } of events) log[kind === "restored" ? "info" : "warn"](`${step}: ${message}`);
}
