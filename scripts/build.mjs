// Compiles src to build/, a file for a file, and bundles that into dist/, which is what ships.
import { spawnSync } from "node:child_process";
import { chmodSync, rmSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { bundle } from "./bundle.mjs";

const root = fileURLToPath(new URL("..", import.meta.url));
const typescript = dirname(createRequire(import.meta.url).resolve("typescript/package.json"));

for (const folder of ["build", "dist"]) rmSync(join(root, folder), { recursive: true, force: true });
const { status } = spawnSync(process.execPath, [join(typescript, "bin/tsc"), ...process.argv.slice(2)], {
  cwd: root,
  stdio: "inherit",
});
if (status !== 0) process.exit(status ?? 1);
await bundle(root);
chmodSync(join(root, "dist/cli/main.js"), 0o755);
await import("./write-schema.mjs");
