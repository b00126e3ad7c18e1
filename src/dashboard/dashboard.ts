import { once } from "node:events";
import { createServer, type Server } from "node:http";
import type { AddressInfo } from "node:net";
import { hostname } from "node:os";
import type { Supervisor } from "../service/supervisor.js";
import { dashboardSection } from "../steering/sections.js";
import { codeOf, messageOf, UserError } from "../util/errors.js";
import type { Logger } from "../util/logger.js";
import type { Routes } from "./routes.js";

const mostConnections = 256;
const usualPort = 6239;
/** Tried in turn if no port was chosen. The last stands for any free one. */
const defaultPorts = [usualPort, 6240, 6241, 6242, 6243, 0];

function cannotListen(host: string, port: number, cause: unknown): UserError {
  const otherPort = "Choose another with --ui PORT, or with port in [Dashboard].";
  const known: Record<string, [string, string]> = {
    EADDRINUSE: ["the port is in use, perhaps by another mafw", otherPort],
    EACCES: ["this account may not use that port", otherPort],
    EADDRNOTAVAIL: ["this machine has no such address", "Correct host in [Dashboard]."],
  };
  const [reason, hint] = known[codeOf(cause) ?? ""] ?? [messageOf(cause)];
  return new UserError(
    { message: `The dashboard cannot listen on ${host}, port ${port}: ${reason}.`, hint },
    { cause },
  );
}

/** Listens on the first of the ports that is free, and returns it. */
async function listen(server: Server, host: string, [port = 0, ...spare]: readonly number[]): Promise<number> {
  try {
    await once(server.listen(port, host), "listening");
    return (server.address() as AddressInfo).port;
  } catch (error) {
    if (spare.length > 0 && codeOf(error) === "EADDRINUSE") return listen(server, host, spare);
    throw cannotListen(host, port, error);
  }
}

/** The web server of a `watch`. It follows [Dashboard] through reloads; `ui` is the command line's say. */
export class Dashboard {
  readonly #supervisor: Supervisor;
  readonly #ui: number | true | undefined;
  readonly #log: Logger;
  #routes: Routes | undefined;
  #server: Server | undefined;
  #applied: string | undefined;
  /** The port that it took when none was chosen. It is kept through reloads, for the pages that are open. */
  #taken: number | undefined;
  #changing = Promise.resolve();
  #stopFollowing: (() => void) | undefined;

  constructor(supervisor: Supervisor, ui: number | true | undefined, log: Logger) {
    this.#supervisor = supervisor;
    this.#ui = ui;
    this.#log = log;
  }

  /** What keeps it from listening is an error now. After a reload it is only logged, and the analysis goes on. */
  async start(): Promise<void> {
    await this.#apply();
    this.#stopFollowing = this.#supervisor.onChange(() => {
      this.#routes?.reset();
      this.#changing = this.#changing.then(() => this.#apply()).catch((error) => this.#log.error(messageOf(error)));
    });
  }

  async close(): Promise<void> {
    this.#stopFollowing?.();
    await this.#changing;
    this.#stopListening();
  }

  async #apply(): Promise<void> {
    const { sections } = this.#supervisor.plan;
    const section = sections.Dashboard ?? (this.#ui === undefined ? undefined : dashboardSection.parse({}));
    const settings = section && typeof this.#ui === "number" ? { ...section, port: this.#ui } : section;
    if (JSON.stringify(settings) === this.#applied) return;
    this.#applied = JSON.stringify(settings);
    this.#stopListening();
    if (!settings) return;
    const { host, port: chosen, token } = settings;
    this.#routes ??= new (await import("./routes.js")).Routes(this.#supervisor, this.#log);
    const routes = this.#routes;
    const server = createServer((incoming, response) => void routes.answer(incoming, response, settings));
    server.maxConnections = mostConnections;
    const ports = chosen === undefined ? [...new Set([this.#taken ?? usualPort, ...defaultPorts])] : [chosen];
    const port = await listen(server, host, ports);
    if (chosen === undefined) {
      if (port !== ports[0]) this.#log.info(`Port ${ports[0]} is in use, so the dashboard takes port ${port}.`);
      this.#taken = port;
    }
    server.on("error", (error) => this.#log.warn(`Dashboard: ${messageOf(error)}`));
    this.#server = server;
    const name = host === "0.0.0.0" || host === "::" ? hostname() : host.includes(":") ? `[${host}]` : host;
    const address = `http://${name}:${port}/`;
    this.#log.info(`The dashboard is at ${address}${token ? " (add ?token=... on the first visit)" : ""}`);
  }

  #stopListening(): void {
    this.#server?.close().closeAllConnections();
    this.#server = undefined;
    this.#routes?.reset();
  }
}
