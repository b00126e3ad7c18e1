// Makes docs/gallery.md and its pictures, by running the built command on docs/gallery/plots.toml.
import { execFileSync } from "node:child_process";
import { copyFileSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { tables, toCsv } from "./gallery-data.mjs";

const root = fileURLToPath(new URL("..", import.meta.url));
const plots = readFileSync(join(root, "docs/gallery/plots.toml"), "utf8");
const entries = [...plots.matchAll(/^# (.*)\n(\["Plotter#(\w+)"\]\n(?:.+\n)+)/gm)].map(([, heading, toml, id]) => ({
  heading,
  toml,
  id,
}));

const readers = Object.keys(tables).map(
  (name) => `
["Importer#${name}"]
input_folder = "raw"
pattern = "${name}.csv"
table = "${name}_file"

["TableReader#${name}"]
for_each = "${name}_file"
table = "${name}"
`,
);
const steps = [
  ...Object.keys(tables).flatMap((name) => [`Importer#${name}`, `TableReader#${name}`]),
  ...entries.map(({ id }) => `Plotter#${id}`),
];

const folder = mkdtempSync(join(tmpdir(), "mafw-gallery-"));
try {
  mkdirSync(join(folder, "raw"));
  for (const [name, table] of Object.entries(tables)) writeFileSync(join(folder, "raw", `${name}.csv`), toCsv(table));
  const steering = `processors_to_run = ${JSON.stringify(steps)}\n${readers.join("")}\n[Plotter]\nscale = 1\n\n${plots}`;
  writeFileSync(join(folder, "gallery.toml"), steering);
  execFileSync(process.execPath, [join(root, "dist/cli/main.cjs"), "sync", join(folder, "gallery.toml")], {
    stdio: "inherit",
  });
  for (const { id } of entries)
    copyFileSync(join(folder, `Plotter_${id}.png`), join(root, "docs/gallery", `${id}.png`));
} finally {
  rmSync(folder, { recursive: true });
}

const sections = entries.map(
  ({ heading, toml, id }) => `## ${heading}\n\n![${heading}](gallery/${id}.png)\n\n\`\`\`toml\n${toml}\`\`\`\n`,
);
const introduction = `# Gallery

Every kind of plot, each with the fragment of a steering file that draws it. The data is simulated, and the axis titles
come from its headers and units. [Plots](plots.md) explains the keys.

\`npm run build && node scripts/gallery.mjs\` makes this page from [gallery/plots.toml](gallery/plots.toml).
`;
writeFileSync(join(root, "docs/gallery.md"), [introduction, ...sections].join("\n"));
