import { chmodSync, statSync } from "node:fs";
import { stillHolds } from "../../sources/read-version.js";
import { isGrowing, stampOf } from "../../sources/stamp.js";
import { locate, storedPath } from "../../util/volumes.js";
import type { FileResult, Job, JobResult, TableResult, TaskSpec } from "../job.js";
import { discardStaged, type Staging } from "../staging.js";
import type { ChunkedTransfer } from "./chunked-transfer.js";

/** A job as it leaves the coordinator. */
export const portableJob = (folder: string, job: Job): Job =>
  job.file ? { ...job, file: { ...job.file, path: storedPath(folder, job.file.path) } } : job;

/** A job as a worker runs it. */
export const localJob = (folder: string, job: Job): Job =>
  job.file ? { ...job, file: { ...job.file, path: locate(folder, job.file.path) } } : job;

/** One job's files on their way between two staging folders. */
export interface FileTransfer {
  readonly parcels: ChunkedTransfer;
  readonly id: string;
  /** The project's, on this machine. */
  readonly folder: string;
}

async function withFilesMoved(
  outcomes: readonly JobResult[],
  moveSpill: (spill: string) => Promise<string>,
  moveFile: (file: FileResult) => Promise<FileResult>,
): Promise<JobResult[]> {
  const moved: JobResult[] = [];
  for (const outcome of outcomes) {
    if (outcome.kind !== "done" || (outcome.files.length === 0 && !outcome.tables.some(({ spill }) => spill))) {
      moved.push(outcome);
      continue;
    }
    const [tables, files]: [TableResult[], FileResult[]] = [[], []];
    for (const table of outcome.tables) tables.push({ ...table, spill: table.spill && (await moveSpill(table.spill)) });
    for (const file of outcome.files) files.push(await moveFile(file));
    moved.push({ ...outcome, tables, files });
  }
  return moved;
}

/** On the worker: staged files go into the database, and tickets take their places. */
export function ship({ parcels, id, folder }: FileTransfer, outcomes: readonly JobResult[]): Promise<JobResult[]> {
  let count = 0;
  const upload = (path: string): Promise<string> => parcels.upload(id, String(count++), path);
  return withFilesMoved(outcomes, upload, async (file) => ({
    ...file,
    path: storedPath(folder, file.path),
    staged: await upload(file.staged),
    mode: statSync(file.staged).mode & 0o777,
  }));
}

/** On the coordinator: the outcomes as a thread of its own would have left them. */
export function unload(
  { parcels, id, folder }: FileTransfer,
  outcomes: readonly JobResult[],
  staging: Staging,
): Promise<JobResult[]> {
  const download = async (ticket: string): Promise<string> => {
    const path = staging.newPath();
    await parcels.download(id, ticket, path);
    return path;
  };
  return withFilesMoved(outcomes, download, async ({ path, staged: ticket, checksum, mode }: UploadedFile) => {
    const staged = await download(ticket);
    if (mode !== undefined) chmodSync(staged, mode);
    return { path: locate(folder, path), staged, checksum, stamp: stampOf(statSync(staged), true) };
  });
}

type UploadedFile = FileResult & { readonly mode?: number };

/** A worker's view of a file may lag behind, so the coordinator's own decides whether an outcome is still of use. */
export function checkedAgainstFile(task: TaskSpec, { file }: Job, outcome: JobResult, worker: string): JobResult {
  const { kind } = outcome;
  const missed = kind === "unavailable" && !outcome.message;
  const ran = kind === "done" || kind === "failed" || kind === "skipped";
  if (file?.checksum === undefined || file.stamp === undefined || !task.usesFile.includes("content")) return outcome;
  // A growing file is told by its content, which the worker has checked.
  if (!missed && (!ran || isGrowing(file.stamp))) return outcome;
  let holds = false;
  try {
    holds = stillHolds(file.path, { checksum: file.checksum, stamp: file.stamp });
  } catch {
    // Its source finds out why it cannot be read.
  }
  if (holds && missed)
    return { kind: "unavailable", message: `The worker ${worker} does not see the file, or sees another version.` };
  if (holds) return outcome;
  discardStaged(outcome);
  return { kind: "unavailable" };
}
