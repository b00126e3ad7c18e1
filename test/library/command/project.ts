import { readFileSync } from "node:fs";
import { databases } from "../../support/databases.js";
import { QuickLab } from "../../support/quick-lab.js";

/** Each raw file holds the code to run for it, so that one project can have items that behave differently. */
export const script = `
  const fs = require("node:fs");
  const print = (value) => console.log(JSON.stringify(value));
  const hang = () => {
    const { pid } = require("node:child_process").spawn("sleep", ["999"], { stdio: "inherit" });
    process.on("SIGTERM", () => {});
    fs.appendFileSync("pids", process.pid + " " + pid + " ");
    console.error("waiting for the stage");
    setInterval(() => {}, 1000);
  };
  require("node:readline").createInterface({ input: process.stdin }).on("line", (line) => {
    const request = JSON.parse(line);
    eval(fs.readFileSync(request.file, "utf8"));
  });`;

export function open(raw, { persistent = false, keys = "", kind = databases[0], files = {}, type = QuickLab } = {}) {
  const run = [process.execPath, "script.cjs", ...(persistent ? [] : ["{file}"])];
  const steering = `processors_to_run = ["Importer", "Command"]\n[Importer]\ninput_folder = "raw"
    [Command]\nfor_each = "input_file"\ntable = "result"\nrun = ${JSON.stringify(run)}\npersistent = ${persistent}\n${keys}`;
  const inRaw = Object.entries(raw).map(([name, code]) => [`raw/${name}`, code]);
  return type.open({ "lab.toml": steering, "script.cjs": script, ...Object.fromEntries(inRaw), ...files }, kind);
}

export const results = (lab, columns = "n") =>
  lab.query(`select filename, ${columns} from result join input_file f on f.id = input_file_id order by 1, 2`);
export const problems = async (lab) =>
  Object.fromEntries((await lab.status()).problems.map(({ item, state, message }) => [item, `${state}: ${message}`]));

/** Those that the hanging script started and that still run. A zombie has ended. */
export function survivors(lab) {
  const runs = (pid) => {
    try {
      process.kill(Number(pid), 0);
      return process.platform !== "linux" || !readFileSync(`/proc/${pid}/stat`, "utf8").includes(") Z ");
    } catch {
      return false;
    }
  };
  return (lab.read("pids").match(/\d+/g) ?? []).filter(runs);
}
