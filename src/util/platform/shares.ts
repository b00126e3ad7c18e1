import { execFileSync } from "node:child_process";

/** For a real path on Windows, in which a mapped drive has become its UNC path. */
export const windowsShareOf = (real: string): string | undefined =>
  /^\\\\(?![?.]\\([a-z]:|Volume\{))/i.test(real) ? "SMB" : undefined;

/** macOS shows the folders of its data volume under two paths. */
const withoutDataVolume = (path: string): string => path.replace(/^\/System\/Volumes\/Data(?=\/)/, "");

const macNames: Readonly<Record<string, string>> = { smbfs: "SMB", afpfs: "AFP", webdav: "WebDAV", macfuse: "FUSE" };

/** For a real path on macOS. `table` has lines such as `//me@nas/lab on /Volumes/lab (smbfs, nodev)`. */
export function macShareOf(real: string, table: string = mountTable()): string | undefined {
  const path = `${withoutDataVolume(real)}/`;
  const [mount] = [...table.matchAll(/^.+? on (\/.*) \(([^()]+)\)$/gm)]
    .map(([, point = "", flags = ""]) => ({
      folder: withoutDataVolume(point).replace(/\/?$/, "/"),
      flags: flags.split(", "),
    }))
    .filter(({ folder }) => path.startsWith(folder))
    .sort((a, b) => a.folder.length - b.folder.length)
    .slice(-1);
  const [type = ""] = mount?.flags ?? [];
  return !mount || mount.flags.includes("local") ? undefined : (macNames[type] ?? type.toUpperCase());
}

/** A scan asks once for each linked folder. */
const tableKeptMs = 1000;
let last = { table: "", until: 0 };

/** Node's `statfs` gives neither the name nor the flags of a filesystem, and macOS has no fixed numbers for them. */
function mountTable(): string {
  if (performance.now() < last.until) return last.table;
  try {
    const table = execFileSync("/sbin/mount", { encoding: "utf8", timeout: 5000 });
    last = { table, until: performance.now() + tableKeptMs };
  } catch {
    // What was mounted before is the best guess.
  }
  return last.table;
}
