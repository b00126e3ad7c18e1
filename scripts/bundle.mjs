// Node spends about a millisecond on each module, in the command and again in each thread. Bundling takes the start
// from some 300 modules to a few chunks.
import { cpSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join, relative, resolve, sep } from "node:path";
import { rolldown } from "rolldown";

/**
 * The libraries that most runs load or that are slow to, with all that they import. The others are loaded when they are
 * used, from node_modules.
 */
export const inlined = [
  "commander",
  "d3-color",
  "kysely",
  "log-update",
  "ml-levenberg-marquardt",
  "p-queue",
  "picomatch",
  "smol-toml",
  "vega",
  "vega-lite",
  "vega-scale",
  "vega-statistics",
  "xxhash-wasm",
  "zod",
];

/** Each of these chunks holds some modules and all that they import, unless an earlier chunk has it. */
const chunks = {
  // All that runs before the restart under `ulimit -v`, which must not load WebAssembly.
  start: /build.(cli.(exit|failure|limited-start|options)|init.project-folder)\.js$/,
  sources: /build.sources.observer\.js$/,
  // All that a dashboard's reader needs, which then starts without the plan and the engine.
  database: /build.(db.dialects.sqlite.connection|dashboard.reader.questions)\.js$/,
  plan: /build.(service.config.plans|executors.pool.serve-thread|library.(importer|table-reader|query|plotter))\.js$/,
  engine: /build.cli.(sync|json-log)\.js$/,
};

/** How the source refers to a thread's entry or to a static file. */
const fileReference = /new URL\(\s*"(\.[^"]+)",\s*import\.meta\.url\s*,?\s*\)/g;

/** Changes to modules, by the end of their paths. A chunk cannot wait while it loads, and English is all that zod needs. */
const patches = [
  [/zod.v4.locales.index\.js$/, /.*/s, 'export { default as en } from "./en.js";'],
  [/xxhash-wasm\.js$/, "async function", "function"],
  [
    /xxhash-wasm\.js$/,
    /\(await WebAssembly\.instantiate\((\w+)\)\)\.instance/,
    "new WebAssembly.Instance(new WebAssembly.Module($1))",
  ],
  [/build.util.checksum\.js$/, "await xxhash()", "xxhash()"],
  [/vega-canvas\.node\.js$/, /await import\(["']canvas["']\)/, "null"],
];

export async function bundle(root) {
  const [src, build, dist] = ["src", "build", "dist"].map((folder) => join(root, folder));
  const inBuild = (from, path) => relative(build, resolve(dirname(from), path)).replaceAll(sep, "/");
  const modules = readdirSync(build, { recursive: true }).filter((name) => name.endsWith(".js"));
  const referred = modules.flatMap((name) =>
    [...readFileSync(join(build, name), "utf8").matchAll(fileReference)].map(([, path]) =>
      inBuild(join(build, name), path),
    ),
  );
  for (const name of referred.filter((path) => !path.endsWith(".js")))
    cpSync(join(src, name), join(dist, name), { recursive: true });

  const entries = new Set(["index.js", "cli/main.js", ...referred.filter((path) => path.endsWith(".js"))]);
  const bundler = await rolldown({
    input: Object.fromEntries([...entries].map((name) => [name.slice(0, -3).replaceAll("/", "-"), join(build, name)])),
    platform: "node",
    checks: { ineffectiveDynamicImport: false, pluginTimings: false },
    external: (id, importer) =>
      /^[@\w]/.test(id) && !/^\w:[\\/]/.test(id) && importer?.startsWith(build) && !inlined.includes(id.split("/")[0]),
    plugins: [
      { name: "patches", transform: patch },
      {
        name: "file-references",
        transform: (code, id) =>
          id.startsWith(build)
            ? code.replace(fileReference, (_, path) => `new URL("../${stubOf(inBuild(id, path))}", import.meta.url)`)
            : null,
      },
    ],
  });
  const groups = Object.entries(chunks).map(([name, test], at) => ({ name, test, priority: 9 - at }));
  // Processors are known by their class names.
  const { output } = await bundler.write({
    dir: join(dist, "chunks"),
    format: "cjs",
    entryFileNames: "[name]-[hash].cjs",
    chunkFileNames: "[name]-[hash].cjs",
    keepNames: true,
    comments: false,
    codeSplitting: { groups },
  });
  await bundler.close();
  for (const { isEntry, facadeModuleId, fileName, exports } of output)
    if (isEntry) writeStub(dist, inBuild(facadeModuleId, facadeModuleId), fileName, exports);
  await bundleAlone(join(build, "util/compile-cache.js"), "node", {
    file: join(dist, "compile-cache.cjs"),
    format: "cjs",
  });
  const page = await bundlePage(join(src, "dashboard/page"), join(dist, "dashboard/static"));
  copyDeclarations(build, dist);
  const packages = [...output, ...page].flatMap(({ moduleIds = [] }) =>
    moduleIds.flatMap((id) => /^.*node_modules.(@[^\\/]+.)?[^\\/]+/.exec(id)?.[0] ?? []),
  );
  writeFileSync(join(dist, "LICENSES.txt"), [...new Set(packages)].sort().map(licenceOf).join("\n\n"));
}

function patch(code, id) {
  let patched = null;
  for (const [, from, to] of patches.filter(([path]) => path.test(id))) {
    const before = patched ?? code;
    patched = before.replace(from, to);
    if (patched === before) throw new Error(`${id} no longer holds ${from}.`);
  }
  return patched;
}

/** Only the public API is an ES module: their loader would add 15 ms to each start. */
const stubOf = (entry) => (entry === "index.js" ? entry : entry.replace(/\.js$/, ".cjs"));

/** The small file by which an entry is started. */
function writeStub(dist, entry, chunk, exports) {
  const up = "../".repeat(entry.split("/").length - 1);
  const text =
    entry === "index.js"
      ? `import { createRequire } from "node:module";
const require = createRequire(import.meta.url);
export const { ${exports.join(", ")} } = require("./chunks/${chunk}");
`
      : `#!/usr/bin/env node
require("${up}compile-cache.cjs");
require("${up}chunks/${chunk}");
`;
  mkdirSync(dirname(join(dist, entry)), { recursive: true });
  writeFileSync(join(dist, stubOf(entry)), text, { mode: entry === "cli/main.js" ? 0o755 : 0o644 });
}

async function bundleAlone(input, platform, output) {
  const bundler = await rolldown({ input, platform });
  const written = await bundler.write({ ...output, comments: false });
  await bundler.close();
  return written.output;
}

/** One script and one style sheet. Each part's styles lie beside it, and follow base.css. */
function bundlePage(from, to) {
  const sheets = readdirSync(from, { recursive: true }).filter((name) => name.endsWith(".css"));
  const styles = [...new Set(["base.css", ...sheets.sort()])].map((name) => readFileSync(join(from, name), "utf8"));
  writeFileSync(join(to, "page.css"), styles.join("\n"));
  return bundleAlone(join(from, "main.tsx"), "browser", { file: join(to, "page.js") });
}

/** Only those that the public API leads to. */
function copyDeclarations(build, dist) {
  const names = new Set(["index.d.ts"]);
  for (const name of names) {
    cpSync(join(build, name), join(dist, name));
    for (const [, path] of readFileSync(join(build, name), "utf8").matchAll(/(?:from |import\(?\s?)"(\.[^"]+)\.js"/g))
      names.add(join(dirname(name), `${path}.d.ts`));
  }
}

function licenceOf(folder) {
  const { name, license } = JSON.parse(readFileSync(join(folder, "package.json"), "utf8"));
  const file = readdirSync(folder).find((candidate) => /^licen[cs]e/i.test(candidate));
  return `Bundled: ${name}\n\n${file ? readFileSync(join(folder, file), "utf8") : license}`;
}
