import { statfsSync } from "node:fs";
import { dirname, resolve } from "node:path";
import { realPath } from "./paths.js";
import { macShareOf, windowsShareOf } from "./platform/shares.js";
import { isMacOs, isWindows } from "./platform/system.js";

/** Some filesystems keep times in steps of two seconds, so a later write may leave them as they are. */
export const timeGranularityMs = 2000;

/** Linux's magic numbers for filesystems that another machine or program can change behind the kernel's back. */
const sharedFilesystems = new Map<number, string>([
  [0x6969, "NFS"],
  [0x517b, "SMB"],
  [0xfe534d42, "SMB"],
  [0xff534d42, "SMB"],
  [0x65735546, "FUSE"],
  [0x01021997, "9P"],
  [0x00c36400, "Ceph"],
  [0x5346414f, "AFS"],
  [0x6b414653, "AFS"],
  [0x0bd00bd0, "Lustre"],
  [0x47504653, "GPFS"],
  [0x19830326, "BeeGFS"],
  [0x01161970, "GFS2"],
  [0x7461636f, "OCFS2"],
  [0x786f4256, "VirtualBox shared folder"],
]);

/**
 * The name of the network or FUSE filesystem that holds `path`, or would hold it once it exists. Undefined for a local
 * one.
 */
export function networkFilesystemOf(path: string): string | undefined {
  if (isWindows) return windowsShareOf(resolve(path)) ?? windowsShareOf(realPath(resolve(path)));
  if (isMacOs) return macShareOf(realPath(resolve(path)));
  if (process.platform !== "linux") return undefined;
  for (let at = resolve(path); ; at = dirname(at)) {
    try {
      return sharedFilesystems.get(Number(BigInt.asUintN(32, statfsSync(at, { bigint: true }).type)));
    } catch {
      if (at === dirname(at)) return undefined;
    }
  }
}
