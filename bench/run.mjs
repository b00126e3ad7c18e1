// npm run bench                      the headline figures: every benchmark in labs/
// npm run bench -- runs latency      only these
// npm run bench -- all               all but `tenfold`
// npm run bench -- runs --scale=0.1  on labs of a tenth of their size, for tuning
import { spawnSync } from "node:child_process";
import { readdirSync } from "node:fs";
import { availableParallelism, cpus, totalmem } from "node:os";
import { parseArgs } from "node:util";
import { inBench } from "./support/harness.mjs";

const namesIn = (folder) => readdirSync(inBench(folder)).flatMap((file) => file.match(/(.*)\.mjs$/)?.[1] ?? []);
const headline = namesIn("labs");
const all = [...headline, ...namesIn(".").filter((name) => name !== "run")];
const { values, positionals } = parseArgs({ allowPositionals: true, options: { scale: { type: "string" } } });
const asked = positionals.flatMap((name) => (name === "all" ? all.filter((other) => other !== "tenfold") : name));
const unknown = asked.find((name) => !all.includes(name));
if (unknown) {
  console.error(`There is no benchmark "${unknown}". There are: ${all.join(", ")}.`);
  process.exit(2);
}

console.log(
  `${availableParallelism()} cores (${cpus()[0]?.model}), ${Math.round(totalmem() / 2 ** 30)} GiB, Node ${process.version}`,
);
if (values.scale) console.log(`The labs have ${values.scale} times their size, so the targets do not apply.`);
const env = { ...process.env, MAFW_BENCH_SCALE: values.scale ?? "1" };
for (const name of asked.length > 0 ? asked : headline) {
  console.log(`\n# ${name}`);
  const file = inBench(`${headline.includes(name) ? "labs/" : ""}${name}.mjs`);
  if (spawnSync(process.execPath, [file], { stdio: "inherit", env }).status !== 0) process.exitCode = 1;
}
