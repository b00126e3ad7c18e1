import { z } from "zod";
import { param, pathParam, type ValuesOf } from "../processor/parameters.js";
import type { SourceSettings } from "../sources/settings.js";
import { seconds } from "../steering/sections.js";

const globs = z.union([z.string().min(1), z.array(z.string().min(1))]).optional();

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
  ignore_inode: param(false, "Judge files by size and modification time alone.", selecting),
};

export function sourceOf(params: ValuesOf<typeof sourceParameters>): SourceSettings {
  const {
    input_folder,
    recursive,
    pattern,
    ignore,
    on_missing,
    settle,
    debounce,
    rescan,
    polling,
    max_wait,
    ignore_inode,
  } = params;
  const list = (given: string | string[] | undefined): string[] | undefined =>
    typeof given === "string" ? [given] : given;
  return {
    folder: input_folder,
    recursive,
    pattern: list(pattern),
    ignore: list(ignore),
    onMissing: on_missing,
    settle,
    debounce,
    rescan,
    polling,
    maxWait: max_wait,
    ignoreInode: ignore_inode,
  };
}
