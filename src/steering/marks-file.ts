import { lstatSync, mkdirSync } from "node:fs";
import { dirname, join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { readTextFile } from "../formats/text-file.js";
import { UserError } from "../util/errors.js";
import { replaceFile, unwritable } from "../util/replace-file.js";
import { editMarks, type Mark, type MarkEdits, noMarks, parseMarks } from "./marks-text.js";

export const marksFileName = "mafw-marks.toml";

/** The steering files of a folder share it, as they may share sources. */
export const marksFileIn = (folder: string): string => join(folder, marksFileName);

/** Holds the last text that was valid. */
const copyIn = (folder: string): string => join(folder, ".mafw", "marks", marksFileName);

const longestLockWaitMs = 30_000;

export interface MarksInForce {
  readonly marks: readonly Mark[];
  /** What they were read from. Undefined if there is no file. */
  readonly text: string | undefined;
  /** Why the file cannot be used, so that the marks are those that were last valid. */
  readonly fault?: string | undefined;
}

/** A link that leads nowhere is an error, not the lack of a file. */
function read(file: string): MarksInForce | undefined {
  if (!lstatSync(file, { throwIfNoEntry: false })) return undefined;
  const text = readTextFile(file);
  return { marks: parseMarks(text, file), text };
}

export function readCopy(folder: string): MarksInForce | undefined {
  try {
    return read(copyIn(folder));
  } catch {
    return undefined;
  }
}

/**
 * The marks of a project's folder. A file that is broken or gone lifts no exclusion: the last valid marks stay. Where
 * none are known, a broken file is a UserError.
 */
export function readMarks(folder: string, lastValid = (): MarksInForce | undefined => readCopy(folder)): MarksInForce {
  try {
    const found = read(marksFileIn(folder));
    if (found) return found;
  } catch (error) {
    const last = lastValid();
    if (!last || !(error instanceof UserError)) throw error;
    return { ...last, fault: `${error.message} Until that is mended, the last valid marks stay in force.` };
  }
  const last = lastValid();
  if (!last?.marks.some(({ exclude }) => exclude)) return { marks: [], text: undefined };
  const fault = `${marksFileName} is gone, so its last marks stay in force. Copy it back from .mafw/marks, or write marks = [] into it to have none.`;
  return { ...last, fault };
}

/** Throws the mistakes in a project's marks file. */
export function checkMarksFile(folder: string): void {
  const { fault } = read(marksFileIn(folder)) ?? readMarks(folder);
  if (fault) throw new UserError(fault);
}

/** Keeps a valid text, for when the file breaks. */
export function keepCopy(folder: string, text: string): void {
  const copy = copyIn(folder);
  if (readCopy(folder)?.text === text) return;
  makeFolder(dirname(copy));
  replaceFile(copy, text);
}

/**
 * Changes the marks file whole or not at all, one writer at a time. `decide` may be called more than once. A file that
 * is broken is left alone, with a UserError. One that is gone is made again from its last marks. Returns whether it wrote.
 */
export async function updateMarks(folder: string, decide: (marks: readonly Mark[]) => MarkEdits): Promise<boolean> {
  const file = marksFileIn(folder);
  const lock = await lockMarks(folder);
  try {
    for (;;) {
      const found = read(file);
      const { marks, text = noMarks } = found ?? readMarks(folder);
      const edits = decide(marks);
      const edited = edits.replaced?.size || edits.added?.length ? editMarks(text, marks, edits, file) : text;
      if (edited === text) return false;
      parseMarks(edited, file);
      // An editor takes no lock.
      if (read(file)?.text !== found?.text) continue;
      replaceFile(file, edited);
      keepCopy(folder, edited);
      return true;
    }
  } finally {
    lock.close();
  }
}

/** SQLite's lock, which ends with its process however that ends. */
async function lockMarks(folder: string): Promise<{ close(): unknown }> {
  const { lockFile } = await import("../db/dialects/sqlite/file.js");
  const path = dirname(copyIn(folder));
  makeFolder(path);
  for (const end = performance.now() + longestLockWaitMs; performance.now() < end; await sleep(20 * Math.random())) {
    try {
      const lock = lockFile({ engine: "sqlite", path });
      if (lock) return lock;
    } catch (error) {
      throw unwritable(`${path}-lock`, (error as Error).cause ?? error);
    }
  }
  throw new UserError(`Cannot write ${marksFileIn(folder)}: another mafw has been writing it for too long.`);
}

function makeFolder(path: string): void {
  try {
    mkdirSync(path, { recursive: true });
  } catch (error) {
    throw unwritable(path, error);
  }
}
