// Import speed with a page open, and with clients that stop reading, against that without a dashboard.
// Usage: node bench/dashboard.mjs [files] [rounds]
import { spawn } from "node:child_process";
import { once } from "node:events";
import { get } from "node:http";
import { json } from "node:stream/consumers";
import {
  forgetResults,
  mafw,
  median,
  numberFiles,
  peakMegabytes,
  processorSeconds,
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

/** A view asks again after each change, with the rest that page/core/ask.ts takes, or sooner if a chart's answer says so. */
async function keepAsking(port, route, isOver) {
  let isAnswered = false;
  while (!isOver()) {
    const start = performance.now();
    // The table may not be there yet, and the import may end in the middle of a request.
    const response = await open(port, `/api/${route}`).catch(() => undefined);
    const answer = response && (await json(response).catch(() => undefined));
    const tookMs = /dur=([\d.]+)/.exec(response?.headers["server-timing"] ?? "")?.[1] ?? performance.now() - start;
    isAnswered ||= answer !== undefined && (!route.startsWith("chart") || answer.chart !== undefined);
    const restMs = Math.min(answer?.askAgainMs ?? 30_000, Math.max(500, 60 * tookMs));
    const restsUntil = performance.now() + restMs;
    await until(() => isOver() || performance.now() > restsUntil, 50);
  }
  if (!isAnswered) throw new Error(`api/${route} had nothing to show during the import. Take more files.`);
}

const viewOpen =
  (...routes) =>
  (port, isOver) =>
    Promise.all([page(port), ...routes.map((route) => keepAsking(port, route, isOver))]);

/** Never reads the events, nor a download that it starts once there are rows. */
async function stalled(port, isOver) {
  await open(port, "/api/events");
  const started = async () => {
    await new Promise((resolve) => setTimeout(resolve, 1000));
    return isOver() || (await open(port, "/api/csv?table=input_file")).statusCode === 200 || started();
  };
  await started();
}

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
    const seconds = (performance.now() - startedAt) / 1000;
    const result = { seconds, cpuSeconds: processorSeconds(child.pid), megabytes: peakMegabytes(child.pid) };
    await served;
    return result;
  } finally {
    child.kill();
    await closed;
  }
}

const explored = "table=reading&kind=scatter";
const clients = {
  "a page open": page,
  "Runs open": viewOpen("runs", "run-counts"),
  "Explore open": viewOpen(`explore?${explored}`, `chart?${explored}&width=1000`),
  "clients that stop reading": stalled,
};

// The machine's speed drifts by more than the target allows, so each import is compared with its two neighbours.
const plain = [await importWith(undefined)];
const comparisons = Object.fromEntries(Object.keys(clients).map((name) => [name, []]));
for (let round = 0; round < rounds; round++) {
  for (const [name, client] of Object.entries(clients)) {
    const { seconds, cpuSeconds, megabytes } = await importWith(client);
    plain.push(await importWith(undefined));
    const beside = (figure) => (plain.at(-2)[figure] + plain.at(-1)[figure]) / 2;
    comparisons[name].push({
      time: seconds / beside("seconds"),
      processor: cpuSeconds / beside("cpuSeconds"),
      memory: megabytes - beside("megabytes"),
    });
  }
}

const range = (values) => `${Math.min(...values).toFixed(2)} to ${Math.max(...values).toFixed(2)}`;
const plainSeconds = plain.map(({ seconds }) => seconds);
report(
  `import of ${files.toLocaleString("en")} files, no dashboard (${range(plainSeconds)})`,
  median(plainSeconds),
  "s",
);
for (const [name, found] of Object.entries(comparisons)) {
  const all = (figure) => found.map((comparison) => comparison[figure]);
  report(`  with ${name} (${range(all("time"))})`, median(all("time")), "x", { atMost: 1.1 });
  report("    processor time", median(all("processor")), "x");
  report("    more memory", median(all("memory")), "MB");
}
