import { expect, test } from "vitest";
import { z } from "zod";
import { loadExports } from "../../src/processor/plugins/load.js";
import { Processor } from "../../src/processor/processor.js";
import { project } from "../support/project.js";

const lab = (plugins: string[], files: Record<string, string>, run = ["Gain"]) =>
  project({ "lab.toml": `plugins = ${JSON.stringify(plugins)}\nprocessors_to_run = ${JSON.stringify(run)}`, ...files });
const gain = (spec = "{}", head = "") =>
  `import { Processor, param } from "mafw";\n${head}\nexport class Gain extends Processor.with(${spec}) {}\n`;

test("TypeScript loads with the running mafw, zod and kysely, and no node_modules", async () => {
  const plan = await lab(["./p.ts"], {
    "p.ts": `import { defineModel, field, Processor, param } from "mafw";
      import { sql } from "kysely";
      import { z } from "zod";
      import path, { basename } from "node:path";
      enum Unit { Volt = "V" }
      export const used: unknown[] = [z, typeof sql, basename(import.meta.url), path.sep, await Promise.resolve(Unit.Volt)];
      export const Scan = defineModel("Scan", { depth: field.real() });
      export default class Gain extends Processor.with({ parameters: { by: param(z.string().transform(Number).prefault("2")) } }) {}`,
  }).load();
  expect(plan.steps[0]).toMatchObject({ builtIn: false, params: { by: 2 } });
  expect(plan.steps[0].processor.prototype).toBeInstanceOf(Processor);
  expect(plan.models.map(({ name }) => name)).toEqual(["Scan"]);
  const [zod, ...rest] = plan.exports.get("used").value;
  expect(zod).toBe(z);
  expect(rest).toEqual(["function", "p.ts", "/", "V"]);
});

test.each(["ts", "js", "mjs"])("an edit to a .%s plugin, or to what it imports, gives new code", async (extension) => {
  const files = (a: number, b: number, c: number) => ({
    "package.json": '{ "type": "module" }',
    [`p.${extension}`]: gain(
      `{ parameters: { by: param(${a} + b) } }`,
      `import { b } from "./lib/b.${extension === "ts" ? "js" : extension}";`,
    ),
    [`lib/b.${extension}`]: `import data from "../c.json" with { type: "json" };\nexport const b = ${b} + data.c;`,
    "c.json": `{ "c": ${c} }`,
  });
  const here = lab([`./p.${extension}`], files(100, 10, 1));
  const codes: string[] = [];
  for (const [a, b, c] of [
    [100, 10, 1],
    [200, 10, 1],
    [200, 20, 1],
    [200, 20, 2],
  ]) {
    for (const [name, text] of Object.entries(files(a, b, c))) here.write(name, text);
    const plan = await here.load();
    expect(plan.steps[0].params.by).toBe(a + b + c);
    expect(plan.files).toEqual(["lab.toml", `p.${extension}`, `lib/b.${extension}`, "c.json"].map(here.path));
    codes.push(plan.steps[0].code);
  }
  expect(new Set(codes).size).toBe(4);
  const onWindows = Object.entries(files(200, 20, 2)).map(([name, text]) => [
    name,
    `\ufeff${text.replaceAll("\n", "\r\n")}`,
  ]);
  expect((await lab([`p.${extension}`], Object.fromEntries(onWindows)).load()).steps[0].code).toBe(codes[3]);
});

test("a file imported only later counts as code, and runs as it was when the plan was loaded", async () => {
  const here = lab(["./p.ts"], {
    "p.ts": gain("{}", 'export const later = async () => (await import("./later")).value;'),
    "later.ts": "export const value = 1;",
  });
  const before = await here.load();
  here.write("later.ts", "export const value = 2;");
  const after = await here.load();
  expect(after.steps[0].code).not.toBe(before.steps[0].code);
  expect([await before.exports.get("later").value(), await after.exports.get("later").value()]).toEqual([1, 2]);
});

test("CommonJS and import cycles load", async () => {
  const { folder } = project({
    "a.ts": 'import { b } from "./b.js"; export function a() { return 1; } export const sum = b();',
    "b.ts": 'import { a } from "./a.js"; import c from "./c.cjs"; export const b = () => a() + c.value;',
    "c.cjs": 'module.exports = { value: require("./d.cjs") + require("mafw").param(0).schema.parse(undefined) };',
    "d.cjs": "module.exports = 4;",
  });
  expect((await loadExports([{ specifier: "./a.ts", folder, at: {} }])).get("sum").value).toBe(5);
});

test("a version stands for its own class's code only", async () => {
  const source = (version: number, remark: string) => `import { Processor } from "mafw"; // ${remark}
    export class Base extends Processor.with({ version: ${version} }) {}
    export class Plain extends Base {}
    export class Extended extends Base.with({ description: "x" }) {}
    export class Own extends Base.with({ version: "own" }) {}`;
  const codes = async (version: number, remark: string) =>
    (await lab(["./p.ts"], { "p.ts": source(version, remark) }, ["Base", "Plain", "Extended", "Own"]).load()).steps.map(
      ({ code }) => code,
    );
  const [first, edited] = [await codes(1, "a"), await codes(1, "b")];
  expect(first).toEqual(["1", expect.stringMatching(/^\w{16}\+1$/), first[1], "own+1"]);
  expect(edited.map((code, at) => code === first[at])).toEqual([true, false, false, true]);
  expect((await codes(2, "a"))[3]).toBe("own+2");
});

test("installed packages are found by name and through package.json, and share the running mafw", async () => {
  const manifest = (name: string, more = {}) =>
    JSON.stringify({ name, type: "module", exports: { import: "./main.js" }, ...more });
  const { steps, files } = await lab(
    ["named"],
    {
      "package.json": JSON.stringify({
        dependencies: { found: "1", helper: "1", absent: "1" },
        mafw: { plugins: ["./own.ts"] },
      }),
      "own.ts": 'import { Gain } from "found"; export { Gain }; export class Own extends Gain {}',
      "node_modules/found/package.json": manifest("found", { mafw: { plugins: ["./main.js"] } }),
      "node_modules/found/main.js": gain("{ parameters: { by: param(three) } }", 'import three from "helper";'),
      "node_modules/helper/package.json": manifest("helper"),
      "node_modules/helper/main.js": "export default 3;",
      "node_modules/named/package.json": manifest("named"),
      "node_modules/named/main.js": gain().replace("Gain", "Named"),
    },
    ["Gain", "Own", "Named"],
  ).load();
  expect(steps.map(({ params }) => params.by)).toEqual([3, 3, undefined]);
  expect(files.filter((file) => file.includes("helper"))).toEqual([]);
});

test("clashes name both sides", async () => {
  const model = (name: string) =>
    `import { defineModel, field } from "mafw"; export const M = defineModel("${name}", { x: field.real() }, { table: "t" });`;
  const here = lab(["./a.ts", "./b.ts", "./c.ts"], {
    "a.ts": gain("{}", model("A")),
    "b.ts": gain("{}", model("B")),
    "c.ts": gain().replace("Gain", "Smooth"),
  });
  expect(await here.mistakes()).toEqual([
    'lab.toml:1:21: Two processors are called "Gain": one in ./a.ts and one in ./b.ts. Rename one of them.',
    'lab.toml:1:21: Two models define "t": one in ./a.ts and one in ./b.ts. Rename one of them.',
    'lab.toml:1:30: Two processors are called "Smooth": a built-in one and one in ./c.ts. Rename one of them.',
  ]);
});

test.each([
  ["bad syntax", "type A = 1;\n\nconst = 2;", /^lib.ts:3:7: Syntax error: Unexpected token/],
  ["an exception", "interface A {\n a: 1 }\nnull.x;", /^lib.ts:3: The plugin fails to load: Cannot read/],
  ["a missing file", '\nimport "./gone.js";', /^lib.ts:2: The import ".\/gone.js" cannot be found/],
  ["a missing package", '\nimport x from "left-out";\nx();', /^lib.ts:2: .*"left-out" cannot be found.*npm install/],
  [
    "a misspelt import",
    'import { Procesor } from "mafw";\nclass A extends Procesor {}',
    /^lib.ts:2: .*Did you mean "Processor"/,
  ],
  [
    "a misspelt spec",
    'import { Processor } from "mafw";\nProcessor.with({ foreach: "x" });',
    /^lib.ts:2: .*Did you mean "forEach"/,
  ],
  ["bad JSON", 'import "./bad.json";', /^bad.json:2: This is not valid JSON/],
  ["a thrown text", 'throw "no licence";', /^p.ts: The plugin fails to load: no licence/],
])("%s is the one mistake, with its place", async (_, source, expected) => {
  const here = lab(["./p.ts"], { "p.ts": gain("{}", 'import "./lib.js";'), "lib.ts": source, "bad.json": "{\n,}" });
  expect(await here.mistakes()).toEqual([expect.stringMatching(expected)]);
  here.write("lib.ts", "");
  expect((await here.load()).steps).toHaveLength(1);
});

test("a plugin that is not there is placed in the steering file, and found once it is", async () => {
  const here = lab(["./procesors.ts", "mafw-none", "old.py"], { "processors.ts": gain() });
  expect(await here.mistakes()).toEqual([
    'lab.toml:1:12: The plugin "./procesors.ts" cannot be found. Did you mean "processors.ts"?',
    expect.stringContaining("npm install mafw-none"),
    expect.stringContaining("Command"),
  ]);
  here.write("procesors.ts", gain());
  expect(await here.mistakes()).toHaveLength(2);
});
