import { type ChildProcess, fork } from "node:child_process";
import { readerNodeFlags } from "../../util/address-space.js";
import { UserError } from "../../util/errors.js";
import type { Reply, Request } from "./library-server.js";

/** What one request may use. */
export interface Limits {
  /** Of processor time. */
  readonly seconds: number;
  readonly mebibytes: number;
}

/** Where the requests about one file go. */
export interface Library {
  ask(request: Request): Promise<Reply>;
  /** Closes the file. */
  release(): void;
}

/** A process serves the next file too, since starting one costs far more than most files do. */
const idleMs = 3000;
let idle: { readonly process: LibraryProcess; readonly timer: NodeJS.Timeout } | undefined;

/** A process to read a file of this size with a library. */
export function takeLibrary(size: number): Library {
  const mebibytes = size / 2 ** 20;
  const limits = {
    seconds: Math.ceil(Math.min(4 + 4 * mebibytes, 600)),
    mebibytes: Math.ceil(Math.min(768 + 32 * mebibytes, 4096)),
  };
  clearTimeout(idle?.timer);
  const taken = idle?.process.isSound ? idle.process : new LibraryProcess();
  idle = undefined;
  return {
    ask: (request) => taken.ask(request, limits),
    release(): void {
      if (taken.isSound) taken.ask({ kind: "close" }, limits).catch(() => {});
      if (taken.isSound && !idle?.process.isSound)
        idle = { process: taken, timer: setTimeout(() => taken.end(), idleMs).unref() };
      else taken.end();
    },
  };
}

class LibraryProcess {
  /** It may serve another file, since its library has not failed. */
  isSound = true;
  readonly #child: ChildProcess;
  #last: Promise<unknown> = Promise.resolve();
  #waiting: { resolve(reply: Reply): void; reject(error: Error): void } | undefined;
  #failure: Error | undefined;

  constructor() {
    // The libraries print what they make of a damaged file.
    const stdio = ["ignore", "ignore", "ignore", "ipc"] as const;
    this.#child = fork(new URL("./library-main.js", import.meta.url), {
      execArgv: readerNodeFlags(),
      serialization: "advanced",
      stdio: [...stdio],
    });
    this.#child.on("message", (reply: Reply) => this.#waiting?.resolve(reply));
    this.#child.on("error", (error) =>
      this.#fail(new UserError(`The process that reads such files cannot run: ${error.message}.`)),
    );
    this.#child.on("exit", () =>
      this.#fail(new Error("its library failed, or passed the time or memory allowed for a file of this size")),
    );
  }

  ask(request: Request, limits: Limits): Promise<Reply> {
    const asked = this.#last.then(() => this.#exchange(request, limits));
    this.#last = asked.catch(() => {});
    return asked;
  }

  end(): void {
    this.isSound = false;
    this.#child.kill("SIGKILL");
  }

  async #exchange(request: Request, limits: Limits): Promise<Reply> {
    if (this.#failure) throw this.#failure;
    this.#keepAlive(true);
    try {
      const reply = await new Promise<Reply>((resolve, reject) => {
        this.#waiting = { resolve, reject };
        this.#child.send({ request, limits });
      });
      this.isSound &&= "result" in reply || !reply.isFailure;
      return reply;
    } finally {
      this.#keepAlive(false);
    }
  }

  /** An idle process must not keep mafw from ending. */
  #keepAlive(isBusy: boolean): void {
    for (const handle of [this.#child, this.#child.channel]) handle?.[isBusy ? "ref" : "unref"]();
  }

  #fail(error: Error): void {
    this.isSound = false;
    this.#failure ??= error;
    this.#waiting?.reject(this.#failure);
  }
}
