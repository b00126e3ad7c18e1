import { existsSync, readdirSync, readFileSync } from "node:fs";
import { dirname, join, relative, resolve } from "node:path";
import { expect, test } from "vitest";
import { inlined } from "../scripts/bundle.mjs";
import { projectRoot } from "./support/lab.js";

const src = join(projectRoot, "src");
const files = (readdirSync(src, { recursive: true }) as string[]).filter((name) => /\.tsx?$/.test(name));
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

/** The rows of a table of folders in the architecture page, top first. */
const layersUnder = (heading: string) =>
  readFileSync(join(projectRoot, "docs/architecture.md"), "utf8")
    .split(`# ${heading}\n`)[1]
    .split("\n#")[0]
    .split("\n")
    .filter((line) => line.startsWith("| `"))
    .map((line) => [...line.split("|")[1].matchAll(/`([^`/]+)/g)].map(([, name]) => name));

test.each([
  ["", "Layers"],
  ["engine/", "Layers of the engine"],
])("in src/%s, every folder has a layer, and none imports from a layer above its own", (root, heading) => {
  const layers = layersUnder(heading);
  const layerOf = (file: string) => layers.findIndex((names) => names.includes(folderOf(file.slice(root.length))));
  const inside = local.filter(({ from, to }) => from.startsWith(root) && to.startsWith(root));
  expect(inside.length).toBeGreaterThan(100);
  expect(files.filter((file) => file.startsWith(root) && layerOf(file) < 0)).toEqual([]);
  expect(inside.filter(({ from, to }) => layerOf(to) < layerOf(from))).toEqual([]);
});

/** One cycle for each import that closes one. */
function cyclesIn(edges: { from: string; to: string }[]) {
  const cycles: string[] = [];
  const finished = new Set<string>();
  const visit = (node: string, path: string[]) => {
    if (path.includes(node)) cycles.push([...path.slice(path.indexOf(node)), node].join(" > "));
    if (path.includes(node) || finished.has(node)) return;
    for (const to of new Set(edges.filter(({ from }) => from === node).map(({ to }) => to))) visit(to, [...path, node]);
    finished.add(node);
  };
  for (const { from } of edges) visit(from, []);
  return cycles;
}

test("no files import each other in a cycle, not even for types", () => {
  const edges = local.map(({ from, to }) => ({ from: from.replace(/x$/, ""), to: to.replace(/\.js$/, ".ts") }));
  expect(cyclesIn(edges)).toEqual([]);
  expect(cyclesIn([...edges, { from: "util/errors.ts", to: "engine/engine.ts" }])).not.toEqual([]);
});

test.each(["", "engine/", "service/", "executors/"])("the folders of src/%s import each other one way", (root) => {
  const edges = local
    .filter(({ from, to }) => from.startsWith(root) && to.startsWith(root))
    .map(({ from, to }) => ({ from: folderOf(from.slice(root.length)), to: folderOf(to.slice(root.length)) }));
  expect(cyclesIn(edges.filter(({ from, to }) => from !== to))).toEqual([]);
});

test("the dependencies are the packages that the source uses and the bundle does not hold", () => {
  const { dependencies } = JSON.parse(readFileSync(join(projectRoot, "package.json"), "utf8"));
  const installed = ({ to }) => existsSync(join(projectRoot, "node_modules", to.split("/")[0]));
  const packages = imports
    // The page is bundled with all that it imports.
    .filter(({ from, to }) => /^[@a-z]/.test(to) && !from.startsWith("dashboard/page/"))
    .filter(installed)
    .map(({ to }) => to.match(/^(@[^/]+\/)?[^/]+/)?.[0]);
  // Plugins need the types of these two.
  const needed = packages.filter((name) => ["zod", "kysely"].includes(name) || !inlined.includes(name));
  expect([...new Set(needed)].sort()).toEqual(Object.keys(dependencies).sort());
});
