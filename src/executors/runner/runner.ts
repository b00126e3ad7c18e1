import type { Database, DatabaseSettings } from "../../db/database.js";
import { openDatabase } from "../../db/open.js";
import { RowPacker } from "../../db/packed-rows.js";
import type { TableModel } from "../../db/table-model.js";
import type { ColumnShape } from "../../processor/declaration.js";
import type { ItemFile } from "../../processor/item-context.js";
import type { Processor } from "../../processor/processor.js";
import { readWithCompanions } from "../../sources/companions.js";
import { asSeenHere, type FileVersion, readVersion, stillHolds } from "../../sources/read-version.js";
import type { Plan, PlannedStep } from "../../steering/plan.js";
import { secretsOf } from "../../steering/secrets.js";
import { digest } from "../../util/checksum.js";
import { codeOf, messageOf, UserError } from "../../util/errors.js";
import type { Logger } from "../../util/logger.js";
import { isInUse } from "../../util/platform/files.js";
import { isGrowing, sizeOf } from "../../util/stamp.js";
import { DatabaseOutage, databaseOutageKind, PlanChanged, settingsOf, timedOut } from "../errors.js";
import type { FinishError, Job, JobResult, Shape, TaskSpec } from "../job.js";
import { discardStaged, Staging } from "../staging.js";
import { FollowedFile } from "./followed-file.js";
import { ItemReader } from "./item-reader.js";
import { type BatchContext, RunningItem } from "./running-item.js";

/** A batch ends early past either, so that results are committed promptly and memory stays bounded. */
const longestBatchMs = 1000;
const mostValuesInBatch = 400_000;

const transientCodes = new Set([
  "EIO",
  "EINTR",
  "EAGAIN",
  "EBUSY",
  "EMFILE",
  "ENFILE",
  "ENOMEM",
  "ESTALE",
  "ETIMEDOUT",
  "ECONNRESET",
  "ECONNREFUSED",
  "ENOTCONN",
]);

export interface RunnerSetup {
  readonly plan: Plan;
  readonly database: DatabaseSettings;
  readonly stagingFolder: string;
  readonly log: Logger;
  /** Called as each job of a batch begins. */
  onJob(index: number): void;
  onChild(pid: number): () => void;
}

interface Instance {
  readonly recipe: string;
  readonly processor: Processor;
  readonly model: TableModel | undefined;
  started: boolean;
  lastShape: Shape | undefined;
}

interface Batch extends BatchContext {
  readonly instance: Instance;
}

/** Runs jobs, one at a time, in the thread or on the machine where it lives. It never writes to the database. */
export class Runner {
  readonly #setup: RunnerSetup;
  readonly #staging: Staging;
  readonly #instances = new Map<string, Instance>();
  readonly #readers = new Map<string, { readonly revision: string; readonly reader: ItemReader }>();
  #db: Database | undefined;
  #current: RunningItem | undefined;
  #held = 0;

  constructor(setup: RunnerSetup) {
    this.#setup = setup;
    this.#staging = new Staging(setup.stagingFolder);
  }

  async run(task: TaskSpec, jobs: readonly Job[]): Promise<JobResult[]> {
    const own = await this.#begin(task, jobs);
    const chained: Batch[] = [];
    for (const later of task.chained ?? []) chained.push(await this.#begin(later, []));
    const results: JobResult[] = [];
    const endAt = performance.now() + longestBatchMs;
    this.#held = 0;
    for (const [index, job] of jobs.entries()) {
      if (index > 0 && (this.#held > mostValuesInBatch || performance.now() > endAt)) break;
      this.#setup.onJob(index);
      results.push(await this.#runItem(own, job, chained));
    }
    while (results.length < jobs.length) results.push({ kind: "postponed" });
    return results;
  }

  abort(): void {
    this.#current?.abort(new Error("mafw is stopping."));
  }

  async close(): Promise<FinishError[]> {
    const errors: FinishError[] = [];
    for (const [step, instance] of this.#instances) {
      try {
        await letGo(instance);
      } catch (error) {
        errors.push({ step, message: this.#hideSecrets(messageOf(error)) });
      }
    }
    await this.#db?.close();
    return errors;
  }

  async #begin(task: TaskSpec, jobs: readonly Job[]): Promise<Batch> {
    const { plan, onChild } = this.#setup;
    const instance = await this.#instanceFor(task);
    const reader = this.#readerFor(task);
    reader.startBatch(jobs);
    const packers = task.writes.map(() => new RowPacker());
    return { instance, task, reader, folder: plan.folder, staging: this.#staging, packers, onChild };
  }

  async #runItem(batch: Batch, job: Job, chained: readonly Batch[]): Promise<JobResult> {
    const { task, instance } = batch;
    const followed = task.companions?.length ? undefined : FollowedFile.of(job, task);
    let version: FileVersion | undefined;
    try {
      version =
        followed && task.kind === "file" ? await followed.readVersion() : versionOf(job, task, chained.length > 0);
    } catch (error) {
      return unreadable(error);
    }
    if (task.usesFile.includes("content") && isSpoiltOutput(job.file, version))
      return { kind: "unavailable", message: `The output "${job.file?.name}" is missing or altered.` };
    if (job.file && !version) {
      if (task.kind === "file") return { kind: "unavailable" };
      if (task.usesFile.includes("content"))
        return { kind: "unavailable", message: `The file "${job.file.name}" does not exist.` };
    }
    const file: ItemFile | undefined = job.file && {
      path: job.file.path,
      name: job.file.name,
      checksum: version?.checksum ?? "",
      size: version ? sizeOf(version.stamp) : 0,
    };

    const item = new RunningItem(job, file, batch);
    const result = this.#withoutSecrets(await this.#attempt(instance, job, item, batch, version, followed));
    if (result.kind === "done") this.#held += item.held;
    else item.discard();

    if (result.kind === "done" && file && version?.content) {
      const held = { key: "", file: { path: file.path, name: file.name, ...version } };
      const results: JobResult[] = [];
      for (const later of chained) results.push(await this.#runItem(later, held, []));
      result.chained = results;
    }
    // Bytes in memory are those that were checksummed.
    if (job.file?.content) return result;

    const ran = result.kind === "done" || result.kind === "failed" || result.kind === "skipped";
    if (task.kind === "file") return followed?.withCheckpoint(result) ?? result;
    if (!ran || !file || !version || !task.usesFile.includes("content")) return result;
    // What was read must be the version that the fingerprint names.
    try {
      if (followed ? await followed.stillHolds(version, item) : stillHolds(file.path, version)) {
        // Reading it all tells a bad file from a bad disk.
        if (result.kind === "failed") readVersion(file.path);
        return followed?.withCheckpoint(result) ?? result;
      }
      discardStaged(result);
      return { kind: "unavailable" };
    } catch (error) {
      discardStaged(result);
      return unreadable(error);
    }
  }

  async #attempt(
    instance: Instance,
    job: Job,
    item: RunningItem,
    { task, reader }: BatchContext,
    version: FileVersion | undefined,
    followed: FollowedFile | undefined,
  ): Promise<JobResult> {
    const stamp = task.kind === "file" ? version?.stamp : undefined;
    const { processor, model } = instance;
    const timeout = task.timeout;
    const timer =
      timeout === undefined
        ? undefined
        : setTimeout(() => item.abort(new UserError(timedOut(timeout))), Math.min(timeout * 1000, 2 ** 31 - 1));
    let inputs = "";
    this.#current = item;
    try {
      if (!instance.started) {
        await processor.start();
        instance.started = true;
      }
      processor.currentContext = item;
      const row = task.lookUp ? await reader.rowOf(job) : job.row;
      processor.item = task.kind === "file" ? item.file : row && model ? model.decode(row) : row;
      processor.loopingStatus = "continue";
      let fingerprint = reader.ownInputs(row, item.file) + companionInputs(job, task, version);
      if (processor.fingerprint)
        fingerprint = `${task.kind === "file" ? `${fingerprint}\t` : ""}data=${digest(await processor.fingerprint())}`;
      else if (task.scopes.some(({ isReferred }) => !isReferred)) fingerprint += `\t${await reader.tableInputs(job)}`;
      if (task.functions && !processor.fingerprint) fingerprint += `\tfunctions=${task.functions}`;
      if (task.compared) fingerprint += `\t${await reader.comparedInputs()}`;
      inputs = fingerprint || "none";
      if (inputs === job.unless) return { kind: "unchanged", inputs, stamp, partials: item.partials.result() };
      if (job.checkOnly) return { kind: "outdated", inputs, stamp };

      if (followed && version && task.kind === "row") item.checkpoint = await followed.stateToResume(version, inputs);
      await processor.process();
      if (timer) item.signal.throwIfAborted();
      const status = processor.loopingStatus as Processor["loopingStatus"];
      if (status === "skip") {
        await processor.skipItem();
        return { kind: "skipped", inputs, stamp, message: item.remarks ?? "The processor skipped it." };
      }
      if (status !== "continue")
        throw new UserError(item.remarks ?? `The processor set its looping status to "${status}".`);
      await processor.acceptItem();
      followed?.leave(item.makeCheckpoint?.());
      const { tables, files, shape, contribution, violations } = item.results();
      return {
        kind: "done",
        inputs,
        stamp,
        note: item.remarks,
        tables,
        files,
        contribution,
        violations,
        chained: undefined,
        partials: item.partials.result(),
        appended: item.keepsRows,
        shape: shared(instance, shape),
      };
    } catch (error) {
      const outage = databaseOutageKind(error, this.#db?.dialect);
      if (outage) throw new DatabaseOutage(messageOf(error), outage === "full");
      const isLate = timer !== undefined && item.signal.aborted;
      const held = [error, (error as Error | undefined)?.cause].find(isInUse) as NodeJS.ErrnoException | undefined;
      if (held?.path !== undefined && held.path === job.file?.path) return unreadable(held);
      const message = isLate ? timedOut(timeout as number) : this.#describe(error);
      const isTransient = transientCodes.has(codeOf(error) ?? codeOf((error as Error | undefined)?.cause) ?? "");
      const cause = isLate ? "timeout" : isTransient ? "transient" : undefined;
      return { kind: "failed", inputs, stamp, message, note: item.remarks, cause };
    } finally {
      clearTimeout(timer);
      processor.currentContext = undefined;
      this.#current = undefined;
    }
  }

  /** A program may print its own password, and what it prints is logged and stored. */
  #withoutSecrets(result: JobResult): JobResult {
    const told =
      "message" in result && result.message ? { ...result, message: this.#hideSecrets(result.message) } : result;
    return "note" in told && told.note ? { ...told, note: this.#hideSecrets(told.note) } : told;
  }

  #hideSecrets(text: string): string {
    return secretsOf(this.#setup.plan).hideInText(text);
  }

  /** A plugin's own error gets the line where it was thrown, in place of a stack trace. */
  #describe(error: unknown): string {
    if (error instanceof UserError || !(error instanceof Error)) return messageOf(error);
    for (const line of error.stack?.split("\n") ?? []) {
      const file =
        line.trimStart().startsWith("at ") && this.#setup.plan.files.find((path) => line.includes(`${path}:`));
      const place = file && /([^/\\]+:\d+):\d+\)?$/.exec(line)?.[1];
      if (place) return `${error.message} (${place})`;
    }
    return error.message;
  }

  #readerFor(task: TaskSpec): ItemReader {
    const known = this.#readers.get(task.step);
    // No revision tells when a compared relation changes, so each batch reads it again.
    if (known?.revision === task.revision && !task.compared) return known.reader;
    const reader = new ItemReader(task, () => this.#database());
    this.#readers.set(task.step, { revision: task.revision, reader });
    return reader;
  }

  async #database(): Promise<Database> {
    try {
      this.#db ??= await openDatabase(this.#setup.database, { readOnly: true });
      return this.#db;
    } catch (error) {
      throw new DatabaseOutage(messageOf(error), databaseOutageKind(error, undefined) === "full");
    }
  }

  async #instanceFor(task: TaskSpec): Promise<Instance> {
    const known = this.#instances.get(task.step);
    if (known?.recipe === task.recipe) return known;
    if (known) await letGo(known);
    const { plan } = this.#setup;
    const planned: PlannedStep | undefined = plan.steps.find(({ name }) => name === task.step);
    if (!planned || settingsOf(planned) !== task.settings)
      throw new PlanChanged(`The code or parameters of ${task.step} are not those that the work was planned with.`);
    const processor = planned.create({ log: this.#setup.log });
    const forEach = processor.declare()?.forEach;
    const instance = {
      recipe: task.recipe,
      processor,
      model: typeof forEach === "object" ? forEach : undefined,
      started: false,
      lastShape: undefined,
    };
    this.#instances.set(task.step, instance);
    return instance;
  }
}

const letGo = ({ processor, started }: Instance): Promise<unknown> =>
  processor.releaseAfter(() => (started ? processor.finish() : undefined));

/** Equal shapes become one object, which crosses to the engine once and is recognised there at a glance. */
function shared(instance: Instance, shape: Shape): Shape {
  if (!instance.lastShape || !isSameShape(instance.lastShape, shape)) instance.lastShape = shape;
  return instance.lastShape;
}

function isSameShape(a: Shape, b: Shape): boolean {
  for (const table in a) {
    const [ours = [], theirs] = [a[table], b[table]];
    if (ours.length !== theirs?.length || !ours.every((column, at) => isSameColumn(column, theirs[at] as ColumnShape)))
      return false;
  }
  for (const table in b) if (!(table in a)) return false;
  return true;
}

function isSameColumn(a: ColumnShape, b: ColumnShape): boolean {
  for (const key in a) if (a[key as keyof ColumnShape] !== b[key as keyof ColumnShape]) return false;
  for (const key in b) if (!(key in a)) return false;
  return true;
}

function versionOf({ file, unless }: Job, task: TaskSpec, keepsContent: boolean): FileVersion | undefined {
  if (!file) return undefined;
  if (task.companions?.length) return readWithCompanions(file, task, unless);
  if (task.kind === "file") return readVersion(file.path, file.stamp, task.ignoreInode, keepsContent);
  if (file.checksum !== undefined && file.stamp !== undefined) {
    const version = { checksum: file.checksum, stamp: file.stamp };
    const isForeign = task.foreignStamps && !isGrowing(file.stamp);
    return isForeign && task.usesFile.includes("content") ? asSeenHere(file.path, version) : version;
  }
  return task.usesFile.includes("content") ? readVersion(file.path) : undefined;
}

/** A file that an earlier step has made is read only as that step left it. Else that step must make it again first. */
const isSpoiltOutput = (file: Job["file"], version: FileVersion | undefined): boolean =>
  file?.checksum !== undefined && file.stamp === undefined && file.checksum !== version?.checksum;

function companionInputs(job: Job, { kind, usesFile }: TaskSpec, version: FileVersion | undefined): string {
  const digest =
    kind === "file" ? version?.companions : usesFile.includes("content") ? job.file?.companions : undefined;
  return digest === undefined ? "" : `\tcompanions=${digest}`;
}

const unreadable = (error: unknown): JobResult =>
  isInUse(error)
    ? { kind: "unavailable", message: "The file is open in another program, which lets no other read it.", inUse: true }
    : { kind: "unavailable", message: `The file cannot be read (${codeOf(error) ?? messageOf(error)}).` };
