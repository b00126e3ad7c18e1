import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";

export const chromiumPath = (process.env.PATH ?? "")
  .split(delimiter)
  .flatMap((folder) => ["chromium", "chromium-browser"].map((name) => join(folder, name)))
  .find((path) => existsSync(path));

/** Headless, and with none of its own traffic. */
export async function launchChromium() {
  const { chromium } = await import("playwright-core");
  const quiet = ["gpu", "quic", "background-networking", "component-update", "sync"].map((name) => `--disable-${name}`);
  return chromium.launch({ executablePath: chromiumPath, args: [...quiet, "--no-first-run"] });
}
