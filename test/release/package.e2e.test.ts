import { execSync } from "node:child_process";
import { cpSync, readFileSync } from "node:fs";
import { isBuiltin } from "node:module";
import { join } from "node:path";
import { subset } from "semver";
import { expect, test } from "vitest";
import { Folder } from "../support/folder.js";
import { projectRoot } from "../support/lab.js";

const read = (name: string) => readFileSync(join(projectRoot, name), "utf8");
const manifest = JSON.parse(read("package.json"));
const installed = Object.entries(JSON.parse(read("package-lock.json")).packages).filter(
  ([path, { dev }]) => path !== "" && !dev,
);

test("every dependency runs on every Node version that the package declares", () => {
  const declaring = installed.filter(([, { engines }]) => engines?.node);
  expect(declaring.length).toBeGreaterThan(10);
  expect(declaring.filter(([, { engines }]) => !subset(manifest.engines.node, engines.node))).toEqual([]);
});

test("the install scripts that are allowed are those that run", () => {
  const scripted = installed.filter(([, { hasInstallScript }]) => hasInstallScript);
  expect(scripted.map(([path]) => path.split("node_modules/").at(-1))).toEqual(Object.keys(manifest.allowScripts));
});

test("the package holds what users need, and imports only its dependencies", () => {
  // A copy without scripts, since packing would rebuild dist/ under the other tests.
  const copy = new Folder({ "package.json": JSON.stringify({ ...manifest, scripts: {} }) });
  for (const name of [...manifest.files, "README.md", "LICENSE"])
    cpSync(join(projectRoot, name), copy.path(name), { recursive: true });
  const packed = execSync("npm pack --dry-run --json --offline", { cwd: copy.folder, encoding: "utf8" });
  const files = Object.values(JSON.parse(packed))[0].files.map(({ path }) => path);

  const wanted = [
    manifest.bin.mafw,
    "dist/index.js",
    "dist/index.d.ts",
    "dist/steering.schema.json",
    "dist/LICENSES.txt",
  ];
  expect(files).toEqual(expect.arrayContaining([...wanted, "rules/sidecars/cfood.yml", "systemd/mafw@.service"]));
  const kinds = [
    /^(package\.json|README\.md|LICENSE)$/,
    /^dist\/.*\.(c?js|d\.ts)$/,
    /^dist\/(steering\.schema\.json|LICENSES\.txt|dashboard\/static\/.*)$/,
    /^rules\/.*\.(yml|toml|md)$/,
    /^systemd\/.*\.(service|timer)$/,
  ];
  expect(files.filter((path) => !kinds.some((kind) => kind.test(path)))).toEqual([]);
  expect(files.filter((path) => /^dist\/(cli|engine|service)\/.*\.d\.ts$/.test(path))).toEqual([]);

  const imported = files
    .filter((path) => /\.(c?js|ts)$/.test(path))
    .flatMap((path) => [
      ...copy
        .read(path)
        .matchAll(/(?:^(?:import|export) .*from |\b(?:import|importModule|require)\()"((?:@[\w-]+\/)?\w[^"/]*)/gm),
    ])
    .map(([, name]) => name)
    // The plugin that `mafw init` writes imports the package itself.
    .filter((name) => !isBuiltin(name) && name !== manifest.name);
  expect(imported).toContain("better-sqlite3");
  expect(imported.filter((name) => !(name in manifest.dependencies))).toEqual([]);
});
