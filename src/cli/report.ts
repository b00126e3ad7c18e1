import { closeSync, openSync, statSync } from "node:fs";
import { createRequire } from "node:module";
import { inspect } from "../engine/inspect/read-only-project.js";
import { checkTarget } from "../export/target.js";
import { type ReportOptions, reportOf, reportStart } from "../report/report.js";
import { waitForWatch } from "../report/wait-for-watch.js";
import { loadProjectPlan } from "../service/config/plans.js";
import { serviceStatus } from "../service/status.js";
import { readStart } from "../util/checksum.js";
import { UserError } from "../util/errors.js";
import { replaceFile, unwritable } from "../util/replace-file.js";
import type { CommandOptions } from "./options.js";
import { print } from "./output.js";
import { divertConsole } from "./signals.js";

interface Options extends CommandOptions, Omit<ReportOptions, "version"> {
  readonly output: string;
  /** In seconds. */
  readonly wait: number;
}

/** A slip of the hand must not cost a raw file or the steering file. */
function holdsSomethingElse(path: string): boolean {
  try {
    const stats = statSync(path, { throwIfNoEntry: false });
    if (!stats?.isFile() || stats.size === 0) return false;
    const descriptor = openSync(path, "r");
    try {
      return readStart(descriptor, reportStart.length).toString() !== reportStart;
    } finally {
      closeSync(descriptor);
    }
  } catch (error) {
    throw unwritable(path, error);
  }
}

export async function reportCommand(file: string, { output, plots, rows, wait }: Options): Promise<number> {
  divertConsole();
  if (!/\.html?$/i.test(output))
    throw new UserError({
      message: `A report is an HTML file, so it cannot be called ${output}.`,
      hint: "End the name with .html. For a PDF, print the report from a browser.",
    });
  if (holdsSomethingElse(output))
    throw new UserError({
      message: `${output} exists and is not a report, so it was left alone.`,
      hint: "Give another name with -o.",
    });
  const { version } = createRequire(import.meta.url)("../../package.json") as { version: string };
  const plan = await loadProjectPlan({ file });
  await waitForWatch(plan, wait, (steps) =>
    print([`Waiting up to ${wait} s for mafw watch to catch up with ${steps.join(", ")}.`]),
  );
  const status = await serviceStatus(plan);
  const { page, verdict } = await inspect(plan, async (project) => {
    await checkTarget(project, output);
    return reportOf(project, status, { plots, rows, version });
  });
  replaceFile(output, page);
  print([`Wrote ${output} (${Math.ceil(Buffer.byteLength(page) / 1000).toLocaleString("en")} kB). ${verdict}`]);
  return 0;
}
