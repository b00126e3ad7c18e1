import { csvLines } from "../dashboard/csv.js";
import type { Row, SqlValue } from "../db/table.js";
import type { AsideEntry } from "../engine/inspect/aside.js";
import { entriesSetAside } from "../engine/inspect/aside.js";
import { inspect } from "../engine/inspect/read-only-project.js";
import { loadProjectPlan } from "../service/config/plans.js";
import { discardAside } from "../service/discard-aside.js";
import { UserError } from "../util/errors.js";
import { openScreen } from "./open-screen.js";
import type { CommandOptions, JsonOptions } from "./options.js";
import { print, printJson } from "./output.js";
import { divertConsole, Shutdown } from "./signals.js";

/** JSON has no bytes, and its readers round large integers. */
const plain = (value: SqlValue = null): string | number | null =>
  typeof value === "bigint"
    ? String(value)
    : value instanceof Uint8Array
      ? `0x${Buffer.from(value).toString("hex")}`
      : value;

const plainRow = (row: Row): Row =>
  Object.fromEntries(Object.entries(row).map(([name, value]) => [name, plain(value)]));

function lineOf({ id, kind, table, item, row, column, value }: AsideEntry): string {
  const cells = Object.entries(plainRow(row)).map(([name, cell]) => `${name} = ${JSON.stringify(cell)}`);
  const where = `${cells.slice(0, 6).join(", ")}${cells.length > 6 ? ", ..." : ""}`;
  const cell = `${column} = ${JSON.stringify(plain(value))}`;
  const what = {
    value: `${cell}${where && `, in the row with ${where}`}`,
    correction: `${cell}, corrected in the row with ${where}`,
    row: `the row with ${where}`,
    reference: `the reference in ${column}, of the row with ${where}`,
  }[kind];
  return `${id}  ${table}${item && ` (${item})`}: ${what}`;
}

export async function listCommand(
  file: string,
  { json, csv }: JsonOptions & { readonly csv?: boolean },
): Promise<number> {
  divertConsole();
  const entries = await inspect(await loadProjectPlan({ file }), entriesSetAside);
  if (json) {
    const withValue = (entry: AsideEntry): object => ("value" in entry ? { value: plain(entry.value) } : {});
    printJson({ entries: entries.map((entry) => ({ ...entry, row: plainRow(entry.row), ...withValue(entry) })) });
  } else if (csv) {
    const rows = entries.map(({ id, kind, table, item, setAsideAt, column = null, value = null, row }) => [
      id,
      kind,
      table,
      item,
      setAsideAt,
      column,
      value,
      JSON.stringify(plainRow(row)),
    ]);
    const text = csvLines([["id", "kind", "table", "item", "set_aside_at", "column", "value", "row"], ...rows]);
    if (process.stdout.isTTY) print(text.trimEnd().split("\r\n"));
    else process.stdout.write(text);
  } else print(entries.length > 0 ? entries.map(lineOf) : ["Nothing is set aside."]);
  return 0;
}

export async function discardCommand(
  file: string,
  given: string[],
  options: CommandOptions & { readonly all?: boolean },
): Promise<number> {
  divertConsole();
  if (given.length > 0 === Boolean(options.all) || given.some((id) => !/^\d+$/.test(id)))
    throw new UserError({
      message: "Give either the numbers of the entries to discard, or --all.",
      hint: "`mafw aside list` shows them.",
    });
  const plan = await loadProjectPlan({ file });
  const { log, close } = await openScreen(options.global, plan);
  const shutdown = new Shutdown(1, () => log);
  const discarding = discardAside(plan, options.all ? "all" : given.map(Number), { log, signal: shutdown.signal });
  const count = await discarding.finally(() => {
    close();
    shutdown.finish();
  });
  if (count === undefined) return 1;
  print([`Discarded ${count} ${count === 1 ? "entry" : "entries"}.`]);
  return 0;
}
