import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { describe, expect, onTestFinished, test } from "vitest";
import { openDatabase } from "../../src/db/open.js";
import { Processor } from "../../src/processor/processor.js";
import { ProcessorList } from "../../src/processor/processor-list.js";
import { silentLogger } from "../../src/util/logger.js";

/** Each item is the looping status to set, or "throw". */
class Recorder extends Processor {
  constructor(
    readonly script: string[],
    readonly calls: string[] = [],
    options = {},
  ) {
    super(options);
  }
  override start() {
    this.calls.push("start");
    this.defer(() => this.calls.push("release 1"));
    this.defer(async () => this.calls.push("release 2"));
  }
  override getItems() {
    return this.script;
  }
  override async process() {
    this.calls.push(`process ${this.itemIndex}/${this.itemCount}`);
    if (this.item === "throw") throw new Error("broken");
    if (this.item === "fail") this.exitStatus = "failed";
    else if (this.item !== "continue") this.loopingStatus = this.item;
  }
  override acceptItem() {
    this.calls.push("accept");
  }
  override skipItem() {
    this.calls.push("skip");
  }
  override finish() {
    this.calls.push("finish");
  }
}

const step = (work, options = {}) => Object.assign(new Processor(options), { process: work });

describe("a loop", () => {
  test.each([
    [["skip", "continue"], "successful", "process 0/2,skip,process 1/2,accept,finish"],
    [["quit", "continue"], "successful", "process 0/2,finish"],
    [["continue", "abort", "continue"], "aborted", "process 0/3,accept,process 1/3,finish"],
    [["fail", "continue"], "failed", "process 0/2,accept,process 1/2,accept,finish"],
    [[], "successful", "finish"],
  ])("of %j ends %s", async (script, status, calls) => {
    const processor = new Recorder(script);
    expect(await processor.execute()).toBe(status);
    expect(processor.calls.join()).toBe(`start,${calls},release 2,release 1`);
  });

  test("that throws skips finish and releases its resources", async () => {
    const processor = new Recorder(["throw", "continue"]);
    await expect(processor.execute()).rejects.toThrow("broken");
    expect(processor.calls).toEqual(["start", "process 0/2", "release 2", "release 1"]);
    expect(processor.exitStatus).toBe("failed");
  });

  test("keeps its own error when a release fails too", async () => {
    const logged = [];
    const processor = new Recorder(["throw"], [], { log: { ...silentLogger, error: (text) => logged.push(text) } });
    processor.defer(() => Promise.reject(new Error("stuck")));
    await expect(processor.execute()).rejects.toThrow("broken");
    expect(logged).toEqual(["A resource could not be released: stuck"]);
  });

  test("starts afresh when it runs again", async () => {
    const processor = new Recorder(["continue", "abort"]);
    await processor.execute();
    processor.script.pop();
    expect(await processor.execute()).toBe("successful");
    expect(processor.timing.items).toBe(1);
  });

  test("closes a generator that it leaves early", async () => {
    let closed = false;
    const processor = new Recorder([]);
    processor.getItems = async function* () {
      try {
        yield* ["continue", "quit", "continue"];
      } finally {
        closed = true;
      }
    };
    await processor.execute();
    expect([closed, processor.itemIndex, processor.itemCount]).toEqual([true, 1, undefined]);
  });

  test("that never awaits still hears a signal", async () => {
    const processor = Object.assign(new Processor({ signal: AbortSignal.timeout(1) }), { whileCondition: () => true });
    expect(await processor.execute()).toBe("aborted");
  });

  test("follows from the methods, unless it is set", async () => {
    const single = new Recorder(["skip", "skip"], [], { loop: "single" });
    single.item = "continue";
    await single.execute();
    expect(single.calls.slice(1, -3)).toEqual(["process 0/1", "accept"]);
    await expect(new Processor({ loop: "for" }).execute()).rejects.toThrow("no getItems()");
    await expect(new (Processor.with({ loop: "while" }))().execute()).rejects.toThrow("no whileCondition()");
    await expect(Object.assign(new Recorder([]), { whileCondition: () => false }).execute()).rejects.toThrow("both");
    await expect(new Recorder(undefined).execute()).rejects.toThrow("must return a list");
  });

  test("calls back on each status", async () => {
    const heard = [];
    const processor = new Recorder(["skip"]);
    processor.onProcessorStatusChange = (from, to) => heard.push(`${from}>${to}`);
    processor.onLoopingStatusSet = (status) => heard.push(status);
    await processor.execute();
    expect(heard).toEqual(["init>start", "start>run", "continue", "skip", "run>finish"]);
  });

  test("reports progress at each tenth, and its times", async () => {
    const reports = [];
    const processor = new Recorder(Array(1000).fill("continue"), [], { onProgress: (report) => reports.push(report) });
    processor.formatProgressMessage = () => `at ${processor.itemIndex}`;
    await processor.execute();
    for (let done = 0; done < 1000; done += 100)
      expect(reports).toContainEqual({ done, total: 1000, message: `at ${done}` });
    expect(reports.at(-1).done).toBe(1000);
    expect(reports.length).toBeLessThan(500);
    const { items, fastest, average, slowest, total } = processor.timing;
    expect(items).toBe(1000);
    expect([0, fastest, average, slowest, total].toSorted((a, b) => a - b)).toEqual([
      0,
      fastest,
      average,
      slowest,
      total,
    ]);
    expect(fastest).toBeGreaterThan(0);
  });

  test("is not for a declared processor", async () => {
    await expect(new (Processor.with({ writes: ["t"] }))().execute()).rejects.toThrow("only a steering file");
  });
});

describe("a list", () => {
  test("goes on after a failure, and reports it", async () => {
    const last = new Recorder([]);
    expect(await new ProcessorList([new ProcessorList([new Recorder(["fail"])]), last]).execute()).toBe("failed");
    expect(last.calls).toContain("finish");
    expect(await new ProcessorList().execute()).toBe("successful");
  });

  test("ends with every list around it at an abort", async () => {
    const calls = [];
    const inner = new ProcessorList([new Recorder(["abort"]), new Recorder([], calls)]);
    expect(await new ProcessorList([inner, new Recorder([], calls)]).execute()).toBe("aborted");
    expect(calls).toEqual([]);
  });

  test("holds only processors and other lists", () => {
    const inner = new ProcessorList([], { name: "Inner" });
    const outer = new ProcessorList([inner]).insert(0, new Processor());
    expect([...outer].map(({ name }) => name)).toEqual(["Processor", "Inner"]);
    expect(() => outer.add(Processor)).toThrow("only instances");
    expect(() => inner.add(outer)).toThrow("cannot hold itself");
  });

  test("lends one connection to all levels, and closes it after an error", async () => {
    const folder = mkdtempSync(join(tmpdir(), "mafw-"));
    onTestFinished(() => rmSync(folder, { recursive: true }));
    const database = { engine: "sqlite", path: join(folder, "a.db") };
    const seen = new Set();
    const write = (sql) =>
      step(async function () {
        seen.add(this.database);
        await this.database.run(sql);
      });
    const inner = new ProcessorList([write("insert into t values (1)"), write("nonsense")]);
    await expect(new ProcessorList([write("create table t (n)"), inner], { database }).execute()).rejects.toThrow(
      "syntax",
    );
    expect(seen.size).toBe(1);
    await expect([...seen][0].all("select 1")).rejects.toThrow();

    const open = await openDatabase(database);
    let rows = [];
    await step(
      async function () {
        rows = await this.rows("t");
      },
      { database: open },
    ).execute();
    expect(rows).toEqual([{ n: 1 }]);
    expect(await open.all("select 1 as one")).toEqual([{ one: 1 }]);
    await open.close();
  });

  test("without a database says so to a member that needs one", async () => {
    const member = step(
      function () {
        return this.query("select 1");
      },
      { name: "Count" },
    );
    await expect(new ProcessorList([member]).execute()).rejects.toThrow("Count has no database.");
  });
});
