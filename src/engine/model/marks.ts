import { existsSync } from "node:fs";
import { isAbsolute, relative, sep } from "node:path";
import { readVersion } from "../../sources/read-version.js";
import type { MarksInForce } from "../../steering/marks-file.js";
import type { Mark } from "../../steering/marks-text.js";
import type { Plan } from "../../steering/plan.js";
import { projectPath } from "../../util/paths.js";
import { locate, storedPath } from "../../util/volumes.js";
import type { LedgerEntry } from "../store/ledger.js";
import type { Step } from "./step.js";

const folderOf = ({ declaration }: Step): string => declaration.source?.folder as string;

/** Where one of a source's files is. */
export const pathIn = (source: Step, name: string): string =>
  `${folderOf(source).replace(/[/\\]$/, "")}${sep}${name.replaceAll("/", sep)}`;

/** The name that a source has for a path, if that lies in its folder. */
export function nameIn(source: Step, path: string): string | undefined {
  const name = projectPath(folderOf(source), path);
  return name === "" || isAbsolute(name) ? undefined : name;
}

/** How a mark names a source's file. It starts with `..` if the steering file's name for the folder does. */
export function markedName({ folder, request }: Plan, source: Step, name: string): string {
  const stored = storedPath(folder, pathIn(source, name));
  const way = relative(folder, folderOf(source)).replaceAll(sep, "/");
  return isAbsolute(stored) && request.text?.includes(way) ? `${way}/${name}` : stored;
}

/** The marks as they were read at one time, by their files. Several marks of one file add up. */
export class Marks {
  readonly all: readonly Mark[];
  readonly text: string | undefined;
  readonly fault: string | undefined;
  readonly #folder: string;
  readonly #byPath = new Map<string, Mark[]>();
  readonly #byChecksum = new Map<string, Mark[]>();

  constructor(folder: string, { marks, text, fault }: MarksInForce) {
    [this.#folder, this.all, this.text, this.fault] = [folder, marks, text, fault];
    for (const mark of marks) {
      const path = this.pathOf(mark);
      this.#byPath.set(path, [...this.at(path), mark]);
      if (mark.checksum) this.#byChecksum.set(mark.checksum, [...this.withChecksum(mark.checksum), mark]);
    }
  }

  get paths(): string[] {
    return [...this.#byPath.keys()];
  }

  get checksums(): string[] {
    return [...this.#byChecksum.keys()];
  }

  pathOf({ file }: Pick<Mark, "file">): string {
    return locate(this.#folder, file);
  }

  at(path: string): readonly Mark[] {
    return this.#byPath.get(path) ?? [];
  }

  withChecksum(checksum: string | undefined): readonly Mark[] {
    return this.#byChecksum.get(checksum ?? "") ?? [];
  }

  /** What all the marks of a file say. */
  of(path: string): Pick<Mark, "exclude" | "note"> | undefined {
    const marks = this.at(path);
    if (marks.length === 0) return undefined;
    const notes = new Set(marks.flatMap(({ note }) => note ?? []));
    return { exclude: marks.some(({ exclude }) => exclude), note: [...notes].join("\n") || undefined };
  }

  /** The entry of a file that has moved names its mark for as long as that could not be rewritten. */
  excludes(source: Step, name: string, entry?: LedgerEntry): boolean {
    if (this.all.length === 0) return false;
    const former = entry?.state === "excluded" && entry.note ? this.of(this.pathOf({ file: entry.note })) : undefined;
    return Boolean(former?.exclude || this.of(pathIn(source, name))?.exclude);
  }

  /** The names of a source's files that are excluded. */
  excludedIn(source: Step): string[] {
    return this.paths.flatMap((path) => (this.of(path)?.exclude ? (nameIn(source, path) ?? []) : []));
  }

  /** Whether a mark's path no longer has the content that was marked. What cannot be read is not known to have left. */
  isDisplaced(mark: Mark): boolean {
    try {
      const path = this.pathOf(mark);
      const version = readVersion(path);
      return version ? version.checksum !== mark.checksum : !existsSync(path);
    } catch {
      return false;
    }
  }

  /** The marks of other paths whose file this is, by its content. */
  leftBehindBy(path: string, checksum: string | undefined): Mark[] {
    return this.withChecksum(checksum).filter((mark) => this.pathOf(mark) !== path && this.isDisplaced(mark));
  }
}
