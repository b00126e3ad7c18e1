import { expect, test, vi } from "vitest";
import { statusOf } from "../../src/engine/inspect/status.js";
import { Processor } from "../../src/processor/processor.js";
import { EngineLab } from "../support/engine-lab.js";

const toml = (
  steps: string[],
  settle = 0,
) => `processors_to_run = ${JSON.stringify(["Importer", "TableReader", ...steps])}
[Watch]
settle = ${settle}
[Importer]
input_folder = "raw"
[TableReader]
for_each = "input_file"
table = "reading"
`;
const run = (value: number) => `t,v\n0,${value}\n`;

/** A lab with a summary whose every run does `work`. */
async function open(work: (lab: EngineLab) => unknown, steering = toml(["Slow"])) {
  class Slow extends Processor.with({ reads: ["reading"], writes: ["total"] }) {
    override async process() {
      this.emit("total", { runs: (await this.rows("reading")).length });
      await work(lab);
    }
  }
  class Share extends Processor.with({ forEach: "input_file", reads: ["total"], writes: ["share"], usesFile: [] }) {
    override async process() {
      this.emit("share", { of_runs: (await this.rows("total"))[0].runs });
    }
  }
  const files = { "raw/0.csv": run(0), "lab.toml": steering };
  const lab: EngineLab = await EngineLab.open(files, undefined, { processors: { Slow, Share } });
  await lab.watch("--jobs", "1");
  return lab;
}

const taking = (seconds: number, times: number[]) => (lab: EngineLab) => {
  times.push(lab.clock.monotonic());
  for (const end = lab.clock.monotonic() + 1000 * seconds; lab.clock.fireNext(end); );
};
const one = async (lab: EngineLab, sql: string) => Number((await lab.query(sql))[0][0]);
const lags = ({ engine }: EngineLab) => engine?.project.steps.map((step) => engine.lagOf(step));

test("a slow summary under a stream of files takes a third of the time, says how far it is behind, and catches up", async () => {
  const times: number[] = [];
  const lab = await open(taking(10, times));
  const start = lab.clock.monotonic();
  let mostBehind = 0;
  let files = 1;
  for (; lab.clock.monotonic() < start + 120_000; files++) {
    lab.write(`raw/${files}.csv`, run(files));
    await lab.advance(3);
    expect(await one(lab, "select count(*) from reading")).toBe(files + 1);
    const [importer, reader, slow] = lags(lab) ?? [];
    expect([importer, reader]).toEqual([undefined, undefined]);
    expect(slow === undefined).toBe((await one(lab, "select runs from total")) === files + 1);
    mostBehind = Math.max(mostBehind, slow ?? 0);
    expect(await one(lab, "select count(*) from mafw_due where items is not null")).toBeLessThanOrEqual(3);
  }
  expect(times[times.length - 1] - times[times.length - 2]).toBeCloseTo(30_000, -2);
  expect(mostBehind).toBeGreaterThan(15_000);
  expect(mostBehind).toBeLessThan(25_000);
  await lab.settled();
  expect(await one(lab, "select runs from total")).toBe(files);
  expect(lags(lab)).toEqual([undefined, undefined, undefined]);
});

test("neither a lone change nor a sync waits for a rest", async () => {
  const lab = await open(taking(10, []));
  const add = async (file: number) => {
    lab.write(`raw/${file}.csv`, run(file));
    await lab.advance(1);
    return one(lab, "select runs from total");
  };
  await lab.advance(60);
  expect([await add(1), await add(2), await add(3)]).toEqual([2, 3, 3]);
  const before = lab.clock.monotonic();
  await lab.sync();
  expect(await one(lab, "select runs from total")).toBe(4);
  expect(lab.clock.monotonic() - before).toBeLessThan(12_000);
});

test("a summary that the results of single files need never rests", async () => {
  const lab = await open(taking(10, []), toml(["Slow", "Share"]));
  for (let files = 1; files < 5; files++) {
    lab.write(`raw/${files}.csv`, run(files));
    await lab.advance(1);
    expect(await one(lab, "select min(of_runs) from share")).toBe(files + 1);
  }
});

test("with one job, a file that a rescan finds is read while a summary is still running", async () => {
  let gate: Promise<void> | undefined;
  let [release, isRunning] = [() => {}, false];
  const lab = await open(() => {
    isRunning = gate !== undefined;
    return gate;
  });
  gate = new Promise((resolve) => (release = resolve));
  try {
    void lab.engine?.request({ force: ["Slow"] });
    await vi.waitUntil(() => isRunning, 20_000);
    lab.sendsEvents = false;
    lab.write("raw/1.csv", run(1));
    void lab.engine?.request({});
    await vi.waitUntil(async () => {
      await lab.work(20);
      return (await one(lab, "select count(*) from reading")) === 2;
    }, 20_000);
    expect(lags(lab)?.[2]).toBeGreaterThan(0);
  } finally {
    release();
  }
  await lab.settled();
  expect(await one(lab, "select runs from total")).toBe(2);
});

test("every step is behind while a file settles", async () => {
  const lab = await open(() => {}, toml(["Slow"], 30));
  lab.write("raw/1.csv", run(1));
  await lab.advance(5);
  expect(lags(lab)).toEqual([expect.any(Number), expect.any(Number), expect.any(Number)]);
  await lab.advance(30);
  expect(lags(lab)).toEqual([undefined, undefined, undefined]);
});

test("status says how long ago a waiting file changed, or what a watch knows", async () => {
  const lab = await open(() => {});
  await lab.stop();
  expect((await lab.status()).processors.Slow.behind).toBeUndefined();
  lab.write("raw/1.csv", run(1));
  const behind = async (told?: Record<string, number>) => {
    const { processors } = await lab.inspect((project) => {
      const clock = { ...project.clock, now: () => Date.now() + 600_000 };
      return statusOf(Object.assign(project, { clock }), told);
    });
    return Object.values(processors).map((step) => Math.floor((step.behind ?? 0) / 60));
  };
  expect(await behind()).toEqual([10, 10, 10]);
  expect(await behind({ Slow: Date.now() - 300_000 })).toEqual([10, 10, 15]);
});
