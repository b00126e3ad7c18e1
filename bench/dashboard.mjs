// Import speed with a page open, and with clients that stop reading, against that without a dashboard.
// Usage: node bench/dashboard.mjs [files] [rounds]
import { spawn } from "node:child_process";
import { once } from "node:events";
import { get } from "node:http";
import {
  forgetResults,
  mafw,
  median,
  numberFiles,
  peakMegabytes,
  processorSeconds,
  race,
  report,
  until,
} from "./support/harness.mjs";

const [files = 100_000, rounds = 5] = process.argv.slice(2).map(Number);
const folder = await numberFiles(files);

const open = async (port, path) =>
  (await once(get({ host: "127.0.0.1", port, path }), "response"))[0].on("error", () => {});

/** Takes what a page takes. A browser's drawing is left out: it is not mafw's work, and may be another machine's. */
async function page(port) {
  let seesWork = false;
  (await open(port, "/api/events")).on("data", (text) => (seesWork ||= /"(waiting|current)":[1-9]/.test(text)));
  await until(() => seesWork, 50);
}

/** Also asks for Runs again and again, and rests in between as the page does. */
async function runsPage(port, isOver) {
  const keepAsking = async (route) => {
    while (!isOver()) {
      const start = performance.now();
      // The import may end, and mafw with it, in the middle of a request.
      await fetch(`http://127.0.0.1:${port}/api/${route}`)
        .then((response) => response.text())
        .catch(() => {});
      const restsUntil = performance.now() + Math.max(500, 30 * (performance.now() - start));
      await until(() => isOver() || performance.now() > restsUntil, 50);
    }
  };
  await Promise.all([page(port), keepAsking("runs"), keepAsking("run-counts")]);
}

/** Never reads the events, nor a download that it starts once there are rows. */
async function stalled(port, isOver) {
  await open(port, "/api/events");
  const started = async () => {
    await new Promise((resolve) => setTimeout(resolve, 1000));
    return isOver() || (await open(port, "/api/csv?table=input_file")).statusCode === 200 || started();
  };
  await started();
}

const processorTimes = new Map();

async function importWith(client) {
  forgetResults(folder);
  const startedAt = performance.now();
  const args = [mafw[1], "watch", "lab.toml", ...(client ? ["--ui", "0"] : [])];
  const child = spawn(mafw[0], args, { cwd: folder, stdio: ["ignore", "ignore", "pipe"] });
  const closed = once(child, "close");
  let log = "";
  child.stderr.on("data", (text) => (log += text));
  const logged = async (pattern) => {
    await until(() => pattern.test(log) || child.exitCode !== null, 10);
    if (!pattern.test(log)) throw new Error(`watch ended:\n${log}`);
    return pattern.exec(log);
  };
  try {
    const served = client?.((await logged(/127\.0\.0\.1:(\d+)/))[1], () => log.includes("Watching for changes"));
    await logged(/All is current/);
    const result = { seconds: (performance.now() - startedAt) / 1000, megabytes: peakMegabytes(child.pid) };
    processorTimes.set(client, [...(processorTimes.get(client) ?? []), processorSeconds(child.pid)]);
    await served;
    return result;
  } finally {
    child.kill();
    await closed;
  }
}

const clients = {
  without: undefined,
  "a page open": page,
  "Runs open": runsPage,
  "clients that stop reading": stalled,
};
const contenders = Object.entries(clients).map(([name, client]) => [name, () => importWith(client)]);
const { without, ...others } = await race(rounds, Object.fromEntries(contenders));
report(`import of ${files.toLocaleString("en")} files, without a dashboard`, without.seconds, "s");
for (const [name, { seconds, megabytes }] of Object.entries(others)) {
  report(`  with ${name}`, seconds / without.seconds, "x", { atMost: 1.1 });
  report("    processor time", median(processorTimes.get(clients[name])) / median(processorTimes.get(undefined)), "x");
  report("    more memory", megabytes - without.megabytes, "MB");
}
