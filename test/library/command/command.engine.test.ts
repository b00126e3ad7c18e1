import { cpSync } from "node:fs";
import { expect, test } from "vitest";
import { databases } from "../../support/databases.js";
import { QuickLab } from "../../support/quick-lab.js";
import { open, problems, results, script } from "./project.js";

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
  const moved = await QuickLab.open({});
  cpSync(lab.folder, moved.folder, { recursive: true });
  expect((await moved.sync()).processors.Command.processed).toBe(0);
  lab.remove("lib");
  await lab.sync();
  expect((await problems(lab)).a).toMatch(/depends_on.*lib, which does not exist/);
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

test.each([
  ['run = ["no-such-program"]', "no such program on the PATH"],
  ['run = ["python3 fit.py"]', "no shell splits them"],
  ['run = ["./lab.toml"]', "not executable"],
  ['run = ["echo", "{file}"]', "needs `for_each`"],
  ['run = ["echo", "{output}"]', "`output` does not name a file"],
  ['run = ["echo", "{file}"]\nfor_each = "t"\npersistent = true', "cannot hold placeholders"],
])("%j is explained", async (keys, cause) => {
  const lab = await QuickLab.open({ "lab.toml": `processors_to_run = ["Command"]\n[Command]\n${keys}` });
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

test.each([false, true])(
  "under watch, a bad item is mended and an edit of the script reruns all (persistent: %s)",
  async (persistent) => {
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
  },
);
