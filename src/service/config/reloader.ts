import { basename } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { messageOf } from "../../util/errors.js";
import type { Logger } from "../../util/logger.js";
import { Configuration, changedFiles, type FileSignatures } from "./configuration.js";

/** An editor may save in several writes. */
const calmMs = 150;
/** A file that is missing from a broken configuration cannot always be named, so loading is tried now and then. */
const retryBrokenMs = 10_000;
const redeclareMs = 2000;
/** More reloads than this, each within `hastyMs` of the last and none for the steering file, are taken for a loop. */
const mostHastyReloads = 10;
const hastyMs = 10_000;

export interface ReloadListener {
  /** Throws if the configuration cannot be put to work. */
  adopt(configuration: Configuration): void;
  hasFailures(step: string): boolean;
  changed(): void;
}

/** Notices edits to a configuration's files, and loads it anew. */
export class Reloader {
  /** Why the files on disk are not in force. */
  rejection: string | undefined;
  readonly #log: Logger;
  readonly #listener: ReloadListener;
  #latest: Configuration;
  #signatures: FileSignatures;
  #turn: Promise<void> = Promise.resolve();
  #loadedAt = performance.now();
  #redeclared = { failing: performance.now(), all: performance.now() };
  #hasty = 0;

  constructor(configuration: Configuration, log: Logger, listener: ReloadListener) {
    this.#latest = configuration;
    this.#signatures = configuration.signatures;
    this.#log = log;
    this.#listener = listener;
  }

  /** `routine` is cheap, and meant for a timer; `thorough` misses nothing; `forced` loads in any case. */
  check(how: "routine" | "thorough" | "forced"): Promise<void> {
    this.#turn = this.#turn.then(() => this.#check(how));
    return this.#turn;
  }

  /** The configuration that was adopted last has failed after all, and `former` is back. */
  revert(former: Configuration, error: unknown): void {
    this.#latest = former;
    this.#reject(error, true);
    // Only an edit gives it another chance, since each try interrupts the work.
    this.#loadedAt = Number.POSITIVE_INFINITY;
  }

  async #check(how: "routine" | "thorough" | "forced"): Promise<void> {
    let changed = await changedFiles(this.#signatures);
    const sinceLoad = performance.now() - this.#loadedAt;
    const retry = this.rejection !== undefined && sinceLoad > (how === "routine" ? retryBrokenMs : 0);
    if (how !== "forced" && changed.size === 0 && !retry && !this.#namesOtherFiles(how === "thorough")) return;
    if (how === "routine" && changed.size > 0) {
      if (this.#isLooping(changed, sinceLoad)) return;
      await sleep(calmMs);
      // One that never calms down is taken as it is.
      for (let waits = 0, since = changed; waits < 20 && since.size > 0; waits++) {
        since = await changedFiles(changed);
        changed = new Map([...changed, ...since]);
        if (since.size > 0) await sleep(calmMs);
      }
    }
    await this.#load(how === "forced", [...changed.keys()]);
  }

  #isLooping(changed: FileSignatures, sinceLoad: number): boolean {
    const delay = Math.min(600_000, 1000 * 2 ** (this.#hasty - mostHastyReloads));
    if (this.#latest.plan.files.some((file) => changed.has(file)) || sinceLoad > delay + hastyMs) this.#hasty = 0;
    else if (this.#hasty >= mostHastyReloads && sinceLoad >= 0 && sinceLoad < delay) return true;
    else if (++this.#hasty === mostHastyReloads)
      this.#log.warn(
        `${[...changed.keys()].join(", ")} keeps changing, so reloads slow down. A processor must not write a file that its recipe names.`,
      );
    return false;
  }

  #namesOtherFiles(thorough: boolean): boolean {
    const now = performance.now();
    const all = thorough || now - this.#redeclared.all > this.#latest.plan.watch.rescan * 1000;
    if (this.rejection || (!all && now - this.#redeclared.failing < redeclareMs)) return false;
    this.#redeclared = { failing: now, all: all ? now : this.#redeclared.all };
    return this.#latest.namesOtherFiles((step) => all || this.#listener.hasFailures(step));
  }

  async #load(forced: boolean, changed: readonly string[]): Promise<void> {
    const signatures: FileSignatures = new Map();
    try {
      const next = await Configuration.load(this.#latest.plan.request, signatures);
      const differs = next.version !== this.#latest.version;
      if (differs || forced) this.#listener.adopt(next);
      const cause = changed.length > 0 ? ` after a change to ${changed.map((path) => basename(path)).join(", ")}` : "";
      if (differs || forced || this.rejection)
        this.#log.info(`Reloaded the configuration${cause}${differs ? "" : "; it is the same as before"}.`);
      this.#latest = next;
      this.#signatures = signatures;
      this.rejection = undefined;
      this.#listener.changed();
    } catch (error) {
      this.#signatures = new Map([...this.#signatures, ...(await changedFiles(this.#signatures)), ...signatures]);
      this.#reject(error, forced || changed.length > 0);
    }
    this.#loadedAt = performance.now();
  }

  #reject(error: unknown, isNews: boolean): void {
    const message = messageOf(error);
    if (isNews || message !== this.rejection)
      this.#log.error(`The edited configuration has a mistake, so the old one keeps running.\n${message}`);
    this.rejection = message;
    this.#listener.changed();
  }
}
