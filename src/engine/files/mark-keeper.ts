import { statSync, unwatchFile, watchFile } from "node:fs";
import { keepCopy, marksFileIn, marksFileName, readCopy, readMarks, updateMarks } from "../../steering/marks-file.js";
import type { Mark } from "../../steering/marks-text.js";
import { canonical } from "../../util/checksum.js";
import { UserError } from "../../util/errors.js";
import { isRecent, stampOf } from "../../util/stamp.js";
import type { Generation } from "../model/due-queue.js";
import { Marks, pathIn } from "../model/marks.js";
import type { Project } from "../model/project.js";
import type { Step } from "../model/step.js";
import { markAfterMove, movedMarks, type SeenFile } from "./marked-items.js";
import type { SourceFeed } from "./source-feed.js";

/** Polling also sees a file that is on a share, behind a link, or replaced by an editor. */
const pollMs = 200;

/** Keeps a running engine's marks as their file has them, and the file true to raw files that move. */
export class MarkKeeper {
  readonly #project: Project;
  readonly #feeds: ReadonlyMap<Step, SourceFeed>;
  readonly #file: string;
  readonly #wake: (() => void) | undefined;
  /** Of the marks file when it was read, unless that was too soon after a write to tell. */
  #stamp: string | undefined;
  #isCopied = false;
  /** Those that the sources were last told of. */
  #applied: Marks;
  /** What to check once the sources are through with their work. */
  #toCheck = { items: false, twins: true };
  #lastRefusal: string | undefined;

  /** Without `wake`, an edit is noticed only while the engine works anyway. */
  constructor(project: Project, feeds: ReadonlyMap<Step, SourceFeed>, wake: (() => void) | undefined) {
    this.#project = project;
    this.#feeds = feeds;
    this.#file = marksFileIn(project.plan.folder);
    this.#wake = feeds.size > 0 ? wake : undefined;
    this.#applied = project.marks;
    if (this.#wake) watchFile(this.#file, { interval: pollMs, persistent: false }, this.#wake);
  }

  close(): void {
    if (this.#wake) unwatchFile(this.#file, this.#wake);
  }

  /** Takes up edits of the file, and makes the files due that they concern. */
  async refresh(generation: Generation): Promise<void> {
    if (this.#feeds.size === 0) return;
    this.#read();
    await this.#apply(generation);
  }

  async #apply(generation: Generation): Promise<void> {
    const { marks } = this.#project;
    if (marks.all === this.#applied.all) return;
    this.#applied = marks;
    this.#toCheck = { items: true, twins: true };
    for (const feed of this.#feeds.values()) if (feed.started) await feed.applyMarks(generation);
  }

  /** Before a commit: has marks follow these files. Returns those that have arrived, as they were, by their files. */
  async follow(step: Step, files: readonly SeenFile[]): Promise<Map<string, Mark[]>> {
    const project = this.#project;
    const { marks, log } = project;
    const isTwin = ({ key, checksum }: SeenFile): boolean =>
      marks.withChecksum(checksum).some((mark) => marks.pathOf(mark) !== pathIn(step, key));
    this.#toCheck.twins ||= files.some(isTwin);
    const moved = [...movedMarks(project, step, files)];
    const arrived = new Map<string, Mark[]>();
    if (moved.length === 0) return arrived;
    const changes = moved.map(([mark, file]) => [mark, markAfterMove(project, step, mark, file)] as const);
    if (await this.#rewrite(changes))
      for (const [old, { file }] of changes) log.info(`The mark on ${old.file} has moved with its file to ${file}.`);
    for (const [mark, { key }] of moved) arrived.set(key, [...(arrived.get(key) ?? []), mark]);
    return arrived;
  }

  /** After commits: applies the marks that have moved, and checks what can be told only while the sources have no work. */
  async settle(generation: Generation): Promise<void> {
    await this.#apply(generation);
    const { items, twins } = this.#toCheck;
    if (!items && !twins) return;
    if ([...this.#feeds].some(([{ due }, feed]) => !due.isEmpty || feed.hasBacklog || feed.hasWork)) return;
    this.#toCheck = { items: false, twins: false };
    if (items) for (const feed of this.#feeds.values()) await feed.applyMarks(generation);
    if (twins) await this.#dropSharedChecksums();
  }

  /**
   * A checksum that another file has too does not tell the marked one. If it stayed, deleting an excluded duplicate would
   * pass its mark on to the original in a fresh database.
   */
  async #dropSharedChecksums(): Promise<void> {
    const { marks, ledger } = this.#project;
    const shared = new Set<Mark>();
    for (const [step, feed] of marks.fault ? [] : this.#feeds) {
      for (const [name, checksum] of await ledger.withChecksums(step.id, marks.checksums)) {
        const others = marks.withChecksum(checksum).filter((mark) => marks.pathOf(mark) !== pathIn(step, name));
        if (!feed.missing.has(name)) for (const mark of others) shared.add(mark);
      }
    }
    if (shared.size > 0) await this.#rewrite([...shared].map((mark) => [mark, { ...mark, checksum: undefined }]));
  }

  /** Returns whether the file could be written. */
  async #rewrite(changes: readonly (readonly [old: Mark, mark: Mark])[]): Promise<boolean> {
    const changed = new Map(changes.map(([old, mark]) => [old.file + canonical(old.checksum), mark]));
    try {
      await updateMarks(this.#project.plan.folder, (marks) => ({
        replaced: new Map(
          marks.flatMap((mark, place) => {
            // Someone may have edited the rest of it since it was read.
            const found = changed.get(mark.file + canonical(mark.checksum));
            return found ? [[place, { ...mark, file: found.file, checksum: found.checksum }] as const] : [];
          }),
        ),
      }));
    } catch (error) {
      if (!(error instanceof UserError)) throw error;
      if (error.message !== this.#lastRefusal)
        this.#project.log.warn(`The mark on ${changes[0]?.[0].file} cannot be brought up to date. ${error.message}`);
      this.#lastRefusal = error.message;
      return false;
    }
    this.#stamp = undefined;
    this.#read();
    return true;
  }

  #read(): void {
    const project = this.#project;
    const { plan, log, marks: before } = project;
    const stamp = this.#currentStamp();
    if (stamp !== undefined && stamp === this.#stamp) return;
    const last = { marks: before.all, text: before.text };
    // `mafw mark` may have left a later version in the copy.
    const found = readMarks(plan.folder, () => (this.#isCopied && readCopy(plan.folder)) || last);
    this.#stamp = stamp;
    const isSame = found.text === before.text;
    if (found.text !== undefined && !found.fault && !(isSame && this.#isCopied)) this.#keepCopy(found.text);
    if (isSame && found.fault === before.fault) return;
    if (found.fault) log.error(found.fault);
    else if (before.fault) log.info(`${marksFileName} is valid again.`);
    project.marks = new Marks(plan.folder, found);
  }

  #currentStamp(): string | undefined {
    try {
      const stats = statSync(this.#file, { throwIfNoEntry: false });
      return !stats ? "absent" : isRecent(stats) ? undefined : stampOf(stats);
    } catch {
      return undefined;
    }
  }

  #keepCopy(text: string): void {
    try {
      keepCopy(this.#project.plan.folder, text);
      this.#isCopied = true;
    } catch (error) {
      if (!(error instanceof UserError)) throw error;
      this.#isCopied = false;
    }
  }
}
