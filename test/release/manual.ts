import { existsSync, readdirSync, readFileSync } from "node:fs";
import { join, sep } from "node:path";
import { projectRoot } from "../support/lab.js";

const fenced = /^ *```(\w*)\n([\s\S]*?)^ *```$/gm;

const names = [
  "README.md",
  "CONTRIBUTING.md",
  ...readdirSync(join(projectRoot, "docs"), { recursive: true }).map((name) => `docs/${name.replaceAll(sep, "/")}`),
  ...readdirSync(join(projectRoot, "examples")).map((name) => `examples/${name}/README.md`),
  "rules/README.md",
].filter((name) => name.endsWith(".md") && existsSync(join(projectRoot, name)));

/** The README and every other page, each with its code blocks and the text around them. */
export const pages = names.map((name) => {
  const whole = readFileSync(join(projectRoot, name), "utf8").replaceAll("\r\n", "\n");
  const blocks = [...whole.matchAll(fenced)].map(({ 1: language, 2: text, index }) => {
    const line = whole.slice(0, index).split("\n").length;
    // A first line such as "// processors.ts" gives the name by which the page's steering files know it.
    const file = /^(?:\/\/|#) ([\w-]+\.\w+)\n/.exec(text)?.[1] ?? `line-${line}.${language}`;
    return { page: name, place: `${name}:${line}`, language, text, file };
  });
  return { name, blocks, prose: whole.replace(fenced, "") };
});

/** The pages that walkthroughs.e2e.test.ts follows from top to bottom. */
export const walkthroughs = [
  "docs/tutorial.md",
  ...["logger", "fit-peaks", "calibration", "python-script", "pandas-and-excel"].map(
    (name) => `docs/how-to/${name}.md`,
  ),
];

export const blocks = pages.flatMap((page) => page.blocks);

export const blocksIn = (language: string) => blocks.filter((block) => block.language === language);

/** The blocks of a page, as files. */
export const filesOf = (page: string) =>
  Object.fromEntries(blocks.filter((block) => block.page === page).map(({ file, text }) => [file, text]));
