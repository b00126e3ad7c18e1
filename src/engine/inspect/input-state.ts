import { look } from "../../sources/listing.js";
import { nameRules } from "../../sources/names.js";
import { readVersion } from "../../sources/read-version.js";
import type { SourceSettings } from "../../sources/settings.js";
import { marksFileName } from "../../steering/marks-file.js";
import type { Plan } from "../../steering/plan.js";
import { projectPath, realPath } from "../../util/paths.js";
import { movedMarks } from "../files/marked-items.js";
import type { MissingState } from "../files/missing-files.js";
import { readMissing } from "../files/missing-files.js";
import { checksumToMark } from "../files/set-marks.js";
import type { StepGraph, Store } from "../model/context.js";
import { pathIn } from "../model/marks.js";
import { heldMessage } from "../model/report.js";
import type { Step } from "../model/step.js";
import { ownPaths } from "../outputs/protected-files.js";
import { recentEvents } from "../store/history.js";
import type { LedgerEntry } from "../store/ledger.js";
import { checksumIn } from "../store/reasons.js";

/** How a file in a source's folder stands. */
export type InputState =
  | { readonly kind: "offline" | "folder" | "unknown" | "new" | "unchanged" | "changed" | "unreadable" }
  /** `applied`: it has no results. */
  | { readonly kind: "excluded"; readonly applied: boolean }
  | { readonly kind: "included" }
  | { readonly kind: "skipped"; readonly message: string }
  | { readonly kind: "left-out"; readonly because: string }
  /** It is gone, and has results. */
  | { readonly kind: MissingState }
  | { readonly kind: "removed"; readonly at: number };

export async function stateOfInput(project: Store & StepGraph, source: Step, name: string): Promise<InputState> {
  const settings = source.declaration.source as SourceSettings;
  const path = `${settings.folder}/${name}`;
  const entry = await project.ledger.entry(source.id, name);
  const found = look(path);
  if ((entry || found.kind === "file") && project.marks.excludes(source, name, entry))
    return { kind: "excluded", applied: entry?.state !== "done" };
  if (look(settings.folder).kind !== "folder") return { kind: "offline" };
  if (found.kind === "skipped") return { kind: "skipped", message: found.skipReason.message };
  if (found.kind === "folder") return { kind: "folder" };
  if (found.kind === "absent") {
    if (entry) return { kind: (await readMissing(project.db, source.id)).get(name) ?? "missing" };
    const [last] = source.id === 0 ? [] : await recentEvents(project.db, 1, { step: source.name, item: name });
    return last ? { kind: "removed", at: last.at } : { kind: "unknown" };
  }
  const own = ownPaths(project, [source]).map((file) => projectPath(realPath(settings.folder), file));
  const because = nameRules(settings, own).whyNot(name);
  if (because) return { kind: "left-out", because };
  if (hasMovedWithExclusion(project, source, name, entry))
    return { kind: "excluded", applied: entry?.state !== "done" };
  if (entry?.state === "excluded") return { kind: "included" };
  if (!entry) return { kind: "new" };
  try {
    return { kind: readVersion(path)?.checksum === checksumIn(entry.inputs) ? "unchanged" : "changed" };
  } catch {
    return { kind: "unreadable" };
  }
}

/** Whether the next pass will find that it is an excluded file under a new name. */
function hasMovedWithExclusion(project: StepGraph, source: Step, key: string, entry: LedgerEntry | undefined): boolean {
  if (project.marks.all.length === 0) return false;
  const moved = movedMarks(project, source, [{ key, entry, checksum: checksumToMark(pathIn(source, key)) }]);
  return [...moved.keys()].some(({ exclude }) => exclude);
}

export function describeInput(state: InputState, { name, declaration }: Step, { watch }: Plan): string {
  switch (state.kind) {
    case "offline":
      return `The folder of ${name} is offline, so nothing is known of the file, and nothing is deleted.`;
    case "skipped":
      return state.message;
    case "excluded":
      return `A mark in ${marksFileName} excludes it, so ${state.applied ? "it has no results" : "the next pass removes its results"}.`;
    case "included":
      return `It is no longer excluded. ${name} takes it in its next pass.`;
    case "folder":
      return "It is a folder. Name one of its files.";
    case "unknown":
      return "There is no such file.";
    case "removed":
      return `It is gone, and has no results since ${new Date(state.at).toISOString()}.`;
    case "held":
      return heldMessage;
    case "kept":
      return "It is gone. Its results are kept, and cannot be reproduced.";
    case "missing":
      return "It is gone, which the next pass will deal with.";
    case "left-out":
      return `${name} leaves it out, because ${state.because}.`;
    case "new":
      return `It is new. ${name} takes it in its next pass, once it has been unchanged for ${declaration.source?.settle ?? watch.settle} s.`;
    case "unchanged":
      return `It is as ${name} last saw it.`;
    case "changed":
      return `It has changed since ${name} last saw it.`;
    case "unreadable":
      return "It cannot be read just now.";
  }
}
