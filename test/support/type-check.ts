import { spawnSync } from "node:child_process";
import { mkdirSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

const root = fileURLToPath(new URL("../..", import.meta.url));

/** Makes a folder a project that depends on the built package, and returns what the compiler says of its files. */
export function typeCheck(folder) {
  mkdirSync(join(folder, "node_modules"));
  symlinkSync(root, join(folder, "node_modules/mafw"), "junction");
  writeFileSync(join(folder, "package.json"), '{ "type": "module" }');
  const nodeTypes = { types: ["node"], typeRoots: [join(root, "node_modules/@types")] };
  const compilerOptions = {
    ...nodeTypes,
    strict: true,
    noEmit: true,
    skipLibCheck: true,
    module: "nodenext",
    target: "es2023",
  };
  writeFileSync(join(folder, "tsconfig.json"), JSON.stringify({ compilerOptions }));
  const tsc = join(root, "node_modules/typescript/bin/tsc");
  const { status, stdout } = spawnSync(process.execPath, [tsc], { cwd: folder, encoding: "utf8" });
  return { status, stdout };
}
