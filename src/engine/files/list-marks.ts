import { existsSync } from "node:fs";
import { look } from "../../sources/listing.js";
import { marksFileName } from "../../steering/marks-file.js";
import type { StepGraph, Store } from "../model/context.js";
import { markedName, nameIn, pathIn } from "../model/marks.js";
import type { Warning } from "../model/report.js";
import type { Step } from "../model/step.js";
import { type MarkedFile, markedFiles } from "./set-marks.js";

export interface ListedMark extends MarkedFile {
  /** Why the mark has no effect, if it has none. */
  readonly unused?: string | undefined;
}

/**
 * The marks, each with what keeps it from applying. A mistyped name must not pass for an exclusion. The files of the
 * `unseen` sources are not looked at.
 */
export async function listMarks(project: Store & StepGraph, unseen: readonly Step[] = []): Promise<ListedMark[]> {
  const { marks, ledger, plan } = project;
  if (marks.all.length === 0) return [];
  const sources = project.steps.filter(({ kind }) => kind === "file");
  const isAway = (source: Step): boolean =>
    unseen.includes(source) || !existsSync(source.declaration.source?.folder as string);
  const [away, known] = [sources.filter(isAway), new Set<string>()];
  for (const source of sources) {
    const names = marks.paths.flatMap((path) => nameIn(source, path) ?? []);
    const entries = await ledger.entries(source.id, names);
    for (const name of names) if (away.includes(source) || entries.has(name)) known.add(pathIn(source, name));
  }
  return markedFiles(marks).map((mark) => {
    const path = marks.pathOf(mark);
    const { kind } = known.has(path) ? { kind: "file" } : look(path);
    if (kind === "folder") return { ...mark, unused: "It is a folder, and a mark must name a file." };
    if (kind !== "absent") return mark;
    const meant = sources.find((source) => !away.includes(source) && existsSync(pathIn(source, mark.file)));
    const hint = meant ? ` Did you mean "${markedName(plan, meant, mark.file)}"?` : "";
    return { ...mark, unused: `There is no such file.${hint}` };
  });
}

export const markWarnings = (marks: readonly ListedMark[]): Warning[] =>
  marks
    .filter(({ exclude, unused }) => exclude && unused)
    .map(({ file, unused }) => ({
      processor: "mafw",
      kind: "unused-mark",
      message: `${marksFileName} excludes ${file}. ${unused}`,
    }));
