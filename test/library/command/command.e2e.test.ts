import { describe, expect, test } from "vitest";
import { Lab } from "../../support/lab.js";
import { open, problems, results, survivors } from "./project.js";

describe.each([false, true])("with persistent = %s", (persistent) => {
  test("a script that hangs, exits or prints nonsense fails only its item, with the cause", async () => {
    const raw = {
      a: "print({ n: 1 })",
      b_hangs: "hang()",
      c: "print([{ n: 2 }, { n: 2.5 }])",
      d_exits: "console.error('no calibration'); process.exit(3)",
      e_throws: "null.x",
      f_nonsense: "console.log('n = 1')",
      g_skips: "print({ __skip__: 'A dark frame.' })",
      h_refuses: "print({ __error__: 'No peak.' })",
      i: "console.error('all fine'); print({ n: 3, __item__: request.item })",
      j_mixes_up: "print({ n: 4, __item__: request.item - 1 })",
    };
    const lab = await open(raw, { persistent, keys: "timeout = 3", type: Lab });
    expect(await lab.sync()).toMatchObject({
      code: 1,
      processors: { Command: { processed: 3, failed: 6, skipped: 1 } },
    });
    expect(await results(lab)).toEqual([
      ["a", 1],
      ["c", 2],
      ["c", 2.5],
      ["i", 3],
    ]);
    expect(await problems(lab)).toEqual({
      b_hangs: expect.stringMatching(/^failed: .*timeout of 3 s/),
      d_exits: "failed: It exited with code 3: no calibration",
      e_throws: expect.stringMatching(/^failed: It exited with code 1: TypeError: Cannot read/),
      f_nonsense: expect.stringMatching(/^failed: Line 1 of its output is not JSON: n = 1/),
      g_skips: "skipped: A dark frame.",
      h_refuses: "failed: No peak.",
      j_mixes_up: "failed: It gave the answer for another item.",
    });
    expect(survivors(lab)).toEqual([]);
    expect((await lab.mafw("why", "lab.toml", "raw/b_hangs")).stdout).toContain("waiting for the stage");
    expect((await lab.mafw("why", "lab.toml", "raw/i")).stdout).toContain("all fine");
  });
});

test.each(["SIGTERM", "SIGKILL"])(
  "the whole group ends when mafw gets %s, and the item is not to blame",
  async (signal) => {
    const lab = await open({ a: "fs.existsSync('pids') ? print({ n: 1 }) : hang()" }, { type: Lab });
    const run = lab.start("watch", "lab.toml");
    await expect.poll(() => lab.exists("pids") && survivors(lab).length).toBe(2);
    await run.stop(signal);
    await expect.poll(() => survivors(lab)).toEqual([]);
    expect(await lab.sync()).toMatchObject({ code: 0, processors: { Command: { processed: 1 } } });
  },
);

test("an item that timed out runs again when the timeout is raised", async () => {
  const lab = await open({ a: "setTimeout(() => print({ n: 1 }), 300)" }, { keys: "timeout = 0.2", type: Lab });
  expect(await lab.sync()).toMatchObject({ code: 1 });
  lab.edit("lab.toml", "timeout = 0.2", "timeout = 60");
  expect(await lab.sync()).toMatchObject({ code: 0, processors: { Command: { processed: 1 } } });
});

test("a flood of output is taken in pieces, and what is left running is ended", async () => {
  const lab = await open(
    {
      rows: "for (let n = 0; n < 60000; n++) print({ n }); console.error('x'.repeat(5e6))",
      leaves: `const child = require("node:child_process").spawn("sleep", ["999"], { stdio: "inherit" });
      child.unref(); fs.writeFileSync("pids", String(child.pid))`,
    },
    { type: Lab },
  );
  expect(await lab.sync()).toMatchObject({ code: 0 });
  expect(await lab.query("select count(*), max(n) from result")).toEqual([[60000, 59999]]);
  expect(survivors(lab)).toEqual([]);
});
