import { tmpdir } from "node:os";
import { dirname } from "node:path";
import { csvOf } from "../dashboard/csv.js";
import { findRelation } from "../dashboard/relation.js";
import { inspect, openForReading } from "../engine/inspect/read-only-project.js";
import { csv } from "../export/csv.js";
import { exportRows, formatOf } from "../export/export-rows.js";
import type { Wanted } from "../export/selection.js";
import { checkTarget } from "../export/target.js";
import { loadProjectPlan } from "../service/config/plans.js";
import type { Plan } from "../steering/plan.js";
import { codeOf, UserError } from "../util/errors.js";
import { replaceFileFrom, unwritable } from "../util/replace-file.js";
import type { CommandOptions } from "./options.js";
import { printable } from "./output.js";
import { divertConsole } from "./signals.js";

interface ExportOptions extends CommandOptions {
  readonly output?: string;
  readonly sql?: string;
  readonly withFile?: boolean;
  readonly units?: boolean;
  readonly verbatim?: boolean;
  readonly bom?: boolean;
}

/** False once the reader has had enough, as `head` has. */
function write(text: string): Promise<boolean> {
  const shown = process.stdout.isTTY ? printable(text.replaceAll("\r\n", "\n")) : text;
  return new Promise((resolve, reject) =>
    process.stdout.write(shown, (error) =>
      error && codeOf(error) !== "EPIPE" ? reject(unwritable("the table", error)) : resolve(!error),
    ),
  );
}

async function writeAll(chunks: AsyncIterable<string | Uint8Array>): Promise<void> {
  for await (const chunk of chunks) if (!(await write(String(chunk)))) break;
}

const note = (text: string): void => void process.stderr.write(`${printable(text)}\n`);

export async function exportCommand(file: string, table: string | undefined, options: ExportOptions): Promise<number> {
  divertConsole();
  const { output, sql, withFile, units } = options;
  if ((table === undefined) === (sql === undefined))
    throw new UserError(`Name a table, or give a SELECT with --sql${table === undefined ? "" : ", but not both"}.`);
  const wanted = table === undefined ? { sql: sql as string, withFile } : { table, withFile };
  const plan = await loadProjectPlan({ file });
  if (output !== undefined) await saveRows(plan, wanted, output, options);
  else if (table !== undefined && !withFile && !units) await printTable(plan, table, options);
  else await printRows(plan, wanted, options);
  return 0;
}

/** Its first lines come at once, however large it is. */
async function printTable(plan: Plan, table: string, { verbatim, bom }: ExportOptions): Promise<void> {
  const db = await openForReading(plan);
  try {
    const relation = findRelation(await db.describe(), table);
    if (bom) await write("\ufeff");
    await writeAll(csvOf(db, relation, verbatim));
  } finally {
    await db.close();
  }
}

async function printRows(plan: Plan, wanted: Wanted, { verbatim, bom, units = false }: ExportOptions): Promise<void> {
  const request = { wanted, format: csv, unitsInNames: units, verbatim, bom, note };
  await inspect(plan, (project) => exportRows(project, { ...request, folder: tmpdir(), write: writeAll }));
}

async function saveRows(plan: Plan, wanted: Wanted, output: string, options: ExportOptions): Promise<void> {
  const format = await formatOf(output);
  const { verbatim, bom, units = !format.holdsUnits } = options;
  const request = { wanted, format, unitsInNames: units, verbatim, bom, note };
  const count = await inspect(plan, async (project) => {
    try {
      const path = await checkTarget(project, output);
      return await exportRows(project, {
        ...request,
        folder: dirname(path),
        write: (chunks) => replaceFileFrom(path, chunks),
      });
    } catch (error) {
      throw (error as NodeJS.ErrnoException).syscall ? unwritable(output, error) : error;
    }
  });
  note(`Wrote ${count.toLocaleString("en")} ${count === 1 ? "row" : "rows"} to ${output}.`);
}
