import { readFileSync } from "node:fs";
import { connect, type Socket } from "node:net";
import type { ConnectionOptions as TlsOptions } from "node:tls";
import { codeOf, messageOf } from "../../util/errors.js";
import { isLoopback } from "../../util/loopback.js";
import { DatabaseError, type Dialect, defaultPorts, defaultTimeout, type ServerSettings } from "../database.js";

export const connectSeconds = (settings: ServerSettings): number => settings.options?.connectTimeout ?? defaultTimeout;
export const lockSeconds = (settings: ServerSettings): number => settings.options?.timeout ?? defaultTimeout;

export function serverLabel({ engine, user, host = "localhost", port, database }: ServerSettings): string {
  const address = `${host.includes(":") ? `[${host}]` : host}${port ? `:${port}` : ""}`;
  return `${engine}://${user ? `${user}@` : ""}${address}/${database}`;
}

/** The socket is ours, not the driver's, so that it can be watched and cut. */
export function openSocket({ engine, host = "localhost", port = defaultPorts[engine] }: ServerSettings): Socket {
  if (host.startsWith("/")) return connect(engine === "mysql" ? host : `${host}/.s.PGSQL.${port}`);
  return connect({ host, port, noDelay: true, keepAlive: true, keepAliveInitialDelay: 30_000 });
}

/** Connects with TLS as the settings ask. Unasked, it is preferred wherever the traffic leaves this machine, or MySQL insists. */
export async function connectSecurely<T>(
  settings: ServerSettings,
  attempt: (tls: TlsOptions | undefined) => Promise<T>,
): Promise<T> {
  const { host = "localhost", tls } = settings;
  const mode = tls?.mode ?? "prefer";
  if (mode === "disable" || host.startsWith("/")) return attempt(undefined);
  if (!tls && isLoopback(host)) {
    try {
      return await attempt(undefined);
    } catch (error) {
      if (codeOf(error) !== "ER_SECURE_TRANSPORT_REQUIRED") throw error;
    }
  }
  const pem = (path: string | undefined): Buffer | undefined => (path ? readFileSync(path) : undefined);
  try {
    return await attempt({
      ca: pem(tls?.ca),
      cert: pem(tls?.cert),
      key: pem(tls?.key),
      rejectUnauthorized: mode.startsWith("verify") || (mode === "require" && tls?.ca !== undefined),
      ...(mode !== "verify-full" && { checkServerIdentity: () => undefined }),
    });
  } catch (error) {
    if (mode === "prefer" && /does not support (SSL|secure)/.test(messageOf(error))) return attempt(undefined);
    throw error;
  }
}

const networkCodes =
  /^(ECONN(REFUSED|RESET|ABORTED)|EPIPE|ETIMEDOUT|E(HOST|NET)(UNREACH|DOWN)|ENOTFOUND|EAI_AGAIN|EADDRNOTAVAIL)$/;

export function isNetworkError(error: unknown): boolean {
  const missingSocket = codeOf(error) === "ENOENT" && (error as NodeJS.ErrnoException).syscall === "connect";
  return missingSocket || networkCodes.test(codeOf(error) ?? "");
}

const plainCauses: Record<string, string> = {
  ECONNREFUSED: "no server is listening there",
  ENOTFOUND: "the host name is unknown",
  EAI_AGAIN: "the host name cannot be looked up",
  ETIMEDOUT: "the server does not answer",
};

const createDatabase = "Create the database, or correct its name in the URL.";
const hints: Record<string, string> = { "3D000": createDatabase, ER_BAD_DB_ERROR: createDatabase };

/** Known by their words, since their codes say too little. Drivers name options of their own, which mafw lacks. */
const knownFailures: readonly { words: RegExp; cause?: string; hint?: string }[] = [
  { words: /client password must be/, cause: "it needs a password" },
  {
    words: /needs the server's RSA public key/,
    cause: "without TLS, its login needs the server's public key",
    hint: "Use TLS, or name a copy of the server's public_key.pem in server_public_key_path. On a network that you trust, set get_server_public_key = true.",
  },
  {
    words: /using mysql_clear_password|using unknown plugin/,
    cause: "the account logs in by a method that mafw does not have",
    hint: "Use an account with caching_sha2_password or mysql_native_password.",
  },
  { words: /^no such database/, hint: "Add the database to the pooler's list, or correct its name in the URL." },
  {
    words: /^unsupported startup parameter/,
    hint: "The pooler does not pass `options` on. Set them for the account, as in ALTER ROLE ada SET search_path = lab.",
  },
];

export function explainConnectFailure(settings: ServerSettings, dialect: Dialect, error: unknown): DatabaseError {
  const said = messageOf(error).replace(/\s+/g, " ").replace(/\.$/, "");
  const code = codeOf(error) ?? "";
  const known = knownFailures.find(({ words }) => words.test(said));
  const cause = known?.cause ?? plainCauses[code] ?? said;
  const kind = dialect.classify(error) ?? "other";
  const hint = known?.hint ?? hints[code] ?? (kind === "other" ? "Check [DBConfiguration]." : undefined);
  return new DatabaseError(
    kind,
    { message: `Cannot connect to ${serverLabel(settings)}: ${cause}.`, hint },
    { cause: error },
  );
}

/**
 * The line to a server. It takes one request at a time, and gives up on one that will never be answered: silence alone
 * may be a long query, so `isWorking` asks the server over another connection.
 */
export class Link {
  readonly #settings: ServerSettings;
  readonly #socket: Socket;
  readonly #isWorking: () => Promise<boolean>;
  readonly #lossListeners = new Set<() => void>();
  #lost: DatabaseError | undefined;
  #failPending: ((error: unknown) => void) | undefined;
  #last: Promise<unknown> = Promise.resolve();

  constructor(settings: ServerSettings, socket: Socket, isWorking: () => Promise<boolean>) {
    this.#settings = settings;
    this.#socket = socket;
    this.#isWorking = isWorking;
  }

  /** Waits for the driver's handshake, but not for ever. */
  async establish(handshake: () => Promise<unknown>): Promise<void> {
    const seconds = connectSeconds(this.#settings);
    let timer: NodeJS.Timeout | undefined;
    try {
      await new Promise((resolve, reject) => {
        timer = setTimeout(
          () => reject(new DatabaseError("disconnected", `no answer within ${seconds} s`)),
          seconds * 1000,
        );
        handshake().then(resolve, reject);
      });
    } catch (error) {
      this.lose(error);
      throw error;
    } finally {
      clearTimeout(timer);
    }
  }

  /** Runs `work` after all that was queued before it. */
  inTurn<T>(work: () => Promise<T>): Promise<T> {
    const result = this.#last.then(work);
    this.#last = result.then(nothing, nothing);
    return result;
  }

  /** Waits for the answer to a request, or for the loss of the line. */
  async answer<T>(request: () => Promise<T>): Promise<T> {
    if (this.#lost) throw this.#lost;
    const stopWatching = this.#watch();
    try {
      return await new Promise<T>((resolve, reject) => {
        this.#failPending = reject;
        request().then(resolve, reject);
      });
    } finally {
      this.#failPending = undefined;
      stopWatching();
    }
  }

  /** Returns the way to stop listening. */
  onLoss(listener: () => void): () => void {
    this.#lossListeners.add(listener);
    return () => this.#lossListeners.delete(listener);
  }

  lose(cause: unknown): void {
    if (this.#lost) return;
    const message = `The connection to ${serverLabel(this.#settings)} was lost: ${messageOf(cause).replace(/\.$/, "")}.`;
    this.#lost = new DatabaseError("disconnected", message, { cause });
    this.#socket.destroy();
    this.#failPending?.(this.#lost);
    for (const listener of this.#lossListeners) listener();
  }

  /** Says goodbye and waits until the server hangs up, which frees our locks, but not for long. */
  async close(goodbye: () => void): Promise<void> {
    this.#lossListeners.clear();
    if (this.#lost) return;
    this.#lost = new DatabaseError("disconnected", `The connection to ${serverLabel(this.#settings)} is closed.`);
    this.#failPending?.(this.#lost);
    if (this.#socket.closed) return;
    const timer = setTimeout(() => this.#socket.destroy(), 1000);
    const closed = new Promise((resolve) => this.#socket.once("close", resolve));
    goodbye();
    await closed;
    clearTimeout(timer);
  }

  #watch(): () => void {
    let waiting = true;
    let received = this.#socket.bytesRead;
    let strikes = 0;
    const silent = (): boolean => waiting && this.#socket.bytesRead === received;
    const timer = setTimeout(async () => {
      // One strike may be an answer that is just on its way.
      strikes = silent() && !(await this.#isWorking()) && silent() ? strikes + 1 : 0;
      received = this.#socket.bytesRead;
      if (strikes >= 2) this.lose("the server has stopped answering");
      else if (waiting) timer.refresh();
    }, connectSeconds(this.#settings) * 1000);
    return () => {
      waiting = false;
      clearTimeout(timer);
    };
  }
}

function nothing(): void {}
