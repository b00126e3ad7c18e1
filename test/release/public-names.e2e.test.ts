import { readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { parseAst } from "rolldown/parseAst";
import { expect, test } from "vitest";
import { program } from "../../src/cli/program.js";
import { projectRoot } from "../support/lab.js";

const read = (name: string) => readFileSync(join(projectRoot, name), "utf8");

/** What a declaration file exports, by name. */
function exportsOf(file: string) {
  const found = new Map();
  for (const { type, source, specifiers, declaration } of parseAst(read(file), { lang: "dts" }).body) {
    if (!type.startsWith("Export")) continue;
    for (const node of declaration?.declarations ?? (declaration ? [declaration] : [])) found.set(node.id.name, node);
    const isLocal = source?.value.startsWith(".");
    const behind = isLocal ? exportsOf(join(dirname(file), source.value.replace(/js$/, "d.ts"))) : new Map();
    if (type === "ExportAllDeclaration") for (const [name, node] of behind) found.set(name, node);
    for (const { local, exported } of specifiers ?? []) found.set(exported.name, behind.get(local.name));
  }
  return found;
}

function apiNames() {
  return [...exportsOf("dist/index.d.ts")].flatMap(([name, node]) => {
    const members = node?.body?.body ?? node?.id.typeAnnotation?.typeAnnotation.members ?? [];
    const visible = members.filter(
      ({ key, accessibility }) => key?.type === "Identifier" && accessibility !== "private",
    );
    return [name, ...visible.map(({ key }) => `${name}.${key.name}`)];
  });
}

/** The keys of a JSON Schema at every depth, and the words that they may be set to. */
function keysOf(schema, path: string) {
  const inner = [...(schema.anyOf ?? []), schema.additionalProperties, schema.items].filter(Boolean);
  return [
    ...(schema.enum ?? []).map((word) => `${path} = ${word}`),
    ...inner.flatMap((part) => keysOf(part, path)),
    ...Object.entries(schema.properties ?? {}).flatMap(([key, part]) => {
      const below = path ? `${path}.${key}` : key;
      return [below, ...keysOf(part, below)];
    }),
  ];
}

function steeringNames() {
  const { properties, definitions } = JSON.parse(read("dist/steering.schema.json"));
  const own = Object.keys(properties).flatMap((name) => keysOf(definitions[`processor-${name}`] ?? {}, name));
  // Every processor has the same reserved keys.
  return [...keysOf({ properties }, ""), ...own.map((key) => key.replace(/^\w+(\.(__\w+__|Filter))$/, "*$1"))];
}

function commandNames(command, above = "") {
  const name = `${above}${command.name()}`;
  const flags = command.options.flatMap(({ short, long, argChoices = [] }) => [
    ...[short, long].filter(Boolean),
    ...argChoices.map((word) => `${long} ${word}`),
  ]);
  return [
    name,
    ...flags.map((flag) => `${name} ${flag}`),
    ...command.commands.flatMap((inner) => commandNames(inner, `${name} `)),
  ];
}

const matches = (file: string, pattern: RegExp) => [...read(file).matchAll(pattern)].map(([, name]) => name);

// `vitest run public-names -u` adds new names to the list. Nothing takes one off it.
test("every name that was ever public still is, and every public name is on the list", async () => {
  const present = Object.entries({
    api: apiNames(),
    steering: steeringNames(),
    command: commandNames(program),
    route: matches("src/dashboard/routes.ts", /(?:case |\[)"(\/[^"]*)"/g),
    metric: matches("src/dashboard/metrics.ts", /"((?:mafw|process)_\w+)"/g),
  }).flatMap(([kind, names]) => names.map((name) => `${kind} ${name}`));
  const listed = read("test/release/public-names.txt").split(/\r?\n/).filter(Boolean);
  expect(listed.filter((name) => !present.includes(name))).toEqual([]);
  await expect(`${[...new Set(present)].sort().join("\n")}\n`).toMatchFileSnapshot("public-names.txt");
});
