// How a source's items stand to the marks. The real run and the dry run both ask here.
import { existsSync } from "node:fs";
import { hangs } from "../../sources/hanging.js";
import { stillHolds } from "../../sources/read-version.js";
import type { SourceSettings } from "../../sources/settings.js";
import type { Mark } from "../../steering/marks-text.js";
import type { StepGraph, Store } from "../model/context.js";
import { gzipTwin } from "../model/gzip-twin.js";
import { markedName, nameIn, pathIn } from "../model/marks.js";
import type { Step } from "../model/step.js";
import type { LedgerEntry } from "../store/ledger.js";
import { checksumIn } from "../store/reasons.js";

/** A source's file as it is now. */
export interface SeenFile {
  readonly key: string;
  readonly checksum: string | undefined;
  /** For a moved file, that under its old name. */
  readonly entry: LedgerEntry | undefined;
}

/** The known files of a source whose entries are at odds with the marks. */
export async function unappliedMarks(
  { ledger, marks }: Store & StepGraph,
  step: Step,
): Promise<{ toExclude: string[]; toInclude: string[]; awaitingMarks: string[] }> {
  const marked = marks.excludedIn(step);
  const entries = await ledger.entries(step.id, marked);
  const excluded = await ledger.excluded(step.id);
  const stays = (entry: LedgerEntry): boolean => marks.excludes(step, entry.item, entry);
  return {
    toExclude: marked.filter((name) =>
      entries.has(name) ? entries.get(name)?.state !== "excluded" : step.problems.has(name),
    ),
    toInclude: excluded.filter((entry) => !stays(entry)).map(({ item }) => item),
    awaitingMarks: excluded.filter((entry) => entry.note && stays(entry)).map(({ item }) => item),
  };
}

/**
 * The marks whose files have turned up under other names, and where. That is so if the ledger has recognised the move,
 * if a new file is the marked one gzipped or unpacked, or if a file newly has the marked content, which the mark's own
 * path no longer has.
 */
export function movedMarks({ marks }: StepGraph, step: Step, files: readonly SeenFile[]): Map<Mark, SeenFile> {
  const moved = new Map<Mark, SeenFile>();
  if (marks.all.length === 0) return moved;
  for (const file of files) {
    const { key, entry } = file;
    if (entry && entry.item !== key) for (const mark of marks.at(pathIn(step, entry.item))) moved.set(mark, file);
    const packed = entry ? [] : marks.at(pathIn(step, gzipTwin(key)));
    for (const mark of packed) if (!existsSync(marks.pathOf(mark))) moved.set(mark, file);
    if (entry?.state === "excluded" && entry.note)
      for (const mark of marks.at(marks.pathOf({ file: entry.note }))) moved.set(mark, file);
  }
  for (const file of files) {
    const { key, entry, checksum } = file;
    if (marks.withChecksum(checksum).length === 0) continue;
    const path = pathIn(step, key);
    // An excluded file may have lost its mark to an older version of the marks file.
    const isNews = entry?.item !== key || entry.state === "excluded" || checksumIn(entry.inputs) !== checksum;
    if (!isNews || marks.at(path).some((own) => own.checksum === checksum)) continue;
    for (const mark of marks.leftBehindBy(path, checksum)) if (!moved.has(mark)) moved.set(mark, file);
  }
  return moved;
}

/** Whether some marked content has left its path, so that any new or changed file may have it. */
export async function hasDisplacedMarks({ marks, ledger, steps }: Store & StepGraph): Promise<boolean> {
  const doubtful = new Set(marks.all.filter(({ checksum }) => checksum));
  for (const source of steps.filter(({ kind }) => kind === "file")) {
    const named = [...doubtful].flatMap((mark) => {
      const name = nameIn(source, marks.pathOf(mark));
      return name === undefined ? [] : { mark, name };
    });
    const isHung = named.length > 0 && (await hangs(source.declaration.source as SourceSettings));
    const entries = await ledger.entries(
      source.id,
      named.map(({ name }) => name),
    );
    for (const { mark, name } of named)
      if (isHung || isUntouched(marks.pathOf(mark), mark, entries.get(name))) doubtful.delete(mark);
  }
  return [...doubtful].some((mark) => marks.isDisplaced(mark));
}

/** Spares reading the file. */
function isUntouched(path: string, { checksum = "" }: Mark, entry: LedgerEntry | undefined): boolean {
  try {
    return Boolean(
      entry?.stamp && checksumIn(entry.inputs) === checksum && stillHolds(path, { checksum, stamp: entry.stamp }),
    );
  } catch {
    return false;
  }
}

/** A mark as it is to be once its file has moved. */
export const markAfterMove = ({ plan }: StepGraph, step: Step, mark: Mark, { key, checksum }: SeenFile): Mark => ({
  ...mark,
  file: markedName(plan, step, key),
  checksum: mark.checksum && (checksum ?? mark.checksum),
});
