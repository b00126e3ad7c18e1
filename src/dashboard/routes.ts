import { constants } from "node:fs";
import { open, readFile } from "node:fs/promises";
import type { IncomingMessage, ServerResponse } from "node:http";
import { basename, join } from "node:path";
import { pipeline } from "node:stream/promises";
import { fileURLToPath } from "node:url";
import type { Engine } from "../engine/engine.js";
import type { Supervisor } from "../service/supervisor.js";
import { secretsOf } from "../steering/secrets.js";
import { messageOf } from "../util/errors.js";
import { toJson } from "../util/json.js";
import type { Logger } from "../util/logger.js";
import { checkHost, checkToken, checkWrite, type DashboardSettings } from "./access.js";
import { chartRequest, exploreChoices } from "./chart-requests.js";
import type { ExploreQuestion } from "./charts/explore.js";
import { Feed } from "./feed.js";
import { imageTypeOf } from "./media-types.js";
import { metricsOf } from "./metrics.js";
import { Reader } from "./reader/reader.js";
import type { RunsQuestion } from "./reader/run-queries.js";
import type { TableQuestion } from "./reader/table-queries.js";
import { Refusal } from "./refusal.js";
import { markRequest, needed, outputsRequest, pageRequest, runsRequest, whyRequest } from "./requests.js";
import { type SourceLayout, sourceLayouts } from "./source-layout.js";
import { Survey } from "./survey.js";

const staticFolder = fileURLToPath(new URL("./static", import.meta.url));
const staticFiles = new Map<string, readonly [name: string, type: string]>([
  ["/", ["index.html", "text/html; charset=utf-8"]],
  ["/page.js", ["page.js", "text/javascript; charset=utf-8"]],
  ["/page.css", ["page.css", "text/css; charset=utf-8"]],
  ["/icon.svg", ["icon.svg", "image/svg+xml"]],
]);

const writingPaths = ["/api/marks"];

const everyResponse = new Map([
  ["Content-Security-Policy", "default-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'self'"],
  ["Cross-Origin-Resource-Policy", "same-origin"],
  ["X-Content-Type-Options", "nosniff"],
  ["Referrer-Policy", "no-referrer"],
  ["Cache-Control", "no-store"],
]);
/** Any program may have written an output. Opened in a tab of its own, an SVG must run no script and load nothing. */
const outputPolicy = "sandbox; default-src 'none'; style-src 'unsafe-inline'; img-src data:; font-src data:";

const attachment = (name: string): string =>
  `attachment; filename*=UTF-8''${encodeURIComponent(name).replace(/['()*]/g, (sign) => `%${sign.charCodeAt(0).toString(16)}`)}`;

function send(response: ServerResponse, status: number, type: string, body: string | Buffer): void {
  response.writeHead(status, { "Content-Type": type, "Content-Length": Buffer.byteLength(body) }).end(body);
}

function sendJson(response: ServerResponse, value: unknown, status = 200): void {
  send(response, status, "application/json", `${toJson(value)}\n`);
}

/** The page paces itself by the reader's work, which leaves out the start of its thread and a slow network. */
function sendTimed(response: ServerResponse, { value, tookMs }: { value: unknown; tookMs: number }): void {
  response.setHeader("Server-Timing", `work;dur=${tookMs.toFixed(1)}`);
  sendJson(response, value);
}

/** Answers the dashboard's requests. Only a POST changes anything. */
export class Routes {
  readonly #supervisor: Supervisor;
  /** Several readers, so that a slow view or a large chart never keeps a plot waiting. */
  readonly #quick: Reader;
  readonly #slow: Reader;
  readonly #charts: Reader;
  /** For what may take seconds: a download, and the files behind a result. */
  readonly #lengthy: Reader;
  readonly #survey: Survey;
  readonly #feed: Feed;

  constructor(supervisor: Supervisor, log: Logger) {
    this.#supervisor = supervisor;
    this.#quick = new Reader(supervisor);
    this.#slow = new Reader(supervisor);
    this.#charts = new Reader(supervisor);
    this.#lengthy = new Reader(supervisor);
    this.#survey = new Survey(supervisor, this.#quick);
    this.#feed = new Feed(this.#survey, log);
  }

  /** Lets go of the database and of what was read from it. The next request starts afresh. */
  reset(): void {
    this.#quick.release();
    this.#slow.release();
    this.#charts.release();
    this.#lengthy.release();
    this.#survey.invalidate();
  }

  async answer(request: IncomingMessage, response: ServerResponse, settings: DashboardSettings): Promise<void> {
    try {
      response.setHeaders(everyResponse);
      checkHost(request, settings);
      if (!request.url?.startsWith("/") || request.url.includes("%00"))
        throw new Refusal(400, "The address is malformed.");
      const url = new URL(`http://localhost${request.url}`);
      const methods = writingPaths.includes(url.pathname) ? ["POST"] : ["GET", "HEAD"];
      if (!methods.includes(request.method ?? "")) {
        response.setHeader("Allow", methods.join(", "));
        throw new Refusal(405, `This address takes only ${methods.join(" and ")}.`);
      }
      const cookie = checkToken(request, url, settings);
      if (cookie && url.pathname === "/") response.writeHead(303, { "Set-Cookie": cookie, Location: "./" }).end();
      else if (request.method === "POST") await this.#mark(request, response, settings);
      else await this.#route(url, response);
    } catch (error) {
      if (response.headersSent) return void response.destroy();
      const status = error instanceof Refusal ? error.status : 503;
      if (status === 401) response.setHeader("WWW-Authenticate", "Bearer");
      send(response, status, "text/plain; charset=utf-8", `${messageOf(error)}\n`);
    }
  }

  async #route({ pathname, searchParams: query }: URL, response: ServerResponse): Promise<void> {
    const left = new AbortController();
    response.on("close", () => left.abort());
    switch (pathname) {
      case "/healthz": {
        const health = this.#supervisor.health();
        return sendJson(response, health, health.ok ? 200 : 503);
      }
      case "/metrics": {
        // A database that is away shows in mafw_healthy, which must still be told.
        await this.#survey.refresh().catch(() => {});
        const text = metricsOf(this.#survey.snapshot(), this.#supervisor.engine?.project.steps ?? []);
        return send(response, 200, "text/plain; version=0.0.4; charset=utf-8", text);
      }
      case "/api/events":
        return this.#feed.add(response);
      case "/api/tables":
        return sendJson(response, await this.#slow.ask("tables", undefined));
      case "/api/table-list":
        return sendTimed(response, await this.#slow.timed("tableList", undefined));
      case "/api/rows":
        return sendTimed(response, await this.#slow.timed("rows", this.#tableQuestion(query), left.signal));
      case "/api/count":
        return sendTimed(response, await this.#slow.timed("count", this.#tableQuestion(query), left.signal));
      case "/api/runs":
        return sendTimed(response, await this.#slow.timed("runs", this.#runsQuestion(query), left.signal));
      case "/api/run-counts":
        return sendTimed(response, await this.#slow.timed("runCounts", this.#runsQuestion(query), left.signal));
      case "/api/run": {
        const question = { file: needed(query, "file"), sources: this.#sources(query.get("source")) };
        const { value, tookMs } = await this.#slow.timed("run", question, left.signal);
        const secrets = secretsOf(this.#supervisor.plan);
        const [problems, history] = [secrets.hideInMessages(value.problems), secrets.hideInMessages(value.history)];
        return sendTimed(response, { value: { ...value, problems, history }, tookMs });
      }
      case "/api/outputs": {
        const steps = this.#engine.project.steps.map(({ id, name }) => ({ id, name }));
        return sendTimed(response, await this.#slow.timed("outputs", { ...outputsRequest(query), steps }));
      }
      case "/api/explore": {
        const question = { choices: exploreChoices(query), ...this.#forCharts() };
        return sendTimed(response, await this.#charts.timed("explore", question));
      }
      case "/api/chart": {
        const question = {
          ...chartRequest(query),
          ...this.#forCharts(),
          revision: JSON.stringify([...this.#engine.project.revisions]),
          isEngineWorking: this.#supervisor.health().state === "working",
        };
        return sendTimed(response, await this.#charts.timed("chart", question, left.signal));
      }
      case "/api/why": {
        const request = whyRequest(query);
        return sendTimed(response, await ("file" in request ? this.#slow : this.#lengthy).timed("why", request));
      }
      case "/api/csv":
        return this.#sendCsv(this.#tableQuestion(query), response, left.signal);
      case "/output":
        return this.#sendOutput(needed(query, "path"), response);
    }
    const file = staticFiles.get(pathname);
    if (!file) throw new Refusal(404, "There is no such page.");
    send(response, 200, file[1], await readFile(join(staticFolder, file[0])));
  }

  get #engine(): Engine {
    const { engine } = this.#supervisor;
    if (!engine) throw new Refusal(503, "mafw is starting or has paused. This comes back when it goes on.");
    return engine;
  }

  /** The source of this name, or else all. */
  #sources(name: string | null): [SourceLayout, ...SourceLayout[]] {
    const [first, ...others] = sourceLayouts(this.#engine).filter((source) => name === null || source.name === name);
    if (!first) throw new Refusal(404, name === null ? "No folder is watched." : `There is no source "${name}".`);
    return [first, ...others];
  }

  #forCharts(): Omit<ExploreQuestion, "choices"> {
    const plotted = this.#engine.project.steps.flatMap(
      ({
        planned: {
          params: { x, y },
        },
      }) => (typeof x === "string" && typeof y === "string" ? { x, y } : []),
    );
    return { sources: sourceLayouts(this.#engine), plotted };
  }

  #tableQuestion(query: URLSearchParams): TableQuestion {
    const { engine } = this.#supervisor;
    return { ...pageRequest(query), sources: engine && query.has("files") ? sourceLayouts(engine) : [] };
  }

  #runsQuestion(query: URLSearchParams): RunsQuestion {
    return { ...runsRequest(query), source: this.#sources(query.get("source"))[0] };
  }

  async #mark(request: IncomingMessage, response: ServerResponse, settings: DashboardSettings): Promise<void> {
    checkWrite(request, settings);
    const asked = await markRequest(request);
    sendJson(response, await this.#slow.ask("mark", { ...asked, source: this.#sources(asked.source)[0] }));
  }

  async #sendCsv(question: TableQuestion, response: ServerResponse, left: AbortSignal): Promise<void> {
    const chunks = await this.#lengthy.csv(question, left);
    response.writeHead(200, {
      "Content-Type": "text/csv; charset=utf-8",
      "Content-Disposition": attachment(`${question.table}.csv`),
    });
    // Without the mark, Excel takes UTF-8 for its local code page.
    response.write("\ufeff");
    await pipeline(chunks, response);
  }

  async #sendOutput(path: string, response: ServerResponse): Promise<void> {
    const file = await open(await this.#quick.ask("locate", path), constants.O_RDONLY | (constants.O_NOFOLLOW ?? 0));
    try {
      const type = imageTypeOf(path);
      response.writeHead(200, {
        "Content-Type": type ?? "application/octet-stream",
        "Content-Security-Policy": outputPolicy,
        ...(!type && { "Content-Disposition": attachment(basename(path)) }),
      });
      await pipeline(file.createReadStream({ autoClose: false }), response);
    } finally {
      await file.close();
    }
  }
}
