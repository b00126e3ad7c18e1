import { execFileSync, spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { onTestFinished } from "vitest";
import type { Lab } from "../support/lab.js";

export const canMount =
  spawnSync("unshare", ["-Urm", "sh", "-c", "mount -t tmpfs none /tmp && nsenter -V"]).status === 0;

/** From here on the lab's commands run in a mount namespace of their own. Gives a shell in it, at the lab's folder. */
export async function enterNamespace(lab: Lab) {
  const keeper = spawn("unshare", ["-Urm", "sh", "-c", "echo; exec cat"], { stdio: ["pipe", "pipe", "ignore"] });
  onTestFinished(() => void keeper.kill("SIGKILL"));
  await once(keeper.stdout, "data");
  const enter = ["-t", String(keeper.pid), "-U", "-m", "--preserve-credentials"];
  const inFolder = ["sh", "-c", 'cd "$0" && exec "$@"', lab.folder];
  lab.wrapper = ["nsenter", ...enter, ...inFolder];
  return (script: string) => execFileSync("nsenter", [...enter, ...inFolder, "sh", "-c", script], { encoding: "utf8" });
}
