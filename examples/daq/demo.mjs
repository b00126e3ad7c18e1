// Starts the simulated instrument with `mafw watch` beside it. Further arguments go to `mafw watch`.
import { spawn } from "node:child_process";
import { mkdirSync } from "node:fs";
import { fileURLToPath } from "node:url";

const here = (path) => fileURLToPath(new URL(path, import.meta.url));
const start = (...args) => spawn(process.execPath, args, { stdio: "inherit" });

mkdirSync(here("raw"), { recursive: true });
console.log(`The instrument writes to ${here("raw")}, and plots appear in ${here("plots")}. Ctrl-C stops both.`);
const daq = start(here("daq.mjs"));
const mafw = start(here("../../dist/cli/main.cjs"), "watch", here("lab.toml"), ...process.argv.slice(2));

// Ctrl-C reaches the children by itself.
process.on("SIGINT", () => {});
process.on("SIGTERM", () => mafw.kill());
mafw.on("exit", (code) => {
  daq.kill();
  process.exitCode = code ?? 1;
});
