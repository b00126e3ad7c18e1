import { z } from "zod";
import { param, pathParam, type ValuesOf } from "../processor/parameters.js";
import { faultOfRunName } from "../sources/run-names.js";
import type { SourceSettings } from "../sources/settings.js";
import { seconds } from "../steering/sections.js";
import { UserError } from "../util/errors.js";

const globs = z.union([z.string().min(1), z.array(z.string().min(1))]).optional();
const runName = z.string().superRefine((name, context) => {
  const message = faultOfRunName(name);
  if (message) context.addIssue({ code: "custom", message });
});

/** They select files and say when to look at them, which changes no file's results. */
const selecting = { inRecipe: false };

/** The parameters of a processor that watches a folder. */
export const sourceParameters = {
  input_folder: pathParam(undefined, "The folder whose files are imported.", selecting),
  recursive: param(true, "Also import the files of its subfolders.", selecting),
  pattern: param(globs, "Import only files that match this glob, or one of these.", selecting),
  ignore: param(globs, "Leave out files and folders that match this glob, or one of these.", selecting),
  on_missing: param(
    z.enum(["prune", "keep"]).default("prune"),
    "What becomes of the results of a file that is gone.",
    selecting,
  ),
  settle: param(seconds.optional(), "Overrides [Watch] settle.", selecting),
  debounce: param(seconds.optional(), "Overrides [Watch] debounce.", selecting),
  rescan: param(seconds.positive().optional(), "Overrides [Watch] rescan.", selecting),
  polling: param(z.union([z.boolean(), seconds.positive()]).optional(), "Overrides [Watch] polling.", selecting),
  max_wait: param(
    seconds.positive().optional(),
    "Seconds after which a file that keeps growing is read up to its last whole line.",
    selecting,
  ),
  follow: param(
    z.boolean().optional(),
    "Read the new lines of a growing text file as they come. By default yes, unless another key says how to wait.",
    selecting,
  ),
  ignore_inode: param(false, "Judge files by size and modification time alone.", selecting),
  done_marker: param(
    runName.optional(),
    'Files wait for a file of this name, such as "DONE" or "{stem}.ok".',
    selecting,
  ),
  companions: param(z.array(runName).optional(), 'Files wait for these beside them, such as "{stem}.json".', selecting),
  overdue: param(
    seconds.positive().optional(),
    "Seconds after which an incomplete run is reported as failed.",
    selecting,
  ),
  offline_after: param(
    seconds.min(0.1).optional(),
    "Seconds after which a folder that does not answer is offline.",
    selecting,
  ),
};

export function sourceOf(params: ValuesOf<typeof sourceParameters>): SourceSettings {
  const list = (given: string | string[] | undefined): string[] | undefined =>
    typeof given === "string" ? [given] : given;
  if (params.follow && (params.done_marker !== undefined || params.companions?.length))
    throw new UserError("`follow = true` cannot go with `done_marker` or `companions`, which wait for whole files.");
  return {
    folder: params.input_folder,
    recursive: params.recursive,
    pattern: list(params.pattern),
    ignore: list(params.ignore),
    onMissing: params.on_missing,
    settle: params.settle,
    debounce: params.debounce,
    rescan: params.rescan,
    polling: params.polling,
    maxWait: params.max_wait,
    follow: params.follow,
    ignoreInode: params.ignore_inode,
    doneMarker: params.done_marker,
    companions: params.companions,
    overdue: params.overdue,
    offlineAfter: params.offline_after,
  };
}
