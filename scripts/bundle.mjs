// Node spends about a millisecond on each module, in the command and again in each thread. Bundling takes the start
// from some 300 modules to a dozen.
import { cpSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join, relative, resolve, sep } from "node:path";
import { rolldown } from "rolldown";

/**
 * The libraries that every run loads; the others are loaded when they are used, from node_modules. Of these, users
 * install only zod, for its types and for plugins that import it.
 */
export const inlined = [
  "commander",
  "eventemitter3",
  "p-queue",
  "p-timeout",
  "picomatch",
  "smol-toml",
  "xxhash-wasm",
  "zod",
];

/** Each of these chunks holds some modules and all that they import, unless an earlier chunk has it. */
const chunks = {
  start: /build.cli.(failure|options)\.js$/,
  sources: /build.sources.observer\.js$/,
  plan: /build.(service.plans|executors.serve-thread|db.dialects.sqlite.connection|library.(importer|table-reader|query|plotter))\.js$/,
  engine: /build.cli.(sync|json-log)\.js$/,
};

/** How the source refers to a thread's entry or to a static file. */
const fileReference = /new URL\(\s*"(\.[^"]+)",\s*import\.meta\.url\s*,?\s*\)/g;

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
    input: Object.fromEntries([...entries].map((name) => [name.slice(0, -3), join(build, name)])),
    platform: "node",
    checks: { ineffectiveDynamicImport: false, pluginTimings: false },
    external: (id) => /^[@\w]/.test(id) && !/^\w:[\\/]/.test(id) && !inlined.includes(id.split("/")[0]),
    plugins: [
      {
        name: "only-english-zod",
        load: (id) => (/zod.v4.locales.index\.js$/.test(id) ? 'export { default as en } from "./en.js";' : null),
      },
      {
        name: "file-references",
        transform: (code, id) =>
          id.startsWith(build)
            ? code.replace(fileReference, (_, path) => `new URL("<dist>/${inBuild(id, path)}", import.meta.url)`)
            : null,
        renderChunk: (code, { fileName }) =>
          code.replaceAll("<dist>/", "../".repeat(fileName.split("/").length - 1) || "./"),
      },
    ],
  });
  const groups = Object.entries(chunks).map(([name, test], at) => ({ name, test, priority: 9 - at }));
  // Processors are known by their class names.
  await bundler.write({
    dir: dist,
    chunkFileNames: "chunks/[name]-[hash].js",
    keepNames: true,
    comments: false,
    codeSplitting: { groups },
  });
  await bundler.close();
  const page = await rolldown({ input: join(src, "dashboard/page/main.ts"), platform: "browser" });
  await page.write({ file: join(dist, "dashboard/static/page.js"), comments: false });
  await page.close();
  copyDeclarations(build, dist);
  writeFileSync(
    join(dist, "LICENSES.txt"),
    inlined.map((name) => licenceOf(join(root, "node_modules", name), name)).join("\n\n"),
  );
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

function licenceOf(folder, name) {
  const file = readdirSync(folder).find((candidate) => /^licen[cs]e/i.test(candidate));
  return `Bundled: ${name}\n\n${readFileSync(join(folder, file), "utf8")}`;
}
