// Runs every benchmark, or those named: `npm run bench -- sync latency`.
import { spawnSync } from "node:child_process";
import { readdirSync } from "node:fs";
import { availableParallelism, cpus, totalmem } from "node:os";
import { inBench } from "./support/harness.mjs";

const all = readdirSync(inBench(".")).flatMap((file) =>
  file === "run.mjs" ? [] : (file.match(/(.*)\.mjs$/)?.[1] ?? []),
);
const asked = process.argv.slice(2);
const unknown = asked.find((name) => !all.includes(name));
if (unknown) {
  console.error(`There is no benchmark "${unknown}". There are: ${all.join(", ")}.`);
  process.exit(2);
}

console.log(
  `${availableParallelism()} cores (${cpus()[0]?.model}), ${Math.round(totalmem() / 2 ** 30)} GiB, Node ${process.version}`,
);
for (const name of asked.length > 0 ? asked : all) {
  console.log(`\n# ${name}`);
  if (spawnSync(process.execPath, [inBench(`${name}.mjs`)], { stdio: "inherit" }).status !== 0) process.exitCode = 1;
}
