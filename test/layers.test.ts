import { existsSync, readdirSync, readFileSync } from "node:fs";
import { dirname, join, relative, resolve } from "node:path";
import { expect, test } from "vitest";
import { inlined } from "../scripts/bundle.mjs";
import { projectRoot } from "./support/lab.js";

const src = join(projectRoot, "src");
const files = (readdirSync(src, { recursive: true }) as string[]).filter((name) => name.endsWith(".ts"));
const imports = files.flatMap((from) =>
  [
    ...readFileSync(join(src, from), "utf8").matchAll(
      /^(?!\s*\*).*?(?:from |import\(|import |require\)?\(|import\.meta\.url\)(?:\.resolve)?\()["`]([^"`]+)["`]/gm,
    ),
  ].map(([, to]) => ({ from, to })),
);
const folderOf = (file: string) => file.split("/")[0].replace(".js", ".ts");
const local = imports
  .filter(({ to }) => to.startsWith(".") && to.endsWith(".js"))
  .map(({ from, to }) => ({ from, to: relative(src, resolve(src, dirname(from), to)) }));

/** The rows of the table in the architecture page, top first. */
const layers = readFileSync(join(projectRoot, "docs/architecture.md"), "utf8")
  .split("## Layers")[1]
  .split("\n")
  .filter((line) => line.startsWith("| `"))
  .map((line) => [...line.split("|")[1].matchAll(/`([^`/]+)/g)].map(([, name]) => name));
const layerOf = (file: string) => layers.findIndex((names) => names.includes(folderOf(file)));

test("every folder has a layer, and none imports from a layer above its own", () => {
  expect(local.length).toBeGreaterThan(files.length);
  expect(files.filter((file) => layerOf(file) < 0)).toEqual([]);
  expect(local.filter(({ from, to }) => layerOf(to) < layerOf(from))).toEqual([]);
});

// The linter looks for cycles between files.
test("no two folders import each other", () => {
  const pairs = new Set(local.map(({ from, to }) => `${folderOf(from)} ${folderOf(to)}`));
  const mutual = [...pairs].map((pair) => pair.split(" ")).filter(([a, b]) => a < b && pairs.has(`${b} ${a}`));
  expect(mutual).toEqual([]);
});

test("the dependencies are the packages that the source uses and the bundle does not hold", () => {
  const { dependencies } = JSON.parse(readFileSync(join(projectRoot, "package.json"), "utf8"));
  const installed = ({ to }) => existsSync(join(projectRoot, "node_modules", to.split("/")[0]));
  const packages = imports
    .filter(({ to }) => /^[@a-z]/.test(to))
    .filter(installed)
    .map(({ to }) => to.match(/^(@[^/]+\/)?[^/]+/)?.[0]);
  // Plugins need the types of these two.
  const needed = packages.filter((name) => ["zod", "kysely"].includes(name) || !inlined.includes(name));
  expect([...new Set(needed)].sort()).toEqual(Object.keys(dependencies).sort());
});
