import type { DiskMap } from "../../sources/disks.js";
import { isBelow, nearestAbove } from "../../sources/paths.js";
import type { SourceEvent, SourceState } from "../../sources/protocol.js";
import { canonical } from "../../util/checksum.js";
import type { Store } from "../model/context.js";
import type { Step } from "../model/step.js";
import { readMeta, writeMeta } from "../store/format.js";

export const displacedMessage =
  "The disk, share or link that was here is gone, and files with it. Their results stay until it is back, or until `mafw sync --accept-deletions`.";

/**
 * Remembers which disks and shares a source's files were on. A file that is not on another disk is unknown, not deleted.
 * Where a change of disk loses no file, as after a copy, the new one simply takes the old one's place.
 */
export class KnownDisks {
  readonly #project: Store;
  readonly #step: Step;
  #recorded = new Map<string, string>();
  #current = new Map<string, string>();
  #stored: string | undefined;
  /** The folders that lack files and are not on the disk that they were on. */
  #displaced = new Set<string>();

  constructor(project: Store, step: Step) {
    this.#project = project;
    this.#step = step;
  }

  async load(): Promise<void> {
    this.#stored = this.#step.id === 0 ? undefined : await readMeta(this.#project.db, this.#key);
    const { folder, disks = {} } = JSON.parse(this.#stored ?? "{}") as { folder?: string; disks?: DiskMap };
    this.#recorded = new Map(Object.entries(disks));
    // Whoever names another folder knows that it may be on another disk.
    if (folder !== this.#step.declaration.source?.folder) this.#recorded.delete("");
    this.#current = new Map(this.#recorded);
  }

  see({ disks, unseen }: Extract<SourceEvent, { kind: "disks" }>): void {
    const hidden = [...this.#recorded].filter(([folder]) => unseen.some((above) => isBelow(folder, above)));
    this.#current = new Map([...Object.entries(disks), ...hidden]);
    if (!this.#recorded.has("")) this.#recorded.set("", disks[""] as string);
  }

  /** The folder above a file at which its disk has changed, if one has. */
  changeAbove(path: string): string | undefined {
    const [before = "", now = ""] = [nearestAbove(path, this.#recorded), nearestAbove(path, this.#current)];
    if (before === now && this.#recorded.get(before) === this.#current.get(now)) return undefined;
    return before.length > now.length ? before : now;
  }

  /** Takes on the changes that none of these files went missing with. */
  review(missing: () => Iterable<string>): void {
    this.#displaced = new Set();
    if (canonical(Object.fromEntries(this.#recorded)) === canonical(Object.fromEntries(this.#current))) return;
    for (const path of missing()) {
      const folder = this.changeAbove(path);
      if (folder !== undefined) this.#displaced.add(folder);
    }
    this.#recorded = new Map([
      ...[...this.#current].filter(([folder]) => !this.#displaced.has(folder)),
      ...[...this.#recorded].filter(([folder]) => this.#displaced.has(folder)),
    ]);
  }

  async save(): Promise<void> {
    const folder = this.#step.declaration.source?.folder;
    const text = canonical({ folder, disks: Object.fromEntries(this.#recorded) });
    if (text === this.#stored || !this.#recorded.has("")) return;
    await writeMeta(this.#project.db, this.#key, text);
    this.#stored = text;
  }

  /** A source's state, with the displaced folders as offline. */
  shown(state: SourceState | undefined): SourceState | undefined {
    if (!state || state.offline || this.#displaced.size === 0) return state;
    const skipReason = { state: "offline", message: displacedMessage } as const;
    const inner = [...this.#displaced].flatMap((folder) => (folder ? [[folder, skipReason] as const] : []));
    const offline = this.#displaced.has("") ? displacedMessage : undefined;
    return { ...state, offline, skipReasons: [...inner, ...state.skipReasons] };
  }

  get #key(): string {
    return `disks of step ${this.#step.id}`;
  }
}
