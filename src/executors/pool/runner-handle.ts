import { setTimeout as sleep } from "node:timers/promises";
import type { Logger } from "../../util/logger.js";
import type { FinishError } from "../job.js";
import type { Death, FromRunner, OpenTransport, ToRunner, Transport } from "./protocol.js";

const longestFinishMs = 30_000;
const longestAbortMs = 100;

type Reply = Exclude<FromRunner, { kind: "log" }>;

/** A pool's end of one runner. It asks one thing at a time, and each question gets a reply, if only that the runner died. */
export class RunnerHandle {
  alive = true;
  readonly #transport: Transport;
  #awaiting: ((reply: Reply) => void) | undefined;

  constructor(open: OpenTransport, log: Logger) {
    this.#transport = open((message) => {
      if (message.kind === "log") log[message.level](message.message);
      else if (message.kind === "died") this.#end(message);
      else this.#awaiting?.(message);
    });
  }

  ask(message: ToRunner): Promise<Reply> {
    return new Promise<Reply>((resolve) => {
      this.#awaiting = resolve;
      this.#transport.send(message);
    }).finally(() => (this.#awaiting = undefined));
  }

  /** An idle runner lets its processors finish. A busy one is cut off. */
  async close(): Promise<readonly FinishError[]> {
    if (!this.alive) return [];
    const busy = this.#awaiting !== undefined;
    const patience = new AbortController();
    if (busy) this.#transport.send({ kind: "abort" });
    const timeUp = sleep(busy ? longestAbortMs : longestFinishMs, undefined, { signal: patience.signal }).catch(
      () => undefined,
    );
    const reply = await (busy ? timeUp : Promise.race([this.ask({ kind: "close" }), timeUp]));
    patience.abort();
    this.#end({ kind: "died", message: "mafw stopped.", cause: "transient" });
    return reply?.kind === "closed" ? reply.errors : [];
  }

  #end(death: Death): void {
    if (!this.alive) return;
    this.alive = false;
    this.#transport.kill();
    this.#awaiting?.(death);
  }
}
