import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import Sqlite from "better-sqlite3";
import { parse, stringify } from "smol-toml";
import { expect, onTestFinished, test, vi } from "vitest";
import { FilenameParser } from "../../src/library/filename-parser.js";
import { builtIns } from "../../src/library/index.js";
import { loadPlan } from "../../src/steering/load-plan.js";
import { parseMarks } from "../../src/steering/marks-text.js";
import { isInstalled } from "../support/databases.js";
import { Folder } from "../support/folder.js";
import { projectRoot } from "../support/lab.js";
import { catalog } from "../support/project.js";
import { QuickLab } from "../support/quick-lab.js";
import { blocks, blocksIn, filesOf, pages, walkthroughs } from "./manual.js";

const hasPython = isInstalled("python3");
const rule = (name: string) => readFileSync(join(projectRoot, "rules/project-folders", name), "utf8");

/** What the pages' steering files name without showing it. */
const props = {
  "cfood.yml": rule("cfood.yml"),
  "identifiables.yml": rule("identifiables.yml"),
  "processors.ts": "export const mine = 1;",
  "node_modules/some-package/index.js": "exports.theirs = 1;",
  "node_modules/some-package/package.json": '{ "name": "some-package" }',
  "raw/run.json": "2",
  "raw/DONE": "3",
};

/** The required keys that a fragment may leave out. */
const required = {
  Importer: { input_folder: "raw" },
  TableReader: { for_each: "input_file", table: "reading" },
  Command: { run: ["true"] },
  "Fit#peak": { for_each: "input_file", x: "x", y: "y", model: "line", table: "peak" },
  DBConfiguration: { URL: "postgresql:///lab" },
};

const processors = { ...builtIns, ...catalog };

function completed(fragment) {
  const tables = Object.keys(fragment).filter((name) => name.split("#")[0] in processors);
  const filled = Object.keys(required)
    .filter((name) => name in fragment)
    .map((name) => [name, { ...required[name], ...fragment[name] }]);
  return stringify({ processors_to_run: tables, ...fragment, ...Object.fromEntries(filled) });
}

test("no block escapes these tests", () => {
  // docs-text.test.ts has the shell's.
  const tested = ["toml", "ts", "yaml", "python", "json", "sql", "sh"];
  const isPlainText = ({ language, text }) => language === "text" && !/^(\[.+\]$|\w+ = |import )/m.test(text);
  const isFollowed = ({ page, language }) => walkthroughs.includes(page) && ["csv", "diff"].includes(language);
  const isCode = (block) => block.language !== "mermaid" && !isPlainText(block) && !isFollowed(block);
  expect(blocks.filter((block) => !tested.includes(block.language) && isCode(block))).toEqual([]);
  expect(tested.filter((language) => blocksIn(language).length === 0)).toEqual([]);
  expect(pages.filter(({ prose }) => /```|~~~/.test(prose)).map(({ name }) => name)).toEqual([]);
});

for (const { page, place, text } of blocksIn("toml").filter(({ page }) => !walkthroughs.includes(page))) {
  if (/^elements = /m.test(text)) {
    test(`${place} is a filename parser`, () => {
      const { elements } = new FilenameParser(new Folder({ "names.toml": text }).path("names.toml"));
      expect(elements.map(({ name }) => name)).toEqual(parse(text).elements);
    });
  } else if (/^marks = \[/m.test(text)) {
    test(`${place} is a marks file`, () => expect(parseMarks(text, place)).not.toEqual([]));
  } else if (/^processors_to_run/m.test(text) && !/^\[(DBConfiguration|Volumes)|^__remote__/m.test(text)) {
    test.skipIf(text.includes("python3") && !hasPython)(`${place} runs`, async () => {
      const data = text.includes("ahaccu") ? "AhAccu\n0\n-1.5\n" : "1.5\n";
      const lab = await QuickLab.open({ ...props, ...filesOf(page), "raw/run.csv": data, "lab.toml": text });
      const { code, problems, processors } = await lab.sync();
      expect({ code, problems }).toEqual({ code: 0, problems: [] });
      expect(Object.entries(processors).filter(([, { processed }]) => processed === 0)).toEqual([]);
    });
  } else {
    // Only loaded, since it may name a server or a mount that stands for the reader's own.
    test(`${place} has no mistake, once completed`, async () => {
      onTestFinished(() => void vi.unstubAllEnvs());
      for (const [name] of text.matchAll(/(?<=\$\{)\w+(?=\})|(?<=")[A-Z]+_[A-Z_]+(?=")/g))
        vi.stubEnv(name, "x".repeat(16));
      const project = new Folder({ ...props, ...filesOf(page), "lab.toml": completed(parse(text)) });
      expect((await loadPlan({ file: project.path("lab.toml") }, processors)).warnings).toEqual([]);
    });
  }
}

test.for(blocksIn("ts"))("$place loads as a plugin", async ({ page, file }) => {
  const lab = await QuickLab.open(filesOf(page));
  expect(await lab.mafw("list", "--plugin", `./${file}`)).toMatchObject({ code: 0, stderr: "" });
});

test.for(blocksIn("yaml"))("$place is read by the crawler", async ({ page, text, file }) => {
  const root = "metadata: { crawler-version: 0.11.0 }\nRoot:\n  type: Directory\n  match: (?P<text>.*)\n";
  const flag = /_properties:/.test(text) ? "--data-model" : /^\w+: \[/.test(text) ? "--load-identifiables" : undefined;
  const rest = flag ? "" : text.startsWith("transform:") ? text.replace(/^(?=.)/gm, "  ") : text;
  const cfood = text.includes("crawler-version") ? text : root + rest;
  const lab = await QuickLab.open({
    ...filesOf(page),
    "cfood.yml": cfood,
    "data/run1/README.md": "---\ntemperature: 4.2 K\n---\n",
  });
  const plugins = blocksIn("ts").flatMap((block) => (block.page === page ? ["--plugin", `./${block.file}`] : []));
  const result = await lab.mafw("crawl", "cfood.yml", "data", ...plugins, ...(flag ? [flag, file] : []));
  expect(result).toMatchObject({ code: 0, stderr: "" });
});

test.skipIf(!hasPython).for(blocksIn("python"))("$place is Python", ({ text }) => {
  const compile = () =>
    execFileSync("python3", ["-c", "import ast, sys; ast.parse(sys.stdin.read())"], { input: text });
  expect(compile).not.toThrow();
});

test.for(blocksIn("json"))("$place is JSON", ({ text }) => {
  expect(() => JSON.parse(text)).not.toThrow();
});

test.for(blocksIn("sql"))("$place is SQL that lacks only its tables", ({ text }) => {
  const db = new Sqlite(":memory:");
  onTestFinished(() => void db.close());
  expect(() => db.prepare(text)).toThrow("no such table");
});
