import { existsSync, mkdirSync, readFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { stringify } from "smol-toml";
import type { Database } from "../../src/db/database.js";
import { openDatabase } from "../../src/db/open.js";
import type { DatabaseKind } from "../support/databases.js";
import { EngineLab } from "../support/engine-lab.js";
import { type Keys, parsers, processors } from "./steps.js";

export interface Step {
  role: string;
  name: string;
  keys: Keys;
}

type CleanUp = (action: () => void | Promise<void>) => void;

/** In memory, a commit's `fsync` costs nothing. */
const parent = existsSync("/dev/shm") ? "/dev/shm" : tmpdir();

/** The files that `startFrom` has saved, by the name of the state. */
const savedStates = new Map<string, [path: string, content: Buffer][]>();

/** A lab, with a record of what its user has put there. */
export class World {
  readonly lab: EngineLab;
  readonly kind: DatabaseKind;
  /** The raw files, as the user left them. */
  readonly files = new Map<string, string>();
  /** In the order of `processors_to_run`. Call `saveSteering` after a change. */
  steps: Step[] = [];
  /** The steering file's other tables. */
  sections: Keys = { Watch: { settle: 0, rescan: 10 } };
  /** What has happened, for the report of a failure. */
  readonly story: string[] = [];
  /** Has the engine catch up, by a `sync` or under `watch`. */
  catchUp: (...flags: string[]) => Promise<unknown> = (...flags) => {
    this.tell("sync");
    return this.lab.sync(...flags);
  };
  readonly #cleanUp: CleanUp;
  readonly #memories = new Map<unknown, unknown>();
  #client: Database | undefined;
  #status: { events: number; status: Awaited<ReturnType<EngineLab["status"]>> } | undefined;

  static async open(kind: DatabaseKind, cleanUp: CleanUp) {
    const lab = await EngineLab.open(parsers, kind, { parent, cleanUp, processors });
    for (const folder of ["raw/a", "sheets"]) mkdirSync(lab.path(folder), { recursive: true });
    lab.reusesPlans = true;
    return new World(lab, kind, cleanUp);
  }

  private constructor(lab: EngineLab, kind: DatabaseKind, cleanUp: CleanUp) {
    this.lab = lab;
    this.kind = kind;
    this.#cleanUp = cleanUp;
  }

  /** Another lab with the same files and steering file, and an empty database. */
  async copy() {
    const copy = await World.open(this.kind, this.#cleanUp);
    for (const [path, content] of this.files) copy.write(path, content);
    [copy.steps, copy.sections] = structuredClone([this.steps, this.sections]);
    copy.saveSteering();
    return copy;
  }

  /** Reaches a state that many histories share. On SQLite that is done once, and the files are copied from then on. */
  async startFrom(state: string, reach: () => Promise<void>) {
    const { lab } = this;
    const saved = savedStates.get(state);
    for (const [path, content] of saved ?? []) lab.write(path, content);
    if (saved) return;
    const before = new Set(lab.list("."));
    await reach();
    if (this.kind.name !== "sqlite") return;
    await (await this.client()).values("pragma wal_checkpoint(truncate)");
    const added = lab.list(".").filter((path) => !before.has(path) && !path.startsWith("lab.db-"));
    savedStates.set(
      state,
      added.map((path) => [path, readFileSync(lab.path(path))]),
    );
  }

  /** It is asked for again only once something has happened. */
  async status() {
    if (this.#status?.events !== this.story.length)
      this.#status = { events: this.story.length, status: await this.lab.status() };
    return this.#status.status;
  }

  /** What a family keeps during one history. `create` is called once, and names it. */
  memory<T>(create: () => T): T {
    if (!this.#memories.has(create)) this.#memories.set(create, create());
    return this.#memories.get(create) as T;
  }

  tell(event: string) {
    this.story.push(event);
  }

  write(path: string, content: string) {
    this.files.set(path, content);
    this.lab.write(path, content);
  }

  saveSteering() {
    const tables = Object.fromEntries(this.steps.map(({ name, keys }) => [name, keys]));
    const list = this.steps.map(({ name }) => name);
    this.lab.write("lab.toml", stringify({ processors_to_run: list, ...tables, ...this.sections }));
  }

  /** The user's own connection to the database. */
  async client() {
    if (this.#client) return this.#client;
    const client = await openDatabase(this.lab.database.settings);
    this.#cleanUp(() => client.close());
    this.#client = client;
    return client;
  }

  async sql(statement: string) {
    this.tell(statement);
    await (await this.client()).run(statement);
  }
}

/** One of some things, by a number of any size. */
export const pickFrom = <T>(things: Iterable<T>, pick: number): T | undefined => {
  const all = [...things];
  return all[pick % all.length];
};
