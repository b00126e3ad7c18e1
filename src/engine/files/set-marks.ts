import { look } from "../../sources/listing.js";
import { realFolder } from "../../sources/mounts.js";
import { nameRules } from "../../sources/names.js";
import { readVersion } from "../../sources/read-version.js";
import type { SourceSettings } from "../../sources/settings.js";
import { readMarks, updateMarks } from "../../steering/marks-file.js";
import type { Mark, MarkEdits } from "../../steering/marks-text.js";
import type { Plan } from "../../steering/plan.js";
import { canonical } from "../../util/checksum.js";
import { UserError } from "../../util/errors.js";
import { realLocation } from "../../util/paths.js";
import { sizeOf } from "../../util/stamp.js";
import { locate } from "../../util/volumes.js";
import { Marks, markedName, nameIn, pathIn } from "../model/marks.js";
import { type Step, stepsOf } from "../model/step.js";

/** What is left out stays as it is. An empty note removes the note. */
export interface MarkChange {
  readonly exclude?: boolean | undefined;
  readonly note?: string | undefined;
}

/** How a file is marked. */
export interface MarkedFile {
  /** As the marks file names it. */
  readonly file: string;
  readonly exclude: boolean;
  readonly note?: string | undefined;
}

export interface SetMarksOptions {
  /** Tried as the start of a relative path before the project's folder and those of its sources. */
  readonly from?: string | undefined;
  /** Whether the database knows a file that is not there, such as an archived one. Without it, such a file is refused. */
  readonly isKnown?: ((source: Step, name: string) => Promise<boolean>) | undefined;
}

interface Target {
  readonly path: string;
  readonly file: string;
  readonly checksum: string | undefined;
}

/** The files that have marks, in the order of the marks file. */
export const markedFiles = (marks: Marks): MarkedFile[] =>
  marks.paths.map((path) => ({ file: (marks.at(path)[0] as Mark).file, exclude: false, ...marks.of(path) }));

/**
 * Marks raw files: all of them, or with a UserError none. It needs neither the database nor the writer's lock. Returns
 * how each is marked now.
 */
export async function setMarks(
  plan: Plan,
  paths: readonly string[],
  change: MarkChange,
  options: SetMarksOptions = {},
): Promise<(MarkedFile & { readonly changed: boolean })[]> {
  const sources = stepsOf(plan).steps.filter(({ kind }) => kind === "file");
  const known = new Marks(plan.folder, readMarks(plan.folder));
  const targets = new Map<string, Target>();
  for (const given of paths) {
    const stray = change.exclude || change.note ? undefined : strayMark(plan, sources, known, given);
    const target = stray ?? (await findTarget(plan, sources, known, given, options));
    targets.set(target.path, target);
  }
  let before = known;
  await updateMarks(plan.folder, (marks) => {
    before = new Marks(plan.folder, { marks, text: undefined });
    return editsFor(before, [...targets.values()], change);
  });
  const after = new Marks(plan.folder, readMarks(plan.folder));
  return [...targets.values()].map(({ path, file }) => ({
    file,
    exclude: false,
    ...after.of(path),
    changed: canonical(before.of(path)) !== canonical(after.of(path)),
  }));
}

function editsFor(marks: Marks, targets: readonly Target[], { exclude, note }: MarkChange): MarkEdits {
  const replaced = new Map<number, Mark | undefined>();
  const added: Mark[] = [];
  const places = new Map(marks.all.map((mark, place) => [mark, place]));
  // A file may have moved since the last pass.
  const arrived = new Map(
    targets.flatMap((target) => marks.leftBehindBy(target.path, target.checksum).map((mark) => [mark, target])),
  );
  for (const target of targets) {
    const { path, file, checksum } = target;
    const own = marks.at(path).filter((mark) => !arrived.has(mark));
    const moved = marks.withChecksum(checksum).filter((mark) => arrived.get(mark) === target);
    if (own.length + moved.length === 0 && (exclude || note))
      added.push({ file, exclude: exclude ?? false, note, checksum });
    for (const [rank, old] of [...own, ...moved].entries()) {
      const mark: Mark = {
        file: own.includes(old) ? old.file : file,
        exclude: exclude ?? old.exclude,
        note: note === undefined ? old.note : (rank === 0 && note) || undefined,
        // A note must not keep the mark from following a file that has just been renamed.
        checksum: exclude ? (checksum ?? old.checksum) : (old.checksum ?? checksum),
      };
      replaced.set(places.get(old) as number, mark.exclude || mark.note ? mark : undefined);
    }
  }
  return { replaced, added };
}

/** A mark that names no source's file can still be removed. */
function strayMark(plan: Plan, sources: readonly Step[], marks: Marks, given: string): Target | undefined {
  const path = locate(plan.folder, given);
  const [mark] = sources.some((source) => nameIn(source, path)) ? [] : marks.at(path);
  return mark && { path, file: mark.file, checksum: undefined };
}

async function findTarget(
  plan: Plan,
  sources: readonly Step[],
  marks: Marks,
  given: string,
  { from, isKnown }: SetMarksOptions,
): Promise<Target> {
  const settingsOf = ({ declaration }: Step): SourceSettings => declaration.source as SourceSettings;
  const bases = [from ?? plan.folder, plan.folder, ...sources.map((source) => settingsOf(source).folder)];
  const found = new Map<string, Target>();
  let refusal: string | undefined;
  for (const [rank, base] of bases.entries()) {
    const spelt = locate(plan.folder, given, base);
    const { kind } = look(spelt);
    for (const source of kind === "folder" ? [] : sources) {
      const { folder } = settingsOf(source);
      const name =
        nameIn(source, spelt) ??
        nameIn(
          source,
          realLocation(spelt).replace(realFolder(folder), () => folder),
        );
      if (name === undefined) continue;
      const path = pathIn(source, name);
      const because = nameRules(settingsOf(source)).whyNot(name);
      if (marks.of(path) || (kind === "file" ? !because : await isKnown?.(source, name)))
        found.set(path, { path, file: markedName(plan, source, name), checksum: checksumToMark(path) });
      else if (kind === "file") refusal ??= `${source.name} does not take ${given}, because ${because}.`;
    }
    if (rank < 2 && found.size > 0) break;
    if (kind === "folder") refusal ??= `${given} is a folder. Name its files, as in ${given.replace(/\/$/, "")}/*.`;
    else if (kind === "file") refusal ??= `${given} lies in no input folder. Only raw files can be marked.`;
  }
  const [first, ...others] = found.values();
  if (!first) throw new UserError(refusal ?? `There is no file ${given}, and mafw knows of none.`);
  if (others.length === 0 || realLocation(first.path) === realLocation((others[0] as Target).path)) return first;
  throw new UserError(
    `${given} could be ${[first, ...others].map(({ file }) => file).join(" or ")}. Name one of them.`,
  );
}

/** Empty files are all alike, and one that is growing or unreadable has no checksum to give. */
export function checksumToMark(path: string): string | undefined {
  try {
    const version = readVersion(path);
    return version && sizeOf(version.stamp) > 0 ? version.checksum : undefined;
  } catch {
    return undefined;
  }
}
