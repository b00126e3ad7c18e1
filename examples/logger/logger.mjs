// A simulated logger in a -80 °C freezer. It writes the last day into raw/freezer.csv, and then a line each second.
// The door opens 15 s after that day, and then every five minutes.
// Usage: node logger.mjs [seconds]   With a number, it writes that many seconds more at once, and stops.
import { appendFileSync, existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath } from "node:url";

const file = fileURLToPath(new URL("raw/freezer.csv", import.meta.url));
const day = 86_400;
const wave = (second, period) => Math.sin((2 * Math.PI * second) / period);

/** The air warms while the door is open, and cools again once it is shut. */
function warming(second) {
  const openSeconds = 20;
  const since = (second - day - 15) % 300;
  if (since < 0) return 0;
  return 18 * (1 - Math.exp(-Math.min(since, openSeconds) / 12)) * Math.exp(-Math.max(0, since - openSeconds) / 25);
}

function lineAt(start, second) {
  const time = new Date(start + 1000 * second).toISOString().replace(".000", "");
  const celsius =
    -80 + 1.2 * wave(second, day) + 0.8 * wave(second, 900) + warming(second) + 0.2 * (Math.random() - 0.5);
  return `${time},${celsius.toFixed(2)}\n`;
}

mkdirSync(dirname(file), { recursive: true });
if (!existsSync(file)) writeFileSync(file, "Time,Temperature\n,[°C]\n");
const old = readFileSync(file, "utf8").split("\n").slice(2, -1);
const start = old.length > 0 ? Date.parse(old[0].split(",")[0]) : 1000 * (Math.floor(Date.now() / 1000) - day);
let written = old.length;

function writeUpTo(end) {
  let lines = "";
  while (written < end) lines += lineAt(start, written++);
  if (lines) appendFileSync(file, lines);
}

if (process.argv[2]) writeUpTo(Math.max(written, day) + Number(process.argv[2]));
else {
  for (;;) {
    writeUpTo((Date.now() - start) / 1000);
    await sleep(1000);
  }
}
