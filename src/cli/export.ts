import { csvOf } from "../dashboard/csv.js";
import { findRelation } from "../dashboard/relation.js";
import { openForReading } from "../engine/inspect/read-only-project.js";
import { loadProjectPlan } from "../service/config/plans.js";
import { codeOf } from "../util/errors.js";
import { unwritable } from "../util/replace-file.js";
import type { CommandOptions } from "./options.js";
import { printable } from "./output.js";
import { divertConsole } from "./signals.js";

interface ExportOptions extends CommandOptions {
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

export async function exportCommand(file: string, table: string, { verbatim, bom }: ExportOptions): Promise<number> {
  divertConsole();
  const db = await openForReading(await loadProjectPlan({ file }));
  try {
    const relation = findRelation(await db.describe(), table);
    if (bom) await write("\ufeff");
    for await (const chunk of csvOf(db, relation, verbatim)) if (!(await write(chunk))) break;
    return 0;
  } finally {
    await db.close();
  }
}
