import type { Socket } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import type { ServerSettings } from "../database.js";
import { Connection } from "./connection.js";
import { Link, serverLabel } from "./link.js";

/** Sessions given up for lost, by server. Until the server notices, each still holds its locks. */
const abandoned = new Map<string, { session: string; at: number }>();

/** What PostgreSQL and MySQL do alike: noticing a dead connection, and listening across outages. */
export abstract class ServerConnection extends Connection {
  readonly settings: ServerSettings;
  readonly label: string;
  protected readonly link: Link;
  /** Tells this session from every other that the server has had. */
  protected session = "";
  #holdsLock = false;

  protected constructor(settings: ServerSettings, socket: Socket) {
    super();
    this.settings = settings;
    this.label = serverLabel(settings);
    this.link = new Link(settings, socket, () => this.#isWorking());
    this.link.onLoss(() => {
      if (this.#holdsLock) abandoned.set(this.label, { session: this.session, at: performance.now() });
    });
  }

  /** Another connection to the same database. */
  protected abstract openAnother(): Promise<this>;
  protected abstract isBusy(session: string): Promise<boolean>;
  /** Ends a session of ours if it still holds the writer lock. */
  protected abstract endSession(session: string, secondsSinceLoss: number): Promise<void>;
  protected abstract takeLock(): Promise<boolean>;
  /** Starts to tell `listener` of changes. Returns a check to repeat, which fails once the connection has. */
  protected abstract listen(listener: () => void): Promise<{ check(): Promise<void>; everyMilliseconds: number }>;

  async tryLock(): Promise<boolean> {
    const former = abandoned.get(this.label);
    if (former) await this.endSession(former.session, (performance.now() - former.at) / 1000);
    abandoned.delete(this.label);
    this.#holdsLock ||= await this.takeLock();
    return this.#holdsLock;
  }

  async onChanges(listener: () => void): Promise<() => Promise<void>> {
    const stopped = new AbortController();
    let current = await this.openAnother();
    const notify = (): void => {
      if (!stopped.signal.aborted) listener();
    };
    let watch = await current.listen(notify).catch(async (error: unknown) => {
      await current.close();
      throw error;
    });

    const listenUntilLost = async (): Promise<void> => {
      await new Promise<void>((resolve) => {
        const timer = setTimeout(() => watch.check().then(() => timer.refresh(), end), watch.everyMilliseconds);
        function end(): void {
          clearTimeout(timer);
          stopped.signal.removeEventListener("abort", end);
          resolve();
        }
        current.link.onLoss(end);
        stopped.signal.addEventListener("abort", end);
      });
      await current.close();
    };
    const reconnect = async (): Promise<boolean> => {
      for (let pause = 100; ; pause = Math.min(pause * 2, 5000)) {
        try {
          await sleep(pause, undefined, { signal: stopped.signal });
          current = await this.openAnother();
          watch = await current.listen(notify);
          stopped.signal.throwIfAborted();
          return true;
        } catch {
          await current.close();
          if (stopped.signal.aborted) return false;
        }
      }
    };
    void (async () => {
      for (await listenUntilLost(); await reconnect(); await listenUntilLost()) notify();
    })();

    // Whoever listens finds out, on looking, that this connection and its lock are gone.
    const stopForwarding = this.link.onLoss(notify);
    return () => {
      stopForwarding();
      stopped.abort();
      return current.close();
    };
  }

  async #isWorking(): Promise<boolean> {
    // A connection that is still being set up, as a probe's is, has no session to ask about.
    if (!this.session) return false;
    let probe: this | undefined;
    try {
      probe = await this.openAnother();
      probe.session = "";
      return await probe.isBusy(this.session);
    } catch (error) {
      // A server that turns the probe away is alive.
      return this.dialect.classify(error) !== "disconnected";
    } finally {
      await probe?.close();
    }
  }
}
