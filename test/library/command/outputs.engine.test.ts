import { expect, test } from "vitest";
import { EngineLab } from "../../support/engine-lab.js";
import { QuickLab } from "../../support/quick-lab.js";
import { open, problems, results } from "./project.js";

/** Each raw file is a shell script, which gets the outputs as its arguments. */
const steering = (output: string, args: string, more = "") => `processors_to_run = ["Importer", "Command"]
  [Importer]\ninput_folder = "raw"
  [Command]\nfor_each = "input_file"\nrun = ["sh", "{file}", ${args}]\noutput = ${output}\n${more}`;
const named = steering('{ plot = "out/{stem}.svg", log = "out/{stem}.txt" }', '"{output.plot}", "{output.log}"');
const folder = (path = "out/{stem}/") => steering(JSON.stringify(path), '"{output}"');
const trashed = (lab) =>
  lab
    .list(".mafw/trash")
    .map((path) => path.replace(/^.*?\/project\//, ""))
    .sort();

test("named outputs appear together, are remade, and go to the trash with their item", async () => {
  const raw = { "raw/a.sh": 'echo "${1##*.}" > "$1"; echo log > "$2"', "raw/b.sh": 'echo plot > "$1"' };
  const lab = await EngineLab.open({ "lab.toml": named, ...raw });
  await lab.sync();
  expect(lab.list("out")).toEqual(["a.svg", "a.txt"]);
  expect(lab.read("out/a.svg")).toBe("svg\n");
  expect((await problems(lab))["b.sh"]).toContain("{output.log} in `run`");
  expect((await lab.why("out/b.txt")).summary).toBe("Command has not written it.");
  await lab.ran();
  lab.remove("out/a.txt");
  await lab.sync();
  expect(await lab.ran()).toEqual(["Command processed a.sh"]);
  expect(lab.read("out/a.txt")).toBe("log\n");
  lab.remove("raw/a.sh");
  await lab.sync();
  expect([lab.list("out"), trashed(lab)]).toEqual([[], ["out/a.svg", "out/a.txt"]]);
});

test("each file of a folder is tracked, and the user's own files there stay", async () => {
  const script = 'cd "$1"; mkdir deep; echo 1 > one; echo 2 > deep/two';
  const files = { "raw/a.sh": script, "raw/b.sh": `${script} # b`, "out/b/mine": "mine" };
  const lab = await EngineLab.open({ "lab.toml": folder(), ...files });
  await lab.sync();
  expect(lab.list("out/a")).toEqual(["deep/two", "one"]);
  lab.remove("out/b/deep");
  lab.write("raw/a.sh", 'echo 3 > "$1/one"');
  await lab.sync();
  expect(lab.list("out")).toEqual(["a/one", "b/deep/two", "b/mine", "b/one"]);
  expect([trashed(lab), lab.exists("out/a/deep"), lab.list(".mafw/staging")]).toEqual([["out/a/deep/two"], false, []]);
  lab.write("raw/a.sh", 'echo 4 > "$1/other"');
  await lab.sync();
  expect(lab.list("out/a")).toEqual(["other"]);
  lab.edit("lab.toml", ', "Command"]', "]");
  await lab.prune();
  expect([lab.list("out"), lab.exists("out/a")]).toEqual([["b/mine"], false]);
});

test("a folder's files never replace raw data or each other, and a failed item leaves none", async () => {
  const lab = await EngineLab.open({
    "lab.toml": folder("raw/"),
    "raw/a.sh": 'cd "$1"; echo a > shared',
    "raw/b.sh": 'cd "$1"; echo b > shared; echo b > own',
    "raw/c.sh": 'cd "$1"; echo c > a.sh',
    "raw/d.sh": 'cd "$1"; echo d > d; ln -s d link',
    "raw/e.sh": "true",
    "raw/f.sh": 'cd "$1"; echo f > f; exit 3',
  });
  await lab.sync();
  expect(await problems(lab)).toEqual({
    "b.sh": expect.stringContaining('both write "raw/shared"'),
    "c.sh": expect.stringContaining("mafw never overwrites"),
    "d.sh": expect.stringContaining('"raw/link" is a link'),
    "e.sh": expect.stringContaining("must write into the folder"),
    "f.sh": expect.stringContaining("code 3"),
  });
  expect(lab.list("raw").filter((name) => !name.endsWith(".sh"))).toEqual(["shared"]);
  expect([lab.read("raw/a.sh"), lab.list(".mafw/staging")]).toEqual(['cd "$1"; echo a > shared', []]);
});

test("a systemd unit may write to the folder of each named output", async () => {
  const outputs = '{ plot = "/srv/plots/{stem}.svg", frames = "/srv/frames/{stem}/" }';
  const lab = await QuickLab.open({ "lab.toml": steering(outputs, '"{output.plot}"'), "raw/a.sh": "" });
  const { stdout } = await lab.mafw("service", "lab.toml");
  for (const folder of ["plots", "frames"]) expect(stdout).toContain(`ReadWritePaths=-/srv/${folder}\n`);
});

test("a persistent program gets its outputs by name", async () => {
  const code =
    'fs.writeFileSync(request.output.one, "1"); fs.writeFileSync(request.output.more + "/x", "2"); print(null)';
  const keys = 'output = { one = "out/{stem}.txt", more = "out/{stem}/" }';
  const lab = await open({ a: code }, { persistent: true, keys, type: EngineLab });
  await lab.sync();
  expect(lab.list("out")).toEqual(["a.txt", "a/x"]);
});

test.each([
  ['{ plot = "a" }', '"{output.plt}"', "", 'Did you mean "plot"?'],
  ['{ plot = "a" }', '"{output}"', "", "as in {output.plot}"],
  ["{}", '"x"', "", "at least one file"],
  ['"a"', '"{output}"', 'table = "t"\noutput_table = "t"', "must differ"],
  ['"a"', '"{output}"', 'row_marker = " "', "text on one line"],
])("output = %s with %s %s is refused", async (output, args, more, message) => {
  const lab = await EngineLab.open({ "lab.toml": steering(output, args, more), "raw/a.sh": "" });
  await expect(lab.sync()).rejects.toThrow(message);
});

test.each([false, true])("with a marker a program prints freely (persistent: %s)", async (persistent) => {
  const raw = {
    a: 'console.log("{not a row"); process.stdout.write("50%\\rhalf"); console.log(\'ROW: {"n": 1}\'); console.log("bye")',
    b: 'print({ n: 5 }); console.log(\'ROW: {"__skip__": "Dark."}\')',
    c: 'console.log("fitting"); console.log("ROW: 1.5")',
  };
  const lab = await open(raw, { persistent, keys: 'row_marker = "ROW:"\n__jobs__ = 1', type: EngineLab });
  await lab.sync();
  expect(await results(lab)).toEqual([["a", 1]]);
  expect(await problems(lab)).toMatchObject({ c: expect.stringContaining("of its output is not a JSON object: 1.5") });
  const [a, b] = [(await lab.why("raw/a")).items.at(-1), (await lab.why("raw/b")).items.at(-1)];
  expect(a?.note).toContain("{not a row");
  expect(b).toMatchObject({ state: "skipped", message: expect.stringContaining("Dark.") });
});
