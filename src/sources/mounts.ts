import { readFileSync, readlinkSync } from "node:fs";
import { join, resolve } from "node:path";
import { realPath } from "../util/paths.js";
import { isBelow } from "./paths.js";

export interface Mount {
  /** Its line in the kernel's table, which no other mount has at the same time. */
  readonly line: string;
  readonly point: string;
  /** What is mounted, in words that a reboot leaves alone. The names of devices are not among those. */
  readonly origin: string;
  /** Served by another machine or program, so that any call on it may hang. */
  readonly remote: boolean;
}

const remoteType = /^(nfs|cifs|smb|fuse|9p|ceph|afs|lustre|gpfs|beegfs|gfs2|ocfs2|vboxsf|virtiofs|autofs)/;
const mostLinks = 40;

let last: { readonly text: string; readonly mounts: readonly Mount[] } = { text: "", mounts: [] };

/** The same list for as long as nothing changes. It touches no mounted filesystem. Only Linux tells its mounts. */
export function readMounts(): readonly Mount[] {
  try {
    const text = process.platform === "linux" ? readFileSync("/proc/self/mountinfo", "utf8") : "";
    if (text !== last.text) last = { text, mounts: text.split("\n").filter(Boolean).map(parseMount) };
  } catch {
    // There is no /proc.
  }
  return last.mounts;
}

function parseMount(line: string): Mount {
  const fields = line
    .split(" ")
    .map((field) => field.replace(/\\([0-7]{3})/g, (_, octal) => String.fromCharCode(Number.parseInt(octal, 8))));
  const [, , , inner, point = ""] = fields;
  const [type = "", source = ""] = fields.slice(fields.indexOf("-") + 1);
  const origin = `${type} ${source.startsWith("/dev/") ? "" : source} ${inner}`;
  return { line, point, origin, remote: remoteType.test(type) };
}

/** The mount that holds a real path. */
export function mountOf(mounts: readonly Mount[], path: string): Mount | undefined {
  let found: Mount | undefined;
  for (const mount of mounts)
    if (isBelow(path, mount.point) && mount.point.length >= (found?.point.length ?? 0)) found = mount;
  return found;
}

/** What sources' threads have found their folders to be. */
export const resolvedFolders = new Map<string, string>();

/** A source's real folder, for threads that must not hang. Links on a share count once the source has seen them. */
export function realFolder(folder: string): string {
  const resolved = resolvedFolders.get(folder);
  if (resolved !== undefined) return resolved;
  const shares = new Set(readMounts().flatMap(({ point, remote }) => (remote ? point : [])));
  return shares.size === 0 ? realPath(folder) : resolveUpTo(shares, folder, mostLinks);
}

function resolveUpTo(stops: ReadonlySet<string>, path: string, linksLeft: number): string {
  const names = path.split("/").filter(Boolean);
  let reached = "/";
  for (const [at, name] of names.entries()) {
    const next = join(reached, name);
    if (stops.has(next) || linksLeft === 0) break;
    try {
      return resolveUpTo(stops, resolve(reached, readlinkSync(next), ...names.slice(at + 1)), linksLeft - 1);
    } catch {
      reached = next;
    }
  }
  return path;
}
