import { win32 } from "node:path";
import { isWindows } from "./system.js";

/** These name a device in every folder, and with any extension. */
const device = /^(con|prn|aux|nul|conin\$|conout\$|(com|lpt)[\d¹²³]) *(\.|$)/i;

/** The nearest name that Windows allows for a file. A colon would hide the content in a stream of another file. */
export function windowsName(name: string): string {
  const allowed = name.replace(/[:*?"<>|\p{Cc}]|[. ]$/gu, "_");
  return device.test(allowed) ? `_${allowed}` : allowed;
}

/** The nearest name that this system allows. */
export const allowedName = (name: string): string => (isWindows ? windowsName(name) : name);

/** The first name in an absolute path that this system does not allow. */
export function forbiddenNameIn(path: string): string | undefined {
  const names = isWindows ? path.slice(win32.parse(path).root.length).split("\\") : [];
  return names.find((name) => windowsName(name) !== name);
}

/** An absolute path with `/` as a relative one, from which `fromRootless` gives it back. */
export const rootless = (path: string, windows = isWindows): string =>
  windows ? path.replace(/^(\w):|^\/(?=\/)/, (_, drive = "UNC") => drive) : path.slice(1);

export const fromRootless = (path: string, windows = isWindows): string =>
  windows ? path.replace(/^(?:UNC|(\w))(?=\\)/, (_, drive) => (drive ? `${drive}:` : "\\")) : `/${path}`;
