import type { ServerResponse } from "node:http";
import { messageOf } from "../util/errors.js";
import type { Logger } from "../util/logger.js";
import type { Survey } from "./survey.js";

const beatMs = 250;
/** The page takes a longer silence for a lost connection. */
const signOfLifeMs = 5000;
const longestStallMs = 60_000;

/** Sends snapshots to the open pages, as server-sent events. One that does not read is sent nothing, so nothing piles up. */
export class Feed {
  readonly #survey: Survey;
  readonly #log: Logger;
  readonly #pages = new Map<ServerResponse, { sent: string; at: number }>();
  #timer: NodeJS.Timeout | undefined;

  constructor(survey: Survey, log: Logger) {
    this.#survey = survey;
    this.#log = log;
  }

  async add(response: ServerResponse): Promise<void> {
    response.writeHead(200, { "Content-Type": "text/event-stream", "X-Accel-Buffering": "no" }).flushHeaders();
    // A page that started with empty figures would say that there are no plots.
    await this.#refresh();
    if (response.destroyed) return;
    this.#pages.set(response, { sent: "", at: performance.now() });
    response.on("close", () => {
      this.#pages.delete(response);
      if (this.#pages.size > 0) return;
      clearInterval(this.#timer);
      this.#timer = undefined;
    });
    this.#timer ??= setInterval(() => this.#beat(), beatMs).unref();
    this.#beat();
  }

  #refresh(): Promise<void> {
    return this.#survey.refresh().catch((error: unknown) => this.#log.debug(`Dashboard: ${messageOf(error)}`));
  }

  #beat(): void {
    const now = performance.now();
    let text: string | undefined;
    for (const [response, page] of this.#pages) {
      if (response.writableNeedDrain) {
        if (now - page.at > longestStallMs) response.destroy();
        continue;
      }
      text ??= JSON.stringify(this.#survey.snapshot());
      if (text === page.sent && now - page.at < signOfLifeMs) continue;
      // With this machine's time, the page can tell ages whatever its own clock says.
      response.write(`event: time\ndata: ${Date.now()}\n\n${text === page.sent ? "" : `data: ${text}\n\n`}`);
      [page.sent, page.at] = [text, now];
    }
    if (text !== undefined) void this.#refresh();
  }
}
