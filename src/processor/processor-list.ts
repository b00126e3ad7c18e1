import { silentLogger } from "../util/logger.js";
import { Processor } from "./processor.js";
import { Resources } from "./resources.js";
import type { ExitStatus } from "./statuses.js";
import { connected, type Surroundings, withLent } from "./surroundings.js";
import { secondsSince, Timing } from "./timing.js";

export interface ProcessorListOptions extends Surroundings {
  readonly name?: string;
  readonly description?: string;
}

type Member = Processor | ProcessorList;

/**
 * Processors and other lists, run in order on one connection.
 * @example await new ProcessorList([new Fill(), new Count()], { database: { engine: "sqlite", path } }).execute()
 */
export class ProcessorList implements Iterable<Member> {
  readonly name: string;
  readonly description: string;
  exitStatus: ExitStatus = "successful";
  /** Its items are the members. */
  timing = new Timing();
  readonly #members: Member[] = [];
  readonly #options: ProcessorListOptions;

  constructor(members: Iterable<Member> = [], options: ProcessorListOptions = {}) {
    this.name = options.name ?? "ProcessorList";
    this.description = options.description ?? this.name;
    this.#options = options;
    this.add(...members);
  }

  [Symbol.iterator](): Iterator<Member> {
    return this.#members.values();
  }

  add(...members: readonly Member[]): this {
    return this.insert(this.#members.length, ...members);
  }

  insert(index: number, ...members: readonly Member[]): this {
    for (const member of members) {
      if (!(member instanceof Processor || member instanceof ProcessorList)) {
        throw new TypeError(`${this.name} takes only instances of Processor and ProcessorList.`);
      }
      if (member instanceof ProcessorList && member.#holds(this))
        throw new TypeError(`${this.name} cannot hold itself.`);
    }
    this.#members.splice(index, 0, ...members);
    return this;
  }

  /** Goes on after a member that failed, and then fails as a whole. An abort or an error ends every enclosing list. */
  async execute(lent: Surroundings = {}): Promise<ExitStatus> {
    const own = withLent(this.#options, lent);
    const resources = new Resources();
    const startedAt = performance.now();
    this.timing = new Timing();
    this.exitStatus = "successful";
    try {
      await resources.releaseAfter(async () => this.#run(await connected(own, resources)), own.log ?? silentLogger);
    } catch (error) {
      this.exitStatus = "failed";
      throw error;
    } finally {
      this.timing.total = secondsSince(startedAt);
    }
    return this.exitStatus;
  }

  async #run(shared: Surroundings): Promise<void> {
    for (const member of this.#members) {
      const startedAt = performance.now();
      const status = shared.signal?.aborted ? "aborted" : await member.execute(shared);
      this.timing.addItem(secondsSince(startedAt));
      if (status !== "successful") this.exitStatus = status;
      if (status === "aborted") return;
    }
  }

  #holds(list: ProcessorList): boolean {
    return this === list || this.#members.some((member) => member instanceof ProcessorList && member.#holds(list));
  }
}
