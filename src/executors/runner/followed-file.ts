import { type FileMark, markOfVersion, readMarkedVersion } from "../../sources/file-marks.js";
import { type FileVersion, stillHolds } from "../../sources/read-version.js";
import { digest } from "../../util/checksum.js";
import { isGrowing, largeFileBytes, type Stamp, sizeOf } from "../../util/stamp.js";
import type { Job, JobResult, TaskSpec } from "../job.js";

/** What the engine keeps for an item, as JSON. */
interface Checkpoint {
  readonly mark: FileMark;
  /** The fingerprint of the run that left it. A later run may have left none. */
  readonly inputs: string;
  /** A digest of the recipe and of all the inputs but the file's content. */
  readonly otherInputs?: string;
  /** The processor's own. */
  readonly state?: unknown;
}

/** One job's file, where the step follows files and this one is growing or large: its old bytes are not read again. */
export class FollowedFile {
  readonly #path: string;
  readonly #stamp: Stamp;
  readonly #task: TaskSpec;
  readonly #last: Checkpoint | undefined;
  #mark: FileMark | undefined;
  #otherInputs: string | undefined;
  #state: unknown;

  static of({ file, checkpoint, unless }: Job, task: TaskSpec): FollowedFile | undefined {
    const stamp = task.follows ? file?.stamp : undefined;
    if (!file || stamp === undefined || !(isGrowing(stamp) || sizeOf(stamp) >= largeFileBytes)) return undefined;
    const last = checkpoint === undefined ? undefined : (JSON.parse(checkpoint) as Checkpoint);
    return new FollowedFile(file.path, stamp, task, last?.inputs === unless ? last : undefined);
  }

  private constructor(path: string, stamp: Stamp, task: TaskSpec, last: Checkpoint | undefined) {
    this.#path = path;
    this.#stamp = stamp;
    this.#task = task;
    this.#last = last;
  }

  /** For a source's own item. */
  async readVersion(): Promise<FileVersion | undefined> {
    const read = await readMarkedVersion(this.#path, this.#stamp, this.#task.ignoreInode, this.#last?.mark);
    this.#mark = read?.mark;
    return read?.version;
  }

  /** What the processor left last time, if lines at the end of the file are all that has changed since. */
  async stateToResume(version: FileVersion, inputs: string): Promise<unknown> {
    this.#otherInputs = digest([this.#task.recipe, inputs.replace(version.checksum, "")]);
    if (this.#last?.otherInputs !== this.#otherInputs) return undefined;
    return (await markOfVersion(this.#path, version, this.#last.mark)) && this.#last.state;
  }

  leave(state: unknown): void {
    this.#state = state;
  }

  /** After a run: whether what it read was that version. The file may have gained lines since. */
  async stillHolds(version: FileVersion, { keepsRows }: { readonly keepsRows: boolean }): Promise<boolean> {
    if (this.#state === undefined && !isGrowing(version.stamp) && stillHolds(this.#path, version)) return true;
    this.#mark = await markOfVersion(this.#path, version, keepsRows ? this.#last?.mark : undefined);
    return this.#mark !== undefined;
  }

  withCheckpoint(result: JobResult): JobResult {
    const [mark, state] = [this.#mark, this.#state];
    // A source's own item needs only the mark.
    if (!mark || !("inputs" in result) || (state === undefined && this.#task.kind !== "file")) return result;
    return {
      ...result,
      checkpoint: JSON.stringify({
        mark,
        inputs: result.inputs,
        otherInputs: this.#otherInputs,
        state,
      } satisfies Checkpoint),
    };
  }
}
