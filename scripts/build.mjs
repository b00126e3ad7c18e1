// Compiles src to dist.
import { spawnSync } from "node:child_process";
import { chmodSync, existsSync, rmSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";

const root = fileURLToPath(new URL("..", import.meta.url));
const typescript = dirname(createRequire(import.meta.url).resolve("typescript/package.json"));

rmSync(join(root, "dist"), { recursive: true, force: true });
const { status } = spawnSync(process.execPath, [join(typescript, "bin/tsc"), ...process.argv.slice(2)], {
  cwd: root,
  stdio: "inherit",
});
const command = join(root, "dist/cli/main.js");
if (existsSync(command)) chmodSync(command, 0o755);
if (status === 0) await import("./write-schema.mjs");
process.exit(status ?? 1);
