import { isAbsolute, join, resolve } from "node:path";
import { UserError } from "./errors.js";
import { projectPath, realLocation, realPath } from "./paths.js";
import { separators } from "./platform/system.js";

/** Storage that has one name everywhere, and may be mounted at another path on each machine. */
export interface Volume {
  readonly name: string;
  /** Absolute. */
  readonly root: string;
  /** `protected`: files may be written and replaced, but not removed. */
  readonly access: "read-write" | "protected" | "read-only";
}

/** A volume is not mounted, or another one is in its place. */
export class VolumeAway extends UserError {}

/** By project folder, since that is all that models and processors know of their plan. */
const inForce = new Map<string, readonly Volume[]>();
const volumesOf = (folder: string): readonly Volume[] => inForce.get(folder) ?? [];

export function useVolumes(folder: string, volumes: readonly Volume[]): void {
  inForce.set(folder, volumes);
}

/** A plan that is loaded beside a running one must not move that one's volumes. */
export function useVolumesIfFirst(folder: string, volumes: readonly Volume[]): void {
  if (!inForce.has(folder)) useVolumes(folder, volumes);
}

/** The name before the colon, if a path has the form `volume:relative/path`. */
export const volumeNameIn = (path: string): string | undefined => /^([\w-]+):/.exec(path)?.[1];

export interface Reference {
  readonly volume: Volume;
  /** With `/`, and without `.` and doubled slashes. */
  readonly path: string;
  /** It is absolute, or has `..`. */
  readonly escapes: boolean;
}

/** Undefined for a plain path, which may hold a colon too. */
export function referenceIn(volumes: readonly Volume[], text: string): Reference | undefined {
  const volume = volumes.find(({ name }) => text.startsWith(`${name}:`));
  if (!volume) return undefined;
  const rest = text.slice(volume.name.length + 1);
  const parts = rest.split(separators).filter((part) => part !== "" && part !== ".");
  return { volume, path: parts.join("/"), escapes: isAbsolute(rest) || parts.includes("..") };
}

export const whyEscaping = (text: string): string =>
  `"${text}" leads out of its volume: the path after the colon must be relative, and without "..".`;

/** Where a stored path is on this machine. A plain one starts at `base`; so does one that would leave its volume. */
export function locate(folder: string, stored: string, base = folder): string {
  const reference = referenceIn(volumesOf(folder), stored);
  return reference && !reference.escapes ? join(reference.volume.root, reference.path) : resolve(base, stored);
}

/** Like `locate`, for a path that a user or a processor gives. */
export function locateGiven(folder: string, given: string, base = folder): string {
  if (referenceIn(volumesOf(folder), given)?.escapes) throw new UserError(whyEscaping(given));
  return locate(folder, given, base);
}

const holds = (folder: string, path: string): boolean => !isAbsolute(projectPath(folder, path));

const innermost = (volumes: readonly Volume[], path: string): Volume | undefined =>
  volumes.filter(({ root }) => holds(root, path)).sort((a, b) => b.root.length - a.root.length)[0];

/** `volume:relative/path`, if a volume holds the path. A project that lies in a volume keeps its own files. */
export function volumePath(folder: string, absolute: string): string | undefined {
  const volume = innermost(volumesOf(folder), absolute);
  if (!volume || (folder.length > volume.root.length && holds(folder, absolute))) return undefined;
  return `${volume.name}:${projectPath(volume.root, absolute)}`;
}

/** Keeps a plain path from being read as one in a volume. */
export const asPlainPath = (folder: string, path: string): string =>
  referenceIn(volumesOf(folder), path) ? `./${path}` : path;

/** How a path is stored, so that it means the same file on every machine. */
export const storedPath = (folder: string, absolute: string): string =>
  volumePath(folder, absolute) ?? asPlainPath(folder, projectPath(folder, absolute));

/** The volume whose policy covers a file, through links too. */
export function volumeAround(folder: string, absolute: string): Volume | undefined {
  const volumes = volumesOf(folder);
  if (volumes.length === 0) return undefined;
  const real = volumes.map((volume) => ({ ...volume, root: realPath(volume.root) }));
  return innermost(real, realLocation(absolute)) ?? innermost(volumes, absolute);
}

export const mayRemove = (folder: string, absolute: string): boolean =>
  (volumeAround(folder, absolute)?.access ?? "read-write") === "read-write";
