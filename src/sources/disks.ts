import { opendirSync, statSync } from "node:fs";
import { networkFilesystemOf } from "../util/filesystem.js";
import { realPath } from "../util/paths.js";
import { beat } from "./heartbeat.js";
import { type Mount, mountOf, readMounts } from "./mounts.js";
import { inFolder, isBelow } from "./paths.js";

/**
 * Which disk or share each part of a source is on, by the folder at which that part begins: the source's own (""), a
 * mount in it, or a link to a folder.
 */
export type DiskMap = Readonly<Record<string, string>>;

/** Follows the mounts and linked folders that a source is made of. It writes nothing to them. */
export class Disks {
  /** The real path of the source's own folder and of each linked one. */
  readonly places = new Map<string, string>();
  /** The kind of network filesystem that some part is on. */
  remote: string | undefined;
  readonly #root: string;
  readonly #reaches: (folder: string) => boolean;
  #mounts = readMounts();
  #shares: string[] = [];

  constructor(root: string, reaches: (folder: string) => boolean) {
    this.#root = root;
    this.#reaches = reaches;
  }

  /** Whether something was mounted or unmounted in or above the source since the last call. That gives no event. */
  remounted(): boolean {
    const [before, now] = [this.#mounts, readMounts()];
    if (now === before) return false;
    this.#mounts = now;
    const lacking = (a: readonly Mount[], b: readonly Mount[]): Mount[] => {
      const lines = new Set(b.map(({ line }) => line));
      return a.filter(({ line }) => !lines.has(line));
    };
    const concerns = ({ point }: Mount): boolean =>
      [...this.places.values()].some((real) => isBelow(real, point) || isBelow(point, real));
    return [...lacking(before, now), ...lacking(now, before)].some(concerns);
  }

  /** Notes the source's own folder or a linked one. */
  add(folder: string): void {
    this.places.set(folder, realPath(`${this.#root}/${folder}`));
    this.remote ??= networkFilesystemOf(`${this.#root}/${folder}`);
  }

  /** The linked folders that no longer lead where they did. */
  brokenLinks(): string[] {
    return [...this.places].flatMap(([folder, real]) => {
      beat();
      return folder === "" || (realPath(`${this.#root}/${folder}`) === real && identify(real)) ? [] : folder;
    });
  }

  survey(): DiskMap {
    const parts = new Map<Mount | string, string[]>();
    const note = (on: Mount | string, folder: string): void => {
      if (!parts.get(on)?.push(folder)) parts.set(on, [folder]);
    };
    for (const [folder, real] of this.places) {
      note(mountOf(this.#mounts, real) ?? real, folder);
      for (const mount of this.#mounts) {
        if (mount.point === real || !isBelow(mount.point, real)) continue;
        const inner = inFolder(folder, mount.point.slice(real.length).replace(/^\//, ""));
        if (this.#reaches(inner) && mountOf(this.#mounts, mount.point) === mount) note(mount, inner);
      }
    }
    const disks: [string, string][] = [];
    this.remote = undefined;
    this.#shares = [];
    for (const [on, folders] of parts) {
      const path = `${this.#root}/${folders[0]}`;
      const remote = networkFilesystemOf(path);
      this.remote ??= remote;
      if (remote) this.#shares.push(path);
      // A filesystem's top folder is as old as the filesystem, which tells two disks apart.
      const name = typeof on === "string" ? identify(on)?.device : `${on.origin} ${identify(on.point)?.born}`;
      for (const folder of folders) disks.push([folder, name ?? ""]);
    }
    return Object.fromEntries(disks);
  }

  /** Makes one call on each share, so that one which hangs is noticed even while nothing is scanned. */
  probe(): void {
    for (const path of this.#shares) {
      try {
        opendirSync(path).closeSync();
      } catch {
        // It has answered, and scans report what cannot be read.
      }
      beat();
    }
  }
}

function identify(folder: string): { device: string; born: number } | undefined {
  try {
    const { dev, birthtimeMs } = statSync(folder);
    return { device: String(dev), born: birthtimeMs };
  } catch {
    return undefined;
  }
}
