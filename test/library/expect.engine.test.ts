import { describe, expect, test, vi } from "vitest";
import { cellInWords, Tally } from "../../src/library/expect/tally.js";
import { NewestRows } from "../../src/plot/large/newest-rows.js";
import { Processor } from "../../src/processor/processor.js";
import { follow, get, portOf } from "../dashboard/support.js";
import { databases } from "../support/databases.js";
import { EngineLab } from "../support/engine-lab.js";
import { QuickLab } from "../support/quick-lab.js";
import { steering } from "./plotter-project.js";

const run = (...volts: (number | string)[]) =>
  `Time,Voltage,Channel\n[s],[V],\n${volts.map((value, at) => `${at},${value},${"AB"[at % 2]}\n`).join("")}`;
const limits = 'table_name = "reading"\ncolumn = "voltage"\nmin = 1\nmax = 5\n';
const found = ({ problems }) => problems.map(({ state, item, message }) => `${state} ${item}: ${message}`);
const log = (from: number, to: number, spikes: Record<number, number> = {}) =>
  Array.from({ length: to - from }, (_, row) => from + row)
    .map((t) => `${new Date(Date.UTC(2026, 0, 1, 0, 0, t)).toISOString().slice(0, 19)},${spikes[t] ?? 2.5}\n`)
    .join("");

for (const kind of databases) {
  describe.skipIf(!kind.available)(kind.name, () => {
    test.for(["", 'for_each = "input_file"'])(
      "violations name file and value, and stand until mended (%s)",
      async (each) => {
        const lab = await EngineLab.open(
          {
            "raw/a.csv": run(1, 5, ""),
            "raw/b.csv": run(2, 7.5, 6, 0.5),
            "lab.toml": steering({
              Expect: `${limits}x = "time"\n${each}`,
              Query: 'sql = "select count(*) as n from reading"\ntable = "total"',
            }),
          },
          kind,
        );
        const words =
          "voltage is 7.5 V at time = 1, above the maximum of 5 V (the highest of 2 such values). " +
          "voltage is 0.5 V at time = 3, below the minimum of 1 V.";
        const problems = [{ processor: "Expect", item: "b.csv", state: "violated", message: words }];
        expect(await lab.sync()).toMatchObject({ code: 1, problems });
        expect(await lab.query("select n from total")).toEqual([[7]]);
        expect(await lab.sync()).toMatchObject({
          code: 1,
          problems,
          processors: { Expect: { processed: 0, failed: 0 } },
        });
        expect(await lab.status()).toMatchObject({
          current: false,
          problems,
          processors: { Expect: { violations: 1, failed: 0, waiting: 0 } },
        });
        expect((await lab.why("raw/b.csv")).items).toContainEqual(
          expect.objectContaining({ state: "violated", message: `b.csv: ${words}` }),
        );

        lab.move("raw/b.csv", "raw/c.csv");
        lab.write("raw/d.csv", run(9));
        expect((await lab.sync()).problems).toMatchObject([{ item: "c.csv" }, { item: "d.csv" }]);
        lab.remove("raw/d.csv");
        lab.database.shell("update reading set voltage = 3 where voltage > 5");
        expect(found(await lab.sync())).toEqual([
          "violated c.csv: voltage is 0.5 V at time = 3, below the minimum of 1 V.",
        ]);
        lab.edit("lab.toml", "min = 1", "min = 0.5");
        expect(await lab.sync()).toMatchObject({ code: 0, problems: [] });
      },
    );

    test("the rows of `sql` are violations, told apart by file, by text or by `key`", async () => {
      const over = "from reading where voltage > 5";
      const lab = await EngineLab.open(
        {
          "raw/a.csv": run(6, 7, 8),
          "raw/b.csv": run(1),
          "lab.toml": steering({
            "Expect#name": `sql = "select filename from input_file where filename <> 'a.csv'"\nmessage = "Not in the sheet"`,
            "Expect#link": `sql = "select input_file_id, voltage from reading where voltage = 7"`,
            "Expect#text": `sql = "select channel, max(voltage) as peak ${over} group by channel"`,
            "Expect#numbers": `sql = "select voltage ${over} group by voltage"`,
            "Expect#key": `${limits}key = "channel"`,
            "Expect#each": `for_each = "input_file"\nsql = "select count(*) as n from reading having count(*) < 2"`,
          }),
        },
        kind,
      );
      expect(found(await lab.sync()).map((line) => line.replace(/input_file_id = \d+, /, ""))).toEqual([
        "violated b.csv: Not in the sheet. An unexpected row.",
        "violated a.csv: An unexpected row: voltage = 7.",
        'violated channel = "A": An unexpected row: channel = "A", peak = 8.',
        'violated channel = "B": An unexpected row: channel = "B", peak = 7.',
        "violated : 3 unexpected rows, such as voltage = 6.",
        'violated a.csv, channel = "A": voltage is 8 V, above the maximum of 5 V (the highest of 2 such values).',
        'violated a.csv, channel = "B": voltage is 7 V, above the maximum of 5 V.',
        "violated b.csv: An unexpected row: n = 1.",
      ]);
    });

    test("a long log is checked as plain SQL would, from its new rows and its `last` stretch alone", async () => {
      const plain =
        'sql = "select * from (select time, voltage, filename from reading join input_file f on f.id = input_file_id) r"';
      const rule = 'column = "voltage"\nmax = 5\nx = "time"\n';
      const steps = (from: string) => ({
        "Expect#all": `${from}\n${rule}`,
        "Expect#last": `${from}\n${rule}last = 60`,
        "Expect#each": `${from}\n${rule}last = 60\nfor_each = "input_file"`,
      });
      let text = `time,voltage\n${log(0, 12_000, { 5: 9, 7000: 9, 11938: 8, 11939: 6 })}`;
      const lab = await EngineLab.open(
        { "raw/log.csv": text, "lab.toml": steering(steps('table_name = "reading"')) },
        kind,
      );
      const all =
        "violated log.csv: voltage is 9 at time = 2026-01-01 00:00:05, above the maximum of 5 (the highest of 4 such values).";
      const last = "violated log.csv: voltage is 6 at time = 2026-01-01 03:18:59, above the maximum of 5.";
      expect(found(await lab.sync())).toEqual([all, last, last]);

      const seen = [vi.spyOn(Tally.prototype, "add"), vi.spyOn(NewestRows.prototype, "add")];
      text += log(12_000, 12_001);
      lab.write("raw/log.csv", text);
      expect(found(await lab.sync())).toEqual([all]);
      const rowsRead = seen.flatMap(({ mock }) => mock.calls).reduce((sum, [rows]) => sum + rows.length, 0);
      expect(rowsRead).toBeGreaterThan(60);
      expect(rowsRead).toBeLessThan(4000);

      lab.write("raw/log.csv", text + log(12_001, 12_003, { 12002: 7 }));
      const quick = found(await lab.sync());
      expect(quick).toHaveLength(3);
      lab.write("lab.toml", steering(steps(plain)));
      expect(found(await lab.sync())).toEqual(quick);
    });

    test("a clock that falls back is a violation until it has caught up, in a long log as in plain SQL", async () => {
      const rule = 'column = "voltage"\nmax = 5\nx = "time"\nlast = 60\n';
      let text = `time,voltage\n${log(0, 12_000)}`;
      const steps = {
        "Expect#parts": `${rule}table_name = "reading"`,
        "Expect#each": `${rule}table_name = "reading"\nfor_each = "input_file"`,
        "Expect#plain": `${rule}sql = "select time, voltage from reading order by voltage, time desc limit 99999"`,
      };
      const lab = await EngineLab.open({ "raw/log.csv": text, "lab.toml": steering(steps) }, kind);
      const append = async (lines: string) => {
        text += lines;
        lab.write("raw/log.csv", text);
        return found(await lab.sync());
      };
      expect(await append(log(11_990, 11_991))).toEqual([]);
      const words = "log.csv, time runs backwards: time went from 2026-01-01 03:19:59 back to 2026-01-01 02:20:00";
      expect(await append(log(8400, 8401, { 8400: 9 }))).toEqual(Array(3).fill(expect.stringContaining(words)));
      expect(await append(log(11_950, 11_951))).toEqual([]);
    });
  });
}

test("a summary's value, a file's own value and text are checked, and rounding hides no excess", async () => {
  const lab = await EngineLab.open({
    "raw/a.csv": run(1, 2, 1, 5, 2),
    "lab.toml": steering({
      "Expect#mean":
        'sql = "select channel, avg(voltage) as mean from reading group by channel"\ncolumn = "mean"\nmin = 2',
      "Expect#close": 'sql = "select 1.000000001 as v"\ncolumn = "v"\nmax = 1',
      "Expect#own": 'for_each = "input_file"\ncolumn = "filename"\nmax = 1',
      "Expect#where": `${limits.replace("5", "4")}where_clause = "channel = 'A'"`,
    }),
  });
  expect(found(await lab.sync())).toEqual([
    'violated channel = "A": mean is 1.333333, below the minimum of 2.',
    "violated : v is 1.000000001, above the maximum of 1.",
    'violated a.csv: filename is "a.csv", which is no number.',
  ]);
});

test("an item lists a thousand violations, and counts the rest", async () => {
  const toml = steering({ Expect: `${limits}key = "time"` });
  const lab = await EngineLab.open({ "raw/a.csv": run(...Array(1200).fill(9)), "lab.toml": toml });
  const lines = found(await lab.sync());
  expect(lines).toHaveLength(1001);
  expect(lines.at(-1)).toBe("violated others: 200 more violations are not listed.");
});

test("a file that is excluded takes its violation with it", async () => {
  const lab = await QuickLab.open({
    "raw/a.csv": run(2),
    "raw/b.csv": run(9),
    "lab.toml": steering({ Expect: limits }),
  });
  expect(await lab.sync()).toMatchObject({ code: 1, problems: [{ item: "b.csv" }] });
  await lab.mafw("mark", "lab.toml", "raw/b.csv", "--exclude");
  expect(await lab.sync()).toMatchObject({ code: 0 });
});

test("a plugin's item keeps its rows and its violations, also when it is looked at again", async () => {
  class Short extends Processor.with({ version: 1, forEach: "input_file", writes: ["length"] }) {
    override process() {
      this.emit("length", { bytes: this.context.file?.size });
      this.context.reportViolation({ message: "It is short." });
      this.context.reportViolation({ message: "It has no footer." });
    }
  }
  const files = { "raw/a.csv": run(1), "lab.toml": steering({ Short: "" }) };
  const lab = await EngineLab.open(files, undefined, { processors: { Short } });
  const standing = ["violated a.csv: It is short. It has no footer."];
  expect(found(await lab.sync())).toEqual(standing);
  expect(await lab.query("select bytes from length")).toEqual([[run(1).length]]);
  lab.database.shell("update input_file set filename = filename");
  expect(found(await lab.sync())).toEqual(standing);
});

test("a project without files has no violation, and a pruned step leaves none", async () => {
  const lab = await EngineLab.open({ "raw/.keep": "", "lab.toml": steering({ Expect: limits }) });
  expect(await lab.sync()).toMatchObject({ code: 0 });
  lab.write("raw/a.csv", run(9));
  expect(await lab.sync()).toMatchObject({ code: 1 });
  lab.write("lab.toml", steering({}));
  expect(await lab.sync()).toMatchObject({ code: 0 });
  await lab.prune();
  expect(await lab.query("select count(*) from mafw_problem")).toEqual([[0]]);
});

test.for([
  ['column = "v"\nmax = 1', "It needs `table_name` or `sql`."],
  [`${limits}sql = "select 1"`, "not both"],
  ['table_name = "reading"', "It needs `column`"],
  ['sql = "select 1"\nmax = 1', "It needs `column`"],
  ['table_name = "reading"\ncolumn = "voltage"', "`column` needs `min`, `max` or both."],
  [limits.replace("min = 1", "min = 6"), "`min` (6) is above `max` (5)"],
  [`${limits}last = 5`, "so it needs `x`"],
  ['sql = "select 1"\nlast = 5', "`last` needs `column` and a limit."],
])("a mistake in the keys is refused before anything runs: %s", async ([keys, message]) => {
  const lab = await EngineLab.open({ "raw/a.csv": run(1), "lab.toml": steering({ Expect: keys }) });
  await expect(lab.sync()).rejects.toThrow(message);
});

test.for([
  [limits.replace("voltage", "voltge"), 'Did you mean "voltage"?'],
  [`${limits}x = "channel"\nlast = 5`, '`last` needs numbers or times, but "channel" holds text such as "A".'],
])("a check that cannot be made fails, and does not pass: %s", async ([keys, message]) => {
  const lab = await EngineLab.open({ "raw/a.csv": run(1), "lab.toml": steering({ Expect: keys }) });
  expect((await lab.sync()).problems).toMatchObject([{ state: "failed", message: expect.stringContaining(message) }]);
});

test("a time of day that passes midnight is a violation, and with `timestamp` the value is found", async () => {
  const lines = ["20.12.2026;23:59:58;2", "20.12.2026;23:59:59;2", "21.12.2026;00:00:00;9"];
  const project = steering({ Expect: `${limits}x = "clock"\nlast = 30\nmessage = "Leak."` });
  const seconds = 'types = { clock = { unit = "s" } }';
  const lab = await EngineLab.open({
    "raw/a.csv": `Date;Clock;Voltage\n${lines.join("\n")}\n`,
    "lab.toml": project.replace("[TableReader]", `$&\n${seconds}`),
  });
  expect(found(await lab.sync())).toEqual([
    expect.stringMatching(
      /^violated a.csv, clock runs backwards: clock went from 86399 back to 0 .*not checked.*`timestamp = /,
    ),
  ]);
  lab.edit("lab.toml", seconds, 'timestamp = ["date", "clock"]');
  lab.edit("lab.toml", 'x = "clock"', 'x = "timestamp"');
  expect(found(await lab.sync())).toEqual([
    "violated a.csv: Leak. voltage is 9 at timestamp = 2026-12-21 00:00:00, above the maximum of 5.",
  ]);
});

test("a violation is one alert while its log grows and across restarts, and shows in the page's data", async () => {
  const alert = '[Alert]\nrun = ["tee", "-a", "alerts"]\ninterval = 0\n';
  let text = run(2, 6);
  const lab = await QuickLab.open({
    "raw/a.csv": text,
    "lab.toml": steering({ Expect: `${limits}x = "time"\nlast = 10` }) + alert,
  });
  const append = (line: string) => {
    text += line;
    lab.write("raw/a.csv", text);
  };
  const alerts = () =>
    lab
      .read("alerts")
      .match(/^violated: Expect, .*? is \d+/gm)
      ?.map((line) => line.slice(18));
  const first = await lab.mafw("sync", "lab.toml");
  expect(first).toMatchObject({ code: 1, stdout: expect.stringContaining("violated: Expect, a.csv: voltage is 6 V") });
  expect(await lab.mafw("status", "lab.toml")).toMatchObject({
    code: 1,
    stdout: expect.stringContaining("1 current; 1 violation"),
  });

  const watch = await lab.watch("--ui", "0");
  const latest = await follow(portOf(watch));
  append("2,7,A\n");
  await expect
    .poll(() => latest().problems)
    .toMatchObject([{ state: "violated", item: "a.csv", message: expect.stringContaining("7 V") }]);
  expect(latest().steps.at(-1)).toMatchObject({ violations: 1, counts: { failed: 0 } });
  const { text: metrics } = await get(portOf(watch), "/metrics");
  expect(metrics).toContain('mafw_violations{processor="Expect"} 1\n');
  expect(metrics).toContain('mafw_problems{state="violated"} 1\n');
  lab.write("raw/b.csv", run(8));
  await expect.poll(alerts).toEqual(["a.csv: voltage is 6", "b.csv: voltage is 8"]);
  append("100,2,A\n");
  await watch.logged("Expect resolved a.csv");
  expect(watch.stderr).not.toContain("Expect violated a.csv");
  await watch.stop();

  // The window has left the 8 V of the later file behind, which must not pass for an all-clear.
  expect((await lab.sync()).problems).toMatchObject([{ item: "b.csv, time runs backwards" }]);
  lab.remove("raw/b.csv");
  expect(await lab.sync()).toMatchObject({ code: 0 });
  append("101,9,A\n");
  await lab.sync();
  expect(alerts()).toEqual(["a.csv: voltage is 6", "b.csv: voltage is 8", "a.csv: voltage is 9"]);
});

test("a large value is not rounded before its point", async () => {
  const lab = await EngineLab.open({ "raw/a.csv": run(2, 1700000009.25), "lab.toml": steering({ Expect: limits }) });
  expect(found(await lab.sync())).toEqual(["violated a.csv: voltage is 1700000009.25 V, above the maximum of 5 V."]);
});

test("numbers and times are worded as a person writes them, and keys keep their form", () => {
  const cells = [1e-5, -2.31e-4, 0.001, 0, 250000, 3e9, 1767225601, "2026-03-02T09:00:20", "Tank"];
  expect(cells.map(cellInWords).join("; ")).toBe(
    '1e-5; -2.31e-4; 0.001; 0; 250000; 3e9; 1767225601; 2026-03-02 09:00:20; "Tank"',
  );
  const rule = { column: undefined, min: undefined, max: undefined, x: undefined, last: undefined, key: ["p"] };
  const tally = new Tally(rule, ["p"], undefined);
  tally.add([[1e-5]]);
  expect([...tally.found.values()]).toMatchObject([{ key: "p = 0.00001", faults: { row: { value: "p = 1e-5" } } }]);
});
