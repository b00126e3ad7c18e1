import { appendFileSync, lstatSync, mkdirSync, readdirSync, readFileSync, type Stats, writeFileSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { isAbsent } from "../../sources/read-version.js";
import type { Plan } from "../../steering/plan.js";
import { checksumFile } from "../../util/checksum.js";
import { foldName, isSameFile } from "../../util/file-identity.js";
import { realPath } from "../../util/paths.js";
import { renameFile } from "../../util/platform/files.js";
import { type Stamp, stampOf } from "../../util/stamp.js";
import { locate } from "../../util/volumes.js";
import { stateFolder } from "../model/own-files.js";

export type Version = readonly [checksum: string, stamp: Stamp];

/** An output's path as it is stored, and the contents that mafw may have left there. None, once it is gone. */
type Line = readonly [path: string, ...versions: Version[]];

/**
 * What mafw has written where, kept in `.mafw/outputs` beside the steering file. Outputs may lie among raw data, and this
 * tells the two apart even after the database has been deleted. Each steering file appends to a file of its own there.
 */
export class OutputManifest {
  readonly #plan: Plan;
  readonly #file: string;
  /** By the folded real path, then by the stored one. */
  readonly #outputs = new Map<string, Map<string, readonly Version[]>>();
  readonly #realFolders = new Map<string, string>();
  #lines = 0;
  #isLoaded = false;
  #unsaved: Line[] = [];

  constructor(plan: Plan) {
    this.#plan = plan;
    this.#file = join(stateFolder(plan), "outputs", `${basename(plan.request.file)}.jsonl`);
  }

  /** The real paths of the folders that have outputs. */
  get folders(): Iterable<string> {
    this.#load();
    return this.#realFolders.values();
  }

  /** The stored path and the version of the output that a file is, if it is one and is as mafw wrote it. */
  find(absolute: string): { readonly path: string; readonly version: Version } | undefined {
    this.#load();
    for (const [path, versions] of this.#outputs.get(foldName(join(realPath(dirname(absolute)), basename(absolute)))) ??
      []) {
      const spelt = locate(this.#plan.folder, path);
      const stats = spelt === absolute || isSameFile(spelt, absolute) ? lookAt(absolute) : undefined;
      if (!stats?.isFile()) continue;
      const byStamp = versions.find(([, stamp]) => stamp === stampOf(stats, true));
      const checksum = byStamp?.[0] ?? checksumFile(absolute);
      const version = versions.find(([known]) => known === checksum);
      if (version) return { path, version };
    }
    return undefined;
  }

  /** Whether an output may have this real path, under any spelling. It looks at no file. */
  mayHave(realPath: string): boolean {
    this.#load();
    return this.#outputs.has(foldName(realPath));
  }

  /** Takes in the database's record of an output. */
  know(path: string, version: Version): void {
    this.#load();
    const versions = this.#outputs.get(this.#keyOf(path))?.get(path) ?? [];
    if (!versions.some(([checksum]) => checksum === version[0])) this.set(path, [version, ...versions]);
  }

  set(path: string, versions: readonly Version[]): void {
    this.#load();
    this.#apply([path, ...versions]);
    this.#unsaved.push([path, ...versions]);
  }

  /** It needs no `fsync`: what a power cut takes, the database still has. */
  save(): void {
    if (this.#unsaved.length === 0) return;
    const asText = (lines: readonly Line[]): string => lines.map((line) => `\n${JSON.stringify(line)}`).join("");
    mkdirSync(dirname(this.#file), { recursive: true });
    this.#lines += this.#unsaved.length;
    if (this.#lines < 2 * this.#outputs.size + 1000) appendFileSync(this.#file, asText(this.#unsaved));
    else {
      const lines = [...this.#outputs.values()].flatMap((paths) =>
        Array.from(paths, ([path, all]): Line => [path, ...all]),
      );
      writeFileSync(`${this.#file}.new`, asText(lines));
      renameFile(`${this.#file}.new`, this.#file);
      this.#lines = lines.length;
    }
    this.#unsaved = [];
  }

  #load(): void {
    if (this.#isLoaded) return;
    this.#isLoaded = true;
    const folder = dirname(this.#file);
    let files: string[] = [];
    try {
      files = readdirSync(folder).flatMap((name) => (name.endsWith(".jsonl") ? join(folder, name) : []));
    } catch (error) {
      if (!isAbsent(error)) throw error;
    }
    // This steering file's own word on a path comes last, and so counts.
    for (const file of files.sort((a, b) => Number(a === this.#file) - Number(b === this.#file))) {
      const lines = readFileSync(file, "utf8").split("\n");
      for (const line of lines.flatMap(parseLine)) this.#apply(line);
      if (file === this.#file) this.#lines = lines.length;
    }
  }

  #apply([path, ...versions]: Line): void {
    const key = this.#keyOf(path);
    const paths = this.#outputs.get(key) ?? new Map();
    if (versions.length > 0) this.#outputs.set(key, paths.set(path, versions));
    else if (paths.delete(path) && paths.size === 0) this.#outputs.delete(key);
  }

  #keyOf(stored: string): string {
    const path = locate(this.#plan.folder, stored);
    const folder = dirname(path);
    if (!this.#realFolders.has(folder)) this.#realFolders.set(folder, realPath(folder));
    return foldName(join(this.#realFolders.get(folder) as string, basename(path)));
  }
}

/** A line that a crash has cut short is left out. */
function parseLine(text: string): Line[] {
  try {
    const line: unknown = JSON.parse(text);
    return Array.isArray(line) && typeof line[0] === "string" && line.slice(1).every(Array.isArray)
      ? [line as unknown as Line]
      : [];
  } catch {
    return [];
  }
}

export function lookAt(path: string): Stats | undefined {
  try {
    return lstatSync(path, { throwIfNoEntry: false });
  } catch (error) {
    if (isAbsent(error)) return undefined;
    throw error;
  }
}
