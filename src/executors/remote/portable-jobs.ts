import { chmodSync, statSync } from "node:fs";
import { stillHolds } from "../../sources/read-version.js";
import { isGrowing, stampOf } from "../../util/stamp.js";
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
  readonly transfer: ChunkedTransfer;
  readonly id: string;
  /** The project's, on this machine. */
  readonly folder: string;
}

async function withFilesMoved(
  results: readonly JobResult[],
  moveSpill: (spill: string) => Promise<string>,
  moveFile: (file: FileResult) => Promise<FileResult>,
): Promise<JobResult[]> {
  const moved: JobResult[] = [];
  for (const result of results) {
    if (result.kind !== "done" || (result.files.length === 0 && !result.tables.some(({ spill }) => spill))) {
      moved.push(result);
      continue;
    }
    const [tables, files]: [TableResult[], FileResult[]] = [[], []];
    for (const table of result.tables) tables.push({ ...table, spill: table.spill && (await moveSpill(table.spill)) });
    for (const file of result.files) files.push(await moveFile(file));
    moved.push({ ...result, tables, files });
  }
  return moved;
}

/** On the worker: staged files go into the database, and tickets take their places. */
export function uploadFiles(
  { transfer, id, folder }: FileTransfer,
  results: readonly JobResult[],
): Promise<JobResult[]> {
  let count = 0;
  const upload = (path: string): Promise<string> => transfer.upload(id, String(count++), path);
  return withFilesMoved(results, upload, async (file) => ({
    ...file,
    path: storedPath(folder, file.path),
    staged: await upload(file.staged),
    mode: statSync(file.staged).mode & 0o777,
  }));
}

/** On the coordinator: the results as a thread of its own would have left them. */
export function downloadFiles(
  { transfer, id, folder }: FileTransfer,
  results: readonly JobResult[],
  staging: Staging,
): Promise<JobResult[]> {
  const download = async (ticket: string): Promise<string> => {
    const path = staging.newPath();
    await transfer.download(id, ticket, path);
    return path;
  };
  return withFilesMoved(results, download, async ({ path, staged: ticket, checksum, mode }: UploadedFile) => {
    const staged = await download(ticket);
    if (mode !== undefined) chmodSync(staged, mode);
    return { path: locate(folder, path), staged, checksum, stamp: stampOf(statSync(staged), true) };
  });
}

type UploadedFile = FileResult & { readonly mode?: number };

/** A worker's view of a file may lag behind, so the coordinator's own decides whether a result is still of use. */
export function checkedAgainstFile(task: TaskSpec, { file }: Job, result: JobResult, worker: string): JobResult {
  const { kind } = result;
  const missed = kind === "unavailable" && !result.message;
  const ran = kind === "done" || kind === "failed" || kind === "skipped";
  if (file?.checksum === undefined || file.stamp === undefined || !task.usesFile.includes("content")) return result;
  // A growing file is told by its content, which the worker has checked.
  if (!missed && (!ran || isGrowing(file.stamp))) return result;
  let holds = false;
  try {
    holds = stillHolds(file.path, { checksum: file.checksum, stamp: file.stamp });
  } catch {
    // Its source finds out why it cannot be read.
  }
  if (holds && missed)
    return { kind: "unavailable", message: `The worker ${worker} does not see the file, or sees another version.` };
  if (holds) return result;
  discardStaged(result);
  return { kind: "unavailable" };
}
