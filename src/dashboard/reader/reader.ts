import { Worker } from "node:worker_threads";
import type { Supervisor } from "../../service/supervisor.js";
import { messageOf } from "../../util/errors.js";
import { Refusal } from "../refusal.js";
import type { FromReader, Question, Questions, ReaderSetup, ToReader } from "./questions.js";

type About<Q extends Question> = Parameters<Questions[Q]>[0];
type Answer<Q extends Question> = Awaited<ReturnType<Questions[Q]>>;
type Timed<Q extends Question> = { value: Answer<Q>; tookMs: number };

const idleMs = 120_000;

/** One thread. It is asked to end rather than terminated, which in the middle of a native call can take the process along. */
class ReaderThread {
  /** It takes no new callers, and ends once those that it has are through. */
  retired = false;
  readonly #worker: Worker;
  readonly #waiting = new Map<number, (reply: FromReader) => void>();
  readonly #idle = setTimeout(() => this.retire(), idleMs).unref();
  #lastId = 0;
  #callers = 0;
  #ended: string | undefined;

  constructor(setup: ReaderSetup) {
    this.#worker = new Worker(new URL("./thread.js", import.meta.url), { workerData: setup });
    this.#worker.on("message", (reply: FromReader) => this.#waiting.get(reply.id)?.(reply));
    this.#worker.on("error", (error) => this.#end(messageOf(error)));
    this.#worker.on("exit", () => this.#end("The reader has ended."));
    this.#worker.unref();
  }

  /** Keeps the thread until the returned function is called. */
  hold(): () => void {
    this.#callers++;
    this.#idle.refresh();
    return () => {
      if (--this.#callers === 0 && this.retired) this.#send({ kind: "end" });
    };
  }

  async ask<Q extends Question>(question: Q, about: About<Q>, signal?: AbortSignal): Promise<Timed<Q>> {
    if (this.#ended) throw new Refusal(503, this.#ended);
    const [id, letGo] = [++this.#lastId, this.hold()];
    signal?.addEventListener("abort", () => this.#send({ kind: "withdraw", id }), { once: true });
    this.#send({ kind: "ask", id, question, about });
    const reply = await new Promise<FromReader>((resolve) => this.#waiting.set(id, resolve));
    this.#waiting.delete(id);
    letGo();
    if ("status" in reply) throw new Refusal(reply.status, reply.message);
    return reply as Timed<Q>;
  }

  retire(): void {
    this.retired = true;
    this.hold()();
    clearTimeout(this.#idle);
  }

  #end(message: string): void {
    this.retired = true;
    this.#ended ??= message;
    for (const [id, resolve] of this.#waiting) resolve({ id, status: 503, message });
  }

  #send(message: ToReader): void {
    this.#worker.postMessage(message);
  }
}

/** Reads the database in a thread with a read-only connection, which exist only while there are questions. */
export class Reader {
  readonly #supervisor: Supervisor;
  #current: ReaderThread | undefined;

  constructor(supervisor: Supervisor) {
    this.#supervisor = supervisor;
  }

  async ask<Q extends Question>(question: Q, about: About<Q>, signal?: AbortSignal): Promise<Answer<Q>> {
    return (await this.#thread().ask(question, about, signal)).value;
  }

  timed<Q extends Question>(question: Q, about: About<Q>, signal?: AbortSignal): Promise<Timed<Q>> {
    return this.#thread().ask(question, about, signal);
  }

  /** Each chunk is read when it is taken. `done` must be aborted in the end. */
  async csv(request: About<"openCsv">, done: AbortSignal): Promise<AsyncIterable<Uint8Array>> {
    const thread = this.#thread();
    const letGo = thread.hold();
    const opening = thread.ask("openCsv", request);
    const close = (): Promise<void> => opening.then(({ value }) => thread.ask("closeCsv", value)).then(letGo, letGo);
    done.addEventListener("abort", close, { once: true });
    const download = (await opening).value;
    return (async function* (): AsyncGenerator<Uint8Array> {
      for (;;) {
        const { value } = await thread.ask("nextCsv", download);
        if (!value) return;
        yield value;
      }
    })();
  }

  release(): void {
    this.#current?.retire();
  }

  #thread(): ReaderThread {
    if (this.#current && !this.#current.retired) return this.#current;
    const { request, database, folder, volumes } = this.#supervisor.engine?.project.plan ?? this.#supervisor.plan;
    this.#current = new ReaderThread({ request, database, folder, volumes });
    return this.#current;
  }
}
