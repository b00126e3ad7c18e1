import type { Engine, Request } from "../engine/engine.js";
import type { Report } from "../engine/model/report.js";

interface Pending {
  readonly request: Request;
  resolve(report: Report): void;
  reject(error: unknown): void;
}

/** Requests that have no answer yet. An engine that ends takes none with it: the next one gets them again. */
export class PendingRequests {
  readonly #pending = new Set<Pending>();

  add(request: Request, engine: Engine | undefined, withdrawn: AbortSignal | undefined): Promise<Report> {
    return new Promise((resolve, reject) => {
      const pending = { request, resolve, reject };
      if (withdrawn?.aborted) return reject(withdrawn.reason);
      this.#pending.add(pending);
      withdrawn?.addEventListener("abort", () => this.#pending.delete(pending) && reject(withdrawn.reason));
      if (engine) void this.#hand(pending, engine);
    });
  }

  handTo(engine: Engine): void {
    for (const pending of this.#pending) void this.#hand(pending, engine);
  }

  refuse(error: unknown): void {
    for (const { reject } of this.#pending) reject(error);
    this.#pending.clear();
  }

  async #hand(pending: Pending, engine: Engine): Promise<void> {
    try {
      pending.resolve(await engine.request(pending.request));
    } catch (error) {
      pending.reject(error);
    }
    this.#pending.delete(pending);
  }
}
