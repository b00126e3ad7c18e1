import type { Stats } from "node:fs";
import { posix, relative, sep } from "node:path";
import { foldName } from "../util/file-identity.js";
import { Disks } from "./disks.js";
import { lookInside, type SkipReason, type Visitor, walk } from "./listing.js";
import { type NameRules, nameRules } from "./names.js";
import { OwnFiles } from "./own-files.js";
import { folderOf, isAtOrBelow } from "./paths.js";
import type { SourceSetup } from "./protocol.js";
import type { Tracker } from "./tracker.js";

/** Looks at a source's paths under its rules, and hands the files that it finds or misses to the tracker. */
export class Scanner {
  readonly disks: Disks;
  readonly skipReasons = new Map<string, SkipReason>();
  readonly #setup: SourceSetup;
  readonly #root: string;
  readonly #tracker: Tracker;
  readonly #ownFiles: OwnFiles;
  #rules: NameRules;

  constructor(setup: SourceSetup, tracker: Tracker) {
    this.#setup = setup;
    this.#root = setup.settings.folder;
    this.#tracker = tracker;
    this.#ownFiles = new OwnFiles(setup.ownPaths);
    this.#rules = nameRules(setup.settings);
    this.disks = new Disks(this.#root, (folder) => this.reaches(folder));
  }

  /** The paths at or below which nothing can be seen. */
  get unknown(): Set<string> {
    return new Set([...this.skipReasons].flatMap(([path, { state }]) => (state === "offline" ? path : [])));
  }

  reaches(folder: string): boolean {
    return this.#rules.reaches(folder);
  }

  /** Finds out where the source's folder really is, and on what. Call it whenever that may be another folder. */
  locate(): void {
    const { disks } = this;
    disks.remounted();
    disks.add("");
    const real = disks.places.get("") as string;
    const own = this.#setup.ownPaths.map((path) => relative(real, path).replaceAll(sep, "/"));
    const ownInside = own.filter((path) => !path.startsWith("../"));
    this.#rules = nameRules(this.#setup.settings, ownInside);
    disks.survey();
    this.#judgeClock();
  }

  /** A share's times come from its server's clock. A folder that is set to be polled may be a share that is not recognised. */
  #judgeClock(): void {
    this.#tracker.trustsClock = !this.disks.remote && !this.#setup.timing.polling;
  }

  /** Looks at the paths that events have named, and returns the folders that need a scan. */
  checkAll(paths: ReadonlySet<string>, folders: ReadonlySet<string>): string[] {
    // Where a disk ignores case, both names of a renamed file answer a `stat`, and only its folder tells which it has.
    const spellings = new Map<string, number>();
    for (const path of new Set([...paths, ...folders]))
      spellings.set(foldName(path), (spellings.get(foldName(path)) ?? 0) + 1);
    const isRespelt = (path: string): boolean => (spellings.get(foldName(path)) ?? 0) > 1;
    const accompanied = [...paths].flatMap((path) => [...(this.#tracker.companions?.filesWith(path) ?? [])]);
    const toScan = [...paths, ...folders].filter(isRespelt).map(folderOf);
    for (const path of new Set([...paths, ...accompanied]))
      if (!isRespelt(path) && this.#check(path)) toScan.push(path);
    return toScan;
  }

  /** Returns whether the path is, or may have been, a folder that needs a scan. */
  #check(path: string): boolean {
    if (!this.reaches(folderOf(path))) return false;
    const found = lookInside(this.#root, path, this.#rules.outsideLinks);
    const needsScan = found.kind === "folder" || this.disks.places.has(path) || this.skipReasons.has(path);
    if (!this.#rules.takesFile(path, posix.basename(path))) return needsScan;
    if (found.kind === "skipped") this.skipReasons.set(path, found.skipReason);
    else if (found.kind !== "folder") this.skipReasons.delete(path);
    if (found.kind === "file") this.#saw(path, found.stats, true);
    else if (found.kind !== "skipped" || found.skipReason.state !== "offline") this.#tracker.lost(path);
    return needsScan;
  }

  /** Walks folders of which none lies in another, and yields after each piece of work. Returns the files that it missed. */
  *scan(folders: ReadonlySet<string>, onFolder: Visitor["folder"]): Generator<void, string[]> {
    const { disks, skipReasons } = this;
    const expected = this.#tracker.expectedIn([...folders]);
    const live = !folders.has("");
    for (const path of skipReasons.keys()) if (isAtOrBelow(path, folders)) skipReasons.delete(path);
    for (const path of disks.places.keys()) if (path && isAtOrBelow(path, folders)) disks.places.delete(path);
    this.#ownFiles.refresh();
    const visitor: Visitor = {
      folder: onFolder,
      file: (path, stats) => {
        expected.delete(path);
        this.#saw(path, stats, live);
      },
      skipped: (path, skipReason) => void skipReasons.set(path, skipReason),
      link: (path) => {
        disks.add(path);
        this.#judgeClock();
      },
    };
    for (const folder of folders) yield* walk(this.#root, folder, this.#rules, visitor);
    const { unknown } = this;
    return [...expected].filter((path) => !isAtOrBelow(path, unknown));
  }

  declareGone(): void {
    const { unknown } = this;
    this.#tracker.declareGone(
      (path) => this.#rules.whyNot(path) === undefined,
      (path) => isAtOrBelow(path, unknown),
    );
  }

  #saw(path: string, stats: Stats, live: boolean): void {
    const most = this.#setup.maxPathLength;
    if (path.length > most) {
      const message = `Its path is longer than the ${most} characters that the database allows. Shorten it.`;
      this.skipReasons.set(path, { state: "skipped", message });
    } else if (!this.#ownFiles.has(`${this.#root}/${path}`, stats)) this.#tracker.saw(path, stats, live);
  }
}
