// Compiles src to build/, a file for a file, and bundles that into dist/, which is what ships.
import { spawnSync } from "node:child_process";
import { existsSync, rmSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

const root = fileURLToPath(new URL("..", import.meta.url));
const typescript = join(root, "node_modules/typescript");
// With -g, npm prepares a git URL without the packages that build it.
if (!existsSync(typescript)) {
  console.error(`mafw cannot be built without its development dependencies. In a clone, run "npm ci" first.
To install globally from a git URL: npm install -g "./$(npm pack --silent URL)"`);
  process.exit(1);
}

for (const folder of ["build", "dist"]) rmSync(join(root, folder), { recursive: true, force: true });
const { status } = spawnSync(process.execPath, [join(typescript, "bin/tsc"), ...process.argv.slice(2)], {
  cwd: root,
  stdio: "inherit",
});
if (status !== 0) process.exit(status ?? 1);
await (await import("./bundle.mjs")).bundle(root);
await import("./write-schema.mjs");
