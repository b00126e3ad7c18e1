import type { ChildProcessWithoutNullStreams } from "node:child_process";
import { once } from "node:events";
import { Readable } from "node:stream";
import { setImmediate } from "node:timers/promises";
import { codeOf, messageOf, UserError } from "../../util/errors.js";
import { groupOutlivesLeader, killGroup, spawnInGroup } from "../../util/platform/processes.js";
import { separators } from "../../util/platform/system.js";
import { MarkedRows } from "./marked-rows.js";

const keptCharacters = 4000;
/** Between SIGTERM and SIGKILL; well inside the time after which the engine ends a thread. */
const termGraceMs = 300;
/** How long a program's children may hold its output open after it has exited. */
const lingerMs = 1000;

export interface Ending {
  readonly code: number | null;
  readonly signal: NodeJS.Signals | null;
}

export interface ProgramOptions {
  readonly folder: string;
  readonly env?: NodeJS.ProcessEnv;
  /** Only what follows this on a line counts as its output. The rest is kept like its standard error. */
  readonly rowMarker?: string | undefined;
  /** Is told of the new process group, and returns what to call when that has ended. */
  onGroup(pid: number): () => void;
}

/** A running program, in a process group of its own that does not outlive it. */
export class Program {
  /** Settles when the group is gone and all output is read. */
  readonly ended: Promise<Ending>;
  onOutput: (chunk: Buffer) => void = (chunk) => this.remark(chunk.toString());
  readonly #child: ChildProcessWithoutNullStreams;
  #remarks = "";
  #groupEnded = false;
  #onEnd: ((ending: Ending) => void) | undefined;

  /** Starts it. Each argument arrives as it is. */
  static async start([program = "", ...args]: readonly string[], options: ProgramOptions): Promise<Program> {
    try {
      const env = { ...options.env, ...process.env };
      const child = spawnInGroup(program, args, { cwd: options.folder, env });
      if (child.pid === undefined) throw (await once(child, "error"))[0];
      return new Program(child, options.onGroup(child.pid), options.rowMarker);
    } catch (cause) {
      throw new UserError(`"${program}" cannot be started: ${whyNotStarted(program, cause)}`, { cause });
    }
  }

  private constructor(child: ChildProcessWithoutNullStreams, onGroupEnd: () => void, rowMarker: string | undefined) {
    this.#child = child;
    // A program need not read its input.
    child.stdin.on("error", () => {});
    const pass = (chunk: Buffer): void => this.onOutput(chunk);
    const marked = rowMarker === undefined ? undefined : new MarkedRows(rowMarker, pass, (text) => this.remark(text));
    child.stdout.on("data", marked ? (chunk: Buffer) => marked.push(chunk) : pass).on("end", () => marked?.end());
    child.stderr.setEncoding("utf8").on("data", (text: string) => this.remark(text));
    this.ended = this.#awaitEnd(onGroupEnd);
    void this.ended.then((ending) => this.#onEnd?.(ending));
  }

  get running(): boolean {
    return this.#child.exitCode === null && this.#child.signalCode === null;
  }

  /** Writes to its standard input, as fast as it reads. */
  send(pieces: Iterable<string>, { end }: { readonly end: boolean }): void {
    Readable.from(pieces).pipe(this.#child.stdin, { end });
  }

  /** The event's value, or how the program ended first. A race with `ended` would keep memory for each call. */
  until<T>(event: Promise<T>): Promise<T | Ending> {
    if (this.#groupEnded) return this.ended;
    return new Promise((resolve) => {
      this.#onEnd = resolve;
      void event.then(resolve);
    });
  }

  remark(text: string): void {
    this.#remarks = (this.#remarks + text).slice(-keptCharacters);
  }

  /** The end of its standard error since the last call. */
  takeRemarks(): string {
    const remarks = this.#remarks.trim();
    this.#remarks = "";
    return remarks;
  }

  /** Closes its input, and ends it if it does not exit within the time. Undefined if it had to be ended. */
  async dismiss(patienceMs: number): Promise<Ending | undefined> {
    this.#child.stdin.end();
    const ending = await within(patienceMs, this.ended);
    if (!ending) await this.stop();
    return ending;
  }

  /** Ends it and all that it started. */
  async stop(): Promise<void> {
    this.#signal("SIGTERM");
    await within(termGraceMs, this.ended);
    this.#signal("SIGKILL");
    // A process stuck on a dead mount dies only when the mount returns.
    await within(termGraceMs, this.ended);
  }

  async #awaitEnd(onGroupEnd: () => void): Promise<Ending> {
    const child = this.#child;
    const closed = new Promise((resolve) => child.once("close", () => resolve(true)));
    const ending = await new Promise<Ending>((resolve) =>
      child.once("exit", (code, signal) => resolve({ code, signal })),
    );
    if (!groupOutlivesLeader) onGroupEnd();
    if (!(await within(lingerMs, closed)))
      this.remark(`\nIt left processes running${groupOutlivesLeader ? ", which were ended" : ""}.`);
    this.#signal("SIGKILL");
    if (groupOutlivesLeader) onGroupEnd();
    this.#groupEnded = true;
    for (const stream of [child.stdin, child.stdout, child.stderr]) stream.destroy();
    return ending;
  }

  #signal(signal: NodeJS.Signals): void {
    if (groupOutlivesLeader ? !this.#groupEnded : this.running) killGroup(this.#child.pid as number, signal);
  }
}

/** The promise's value, or undefined if it takes longer. */
export async function within<T>(milliseconds: number, promise: Promise<T>): Promise<T | undefined> {
  let timer: NodeJS.Timeout | undefined;
  const late = new Promise<void>((resolve) => {
    timer = setTimeout(resolve, milliseconds);
  });
  try {
    // On a busy thread the timer may fire before what has already happened is heard of.
    return await Promise.race([promise, late.then(() => setImmediate(undefined))]);
  } finally {
    clearTimeout(timer);
  }
}

function whyNotStarted(program: string, error: unknown): string {
  switch (codeOf(error)) {
    case "ENOENT":
      if (/\s/.test(program))
        return "there is no such program. Make each argument an entry of `run`; no shell splits them.";
      if (separators.test(program)) return "there is no such file, or its #! line names no program.";
      return `there is no such program on the PATH. For one in the steering file's folder, write "./${program}".`;
    case "EACCES":
      return "it is not executable. Put its interpreter first in `run`, or use chmod +x.";
    case "EFTYPE":
    case "UNKNOWN":
      return "it is not a program. Put its interpreter first in `run`.";
    case "ENAMETOOLONG":
    case "E2BIG":
      return "its arguments are too long. It can read the item's row from standard input.";
    default:
      return messageOf(error);
  }
}
