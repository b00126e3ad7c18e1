import { readTextFile } from "../formats/text-file.js";
import { dropFilters, extractFilters, mergeFilters } from "../steering/filter-edits.js";
import { readFilterFile } from "../steering/filter-file.js";
import { Findings, withoutRepeats } from "../steering/findings.js";
import { maxTomlBytes, readToml } from "../steering/toml.js";
import { describeMistake } from "../util/errors.js";
import { replaceFile } from "../util/replace-file.js";

interface OutputArguments {
  readonly output?: string;
}

function deliver(text: string, { output }: OutputArguments): void {
  if (output === undefined) process.stdout.write(text);
  else replaceFile(output, text);
}

function checkAll(files: readonly string[]): void {
  const findings = new Findings();
  for (const file of files) findings.attempt(() => readFilterFile(file, undefined, findings));
  findings.throwIfAny();
  for (const warning of withoutRepeats(findings.warnings)) process.stderr.write(`${describeMistake(warning)}\n`);
}

export function extractCommand(file: string, given: OutputArguments): number {
  deliver(extractFilters(readToml(file)), given);
  return 0;
}

export function dropCommand(file: string, given: OutputArguments): number {
  const { text, keptLayout } = dropFilters(readTextFile(file, maxTomlBytes), file);
  deliver(text, given);
  if (!keptLayout) process.stderr.write("A filter stood in an inline table, so the result has no comments.\n");
  return 0;
}

export function mergeCommand(files: readonly string[], given: OutputArguments): number {
  checkAll(files);
  deliver(mergeFilters(files.map(readToml)), given);
  return 0;
}

export function checkCommand(files: readonly string[]): number {
  checkAll(files);
  process.stdout.write(`No mistakes in ${files.join(", ")}.\n`);
  return 0;
}
