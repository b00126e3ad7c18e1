import { execFileSync } from "node:child_process";
import { createHash } from "node:crypto";
import { existsSync, readdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import type { TestProject } from "vitest/node";

/** Any other build removes it, with the rest of its folder. */
const stamp = "build/sources.sha256";

function checksumOfSources() {
  const below = (folder: string) => readdirSync(folder, { recursive: true }).map((name) => join(folder, `${name}`));
  const paths = ["package.json", "package-lock.json", "tsconfig.json", ...below("src"), ...below("scripts")];
  const hash = createHash("sha256");
  for (const path of paths.filter((one) => statSync(one).isFile()).sort())
    hash.update(`\0${path}\0`).update(readFileSync(path));
  return hash.digest("hex");
}

/** Builds the command, unless its sources are unchanged. Types are checked by `npm run typecheck`, not here. */
export default function build(project: TestProject) {
  project.provide("built", true);
  const checksum = checksumOfSources();
  if (existsSync("dist") && existsSync(stamp) && readFileSync(stamp, "utf8") === checksum) return;
  execFileSync(process.execPath, ["scripts/build.mjs", "--noCheck"], { stdio: "inherit" });
  writeFileSync(stamp, checksum);
}
