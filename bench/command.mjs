// What Command costs for each file: a Python start for each, against one persistent Python.
// Usage: node bench/command.mjs [FILES] [MODULE that the script imports, such as numpy]
import { execFileSync } from "node:child_process";
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

const [count = "100", module = "statistics"] = process.argv.slice(2);
const mafw = fileURLToPath(new URL("../dist/cli/main.cjs", import.meta.url));
// The interpreter itself, since a version manager's wrapper can take longer to start than Python does.
const python = execFileSync("python3", ["-c", "import sys; print(sys.executable)"], { encoding: "utf8" }).trim();
const folder = mkdtempSync(join(tmpdir(), "mafw-bench-"));

mkdirSync(join(folder, "raw"));
for (let n = 0; n < Number(count); n++) writeFileSync(join(folder, `raw/${n}.txt`), String(n));
writeFileSync(
  join(folder, "read.py"),
  `import json, sys, ${module}
for line in sys.stdin:
    print(json.dumps({"value": float(open(json.loads(line)["file"]).read())}))`,
);

function seconds(name, persistent) {
  const run = [python, "read.py", ...(persistent ? [] : ["{file}"])];
  const steering = `processors_to_run = ["Importer", "Command"]
    Watch.settle = 0
    Importer.input_folder = "raw"
    Command = { for_each = "input_file", table = "value", run = ${JSON.stringify(run)}, persistent = ${persistent} }`;
  writeFileSync(join(folder, `${name}.toml`), steering);
  const start = performance.now();
  const report = execFileSync(process.execPath, [mafw, "sync", `${name}.toml`, "--json"], { cwd: folder });
  if (JSON.parse(report).processors.Command.processed !== Number(count)) throw new Error(`Not all ran: ${report}`);
  return (performance.now() - start) / 1000;
}

try {
  const [each, once] = [seconds("each", false), seconds("once", true)];
  console.log(`sync of ${count} files, importing ${module}`);
  console.log(`  a start for each file  ${each.toFixed(2)} s`);
  console.log(`  persistent             ${once.toFixed(2)} s, ${(each / once).toFixed(1)} times as fast`);
} finally {
  rmSync(folder, { recursive: true });
}
