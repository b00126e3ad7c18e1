import { digest } from "../util/checksum.js";
import { distrusted, type Stamp, splitCompanions, stampOf, unmarked, withCompanions } from "../util/stamp.js";
import { lookInAnyForm } from "./listing.js";
import { type FileVersion, readVersion, stillHolds } from "./read-version.js";
import { RunNames } from "./run-names.js";
import type { SourceSettings } from "./settings.js";

// A file's companions are part of its content. Its source puts their stamps into the file's, and its job their checksums
// into its fingerprint.

/** The source's side. */
export class CompanionStamps {
  readonly #settings: SourceSettings;
  readonly #names: RunNames;
  /** By a companion's composed path, the data files that have it. */
  readonly #files = new Map<string, Set<string>>();

  constructor(settings: SourceSettings) {
    this.#settings = settings;
    this.#names = new RunNames(settings.companions);
  }

  /** A data file's whole stamp, given its own and the one last reported. Losing a companion is no change to it. */
  stampOf(path: string, own: Stamp, reported: Stamp | undefined): Stamp {
    const { folder, ignoreInode } = this.#settings;
    const stamps = this.#names.companionsOf(path).map((companion) => {
      const key = companion.normalize();
      this.#files.set(key, (this.#files.get(key) ?? new Set<string>()).add(path));
      const { found } = lookInAnyForm(folder, companion);
      return found.kind === "file" ? stampOf(found.stats, ignoreInode) : undefined;
    });
    if (stamps.length === 0) return own;
    const isAsReported = reported !== undefined && splitCompanions(unmarked(reported))[0] === own;
    return isAsReported && stamps.includes(undefined) ? unmarked(reported) : withCompanions(own, digest(stamps));
  }

  filesWith(companion: string): Iterable<string> {
    return this.#files.get(companion.normalize()) ?? [];
  }

  forget(path: string): void {
    for (const key of this.#names.companionsOf(path).map((companion) => companion.normalize()))
      if (this.#files.get(key)?.delete(path) && this.#files.get(key)?.size === 0) this.#files.delete(key);
  }
}

/** The digest of a file's companions, in the fingerprint of its source's item or of a step that reads it. */
export const companionsIn = (inputs: string | undefined): string | undefined =>
  /\tcompanions=(\w+)/.exec(inputs ?? "")?.[1];

/** One companion may serve all the files of a folder. */
let lastRead: { readonly path: string; readonly version: FileVersion } | undefined;

/** The job's side: checksums a file and its companions. `lastInputs` stand in for companions that have since been removed. */
export function readWithCompanions(
  file: { readonly path: string; readonly name: string; readonly stamp?: Stamp | undefined },
  { companions: templates, ignoreInode }: Pick<SourceSettings, "companions" | "ignoreInode">,
  lastInputs: string | undefined,
): FileVersion | undefined {
  const [expected, stampDigest = ""] = file.stamp === undefined ? [] : splitCompanions(file.stamp);
  const own = readVersion(file.path, expected, ignoreInode);
  const root = file.path.slice(0, -file.name.length - 1);
  const found = new RunNames(templates).companionsOf(file.name).map((companion) => lookInAnyForm(root, companion));
  if (!own || found.length === 0) return own;
  if (found.some(({ found: { kind } }) => kind !== "file"))
    return { ...own, stamp: withCompanions(own.stamp, stampDigest), companions: companionsIn(lastInputs) };

  const versions: FileVersion[] = [];
  for (const path of found.map((companion) => `${root}/${companion.path}`)) {
    const known = lastRead?.path === path && isTrusted(lastRead.version) && stillHolds(path, lastRead.version);
    const version = known ? lastRead?.version : readVersion(path, undefined, ignoreInode);
    if (!version) return undefined;
    lastRead = { path, version };
    versions.push(version);
  }
  const stamp = withCompanions(versions.every(isTrusted) ? own.stamp : distrusted(unmarked(own.stamp)), stampDigest);
  return { checksum: own.checksum, stamp, companions: digest(versions.map(({ checksum }) => checksum)) };
}

const isTrusted = ({ stamp }: FileVersion): boolean => stamp === unmarked(stamp);
