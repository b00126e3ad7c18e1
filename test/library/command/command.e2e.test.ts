import { cpSync, readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { databases } from "../../support/databases.js";
import { Lab } from "../../support/lab.js";

/** Each raw file holds the code to run for it, so that one project can have items that behave differently. */
const script = `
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

function open(raw, { persistent = false, keys = "", kind = databases[0], files = {} } = {}) {
  const run = [process.execPath, "script.cjs", ...(persistent ? [] : ["{file}"])];
  const steering = `processors_to_run = ["Importer", "Command"]\n[Importer]\ninput_folder = "raw"
    [Command]\nfor_each = "input_file"\ntable = "result"\nrun = ${JSON.stringify(run)}\npersistent = ${persistent}\n${keys}`;
  const inRaw = Object.entries(raw).map(([name, code]) => [`raw/${name}`, code]);
  return Lab.open({ "lab.toml": steering, "script.cjs": script, ...Object.fromEntries(inRaw), ...files }, kind);
}

const results = (lab, columns = "n") =>
  lab.query(`select filename, ${columns} from result join input_file f on f.id = input_file_id order by 1, 2`);
const problems = async (lab) =>
  Object.fromEntries((await lab.status()).problems.map(({ item, state, message }) => [item, `${state}: ${message}`]));

/** Those that the hanging script started and that still run. A zombie has ended. */
function survivors(lab) {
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
    const lab = await open(raw, { persistent, keys: "timeout = 3" });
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

  test("under watch, a bad item is mended and an edit of the script reruns all", async () => {
    const lab = await open({ a: "print({ n: 1 })", b: "process.exit(2)" }, { persistent });
    await lab.watch();
    expect(await problems(lab)).toEqual({ b: "failed: It exited with code 2." });
    lab.write("raw/b", "print({ n: 2 })");
    await expect
      .poll(() => results(lab))
      .toEqual([
        ["a", 1],
        ["b", 2],
      ]);
    lab.edit("script.cjs", "stringify(value)", "stringify({ n: value.n * 10 })");
    await expect
      .poll(() => results(lab))
      .toEqual([
        ["a", 10],
        ["b", 20],
      ]);
  });
});

test.each(["SIGTERM", "SIGKILL"])(
  "the whole group ends when mafw gets %s, and the item is not to blame",
  async (signal) => {
    const lab = await open({ a: "fs.existsSync('pids') ? print({ n: 1 }) : hang()" });
    const run = lab.start("watch", "lab.toml");
    await expect.poll(() => lab.exists("pids") && survivors(lab).length).toBe(2);
    await run.stop(signal);
    await expect.poll(() => survivors(lab)).toEqual([]);
    expect(await lab.sync()).toMatchObject({ code: 0, processors: { Command: { processed: 1 } } });
  },
);

test("a persistent program starts once, and is restarted when it leaves", async () => {
  const raw = Object.fromEntries([..."abcdef"].map((name) => [name, `print({ n: process.pid }) // ${name}`]));
  const lab = await open(raw, { persistent: true, keys: "__jobs__ = 1" });
  await lab.sync();
  expect(await lab.query("select count(*), count(distinct n) from result")).toEqual([[6, 1]]);
  lab.edit("script.cjs", '"utf8"));', '"utf8")); process.exit();');
  expect(await lab.sync()).toMatchObject({ code: 0 });
  expect(await lab.query("select count(*), count(distinct n) from result")).toEqual([[6, 6]]);
});

test("a second line of a persistent program is never the next item's answer", async () => {
  const twice = (n) => `print({ n: ${n} }); print({ n: ${n} })`;
  const lab = await open({ a: twice(1), b: twice(2) }, { persistent: true });
  await lab.sync();
  expect(Object.values(await problems(lab))).toEqual(Array(2).fill(expect.stringContaining("more than one line")));
});

for (const kind of databases) {
  test.skipIf(!kind.available)(`${kind.name}: an odd name is one argument, and values keep their meaning`, async () => {
    const name = "a b;$(x) 'q'.csv";
    const row = `'{"n": 1, "id": 7, "ns": 1734567890123456789, "gap": NaN, "args": ' + JSON.stringify(process.argv.slice(2)) + '}'`;
    const lab = await open(
      { [name]: `console.log(${row})`, b: "print({ n: 1.5, id: 7, input_file_id: 99 })" },
      { kind },
    );
    expect(await lab.sync()).toMatchObject({ code: 0 });
    expect(await results(lab, "n, id_2, ns, args")).toEqual([
      [name, 1, 7, 1734567890123456789n, JSON.stringify([lab.path(`raw/${name}`)])],
      ["b", 1.5, 7, null, null],
    ]);
  });
}

test("named files count by content, wherever the project lies", async () => {
  const files = { "lib/a.py": "1", "gain.txt": "1" };
  const lab = await open({ a: "print({ n: 1 })" }, { keys: 'depends_on = ["lib"]\ntimeout = 50', files });
  lab.edit("lab.toml", '"{file}"', '"{file}", "--gain=gain.txt", "lab.db"');
  const reruns = async () => (await lab.sync()).processors.Command.processed;
  expect(await reruns()).toBe(1);
  lab.write("script.cjs", script);
  lab.write("lib/__pycache__/a.pyc", "cache");
  lab.edit("lab.toml", "timeout = 50", "timeout = 60");
  expect(await reruns()).toBe(0);
  for (const file of ["gain.txt", "lib/a.py", "lib/new.py"]) {
    lab.write(file, "2");
    expect(await reruns()).toBe(1);
  }
  const moved = await Lab.open({});
  cpSync(lab.folder, moved.folder, { recursive: true });
  expect((await moved.sync()).processors.Command.processed).toBe(0);
  lab.remove("lib");
  await lab.sync();
  expect((await problems(lab)).a).toMatch(/depends_on.*lib, which does not exist/);
});

test("an item that timed out runs again when the timeout is raised", async () => {
  const lab = await open({ a: "setTimeout(() => print({ n: 1 }), 300)" }, { keys: "timeout = 0.2" });
  expect(await lab.sync()).toMatchObject({ code: 1 });
  lab.edit("lab.toml", "timeout = 0.2", "timeout = 60");
  expect(await lab.sync()).toMatchObject({ code: 0, processors: { Command: { processed: 1 } } });
});

test("an output appears only when its item succeeds, and goes with it", async () => {
  const write = "fs.writeFileSync(request.output, request.row.filename);";
  const lab = await open(
    { "a.csv": write, "b.csv": `${write} process.exit(1)`, "c.csv": "" },
    { keys: 'output = "out/{stem}.txt"' },
  );
  await lab.sync();
  expect([lab.list("out"), lab.read("out/a.txt")]).toEqual([["a.txt"], "a.csv"]);
  expect((await problems(lab))["c.csv"]).toContain("made no output file");
  lab.remove("raw/a.csv");
  await lab.sync();
  expect(lab.list("out")).toEqual([]);
  lab.edit("lab.toml", "out/{stem}.txt", "{file}");
  lab.write("raw/d.csv", write);
  await lab.sync();
  expect([lab.read("raw/d.csv"), (await problems(lab))["d.csv"]]).toEqual([write, expect.stringMatching(/^failed/)]);
});

test("a flood of output is taken in pieces, and what is left running is ended", async () => {
  const lab = await open({
    rows: "for (let n = 0; n < 60000; n++) print({ n }); console.error('x'.repeat(5e6))",
    leaves: `const child = require("node:child_process").spawn("sleep", ["999"], { stdio: "inherit" });
      child.unref(); fs.writeFileSync("pids", String(child.pid))`,
  });
  expect(await lab.sync()).toMatchObject({ code: 0 });
  expect(await lab.query("select count(*), max(n) from result")).toEqual([[60000, 59999]]);
  expect(survivors(lab)).toEqual([]);
});

test.each([
  ['run = ["no-such-program"]', "no such program on the PATH"],
  ['run = ["python3 fit.py"]', "no shell splits them"],
  ['run = ["./lab.toml"]', "not executable"],
  ['run = ["echo", "{file}"]', "needs `for_each`"],
  ['run = ["echo", "{output}"]', "`output` does not name a file"],
  ['run = ["echo", "{file}"]\nfor_each = "t"\npersistent = true', "cannot hold placeholders"],
])("%j is explained", async (keys, cause) => {
  const lab = await Lab.open({ "lab.toml": `processors_to_run = ["Command"]\n[Command]\n${keys}` });
  const { code, stdout, stderr } = await lab.mafw("sync", "lab.toml");
  expect([code, stdout + stderr]).toEqual([1, expect.stringContaining(cause)]);
});

test.each([false, true])(
  "dotenv files reach the program, below the environment (persistent: %s)",
  async (persistent) => {
    const files = { ".env": "SITE=north\nLABEL=${SITE}-1\nSHIFT=day" };
    const lab = await open({ a: "print({ n: process.env.LABEL + process.env.SHIFT })" }, { persistent, files });
    lab.edit("lab.toml", "processors_to_run", 'dotenv = ".env"\nprocessors_to_run');
    lab.env = { SHIFT: "night" };
    await lab.sync();
    expect(await results(lab)).toEqual([["a", "north-1night"]]);
  },
);
