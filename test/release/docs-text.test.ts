import { existsSync, readdirSync, readFileSync } from "node:fs";
import { join, posix } from "node:path";
import { expect, test } from "vitest";
import { program } from "../../src/cli/program.js";
import { projectRoot } from "../support/lab.js";
import { pages } from "./manual.js";

const { scripts } = JSON.parse(readFileSync(join(projectRoot, "package.json"), "utf8"));

/** The words of a command line that are neither its commands, their flags nor their arguments. */
function unknownWords(words: string[]) {
  let command = program;
  return words.filter((word, at) => {
    const optionOf = (flag) => command.options.find(({ long, short }) => flag === long || flag === short);
    if (word.startsWith("-")) return word !== "--help" && !optionOf(word);
    if (command.commands.length === 0 || !/^[a-z]/.test(word) || (at > 0 && optionOf(words[at - 1])?.required))
      return false;
    const inner = command.commands.find((candidate) => candidate.name() === word);
    command = inner ?? command;
    return !inner;
  });
}

test.for(pages)("$name shows only commands, flags and scripts that exist", ({ prose, blocks }) => {
  const lines = [
    ...[...prose.matchAll(/`([^`]+)`/g)].map(([, code]) => code),
    ...blocks.flatMap(({ language, text }) => (language === "sh" ? text.split("\n") : [])),
  ].flatMap((line) => line.replace(/ #.*/, "").split(/&&| [|>] |<\(/));
  const wrong = lines.filter((line) => {
    const [name, ...words] = line
      .replace(/[[\])]|^\s*(sudo )?([A-Z_]+=\S+ )*/g, "")
      .trim()
      .split(/\s+/);
    if (name === "mafw") return unknownWords(words).length > 0;
    if (name === "node" && words[0]?.includes("/")) return !existsSync(join(projectRoot, words[0]));
    return name === "npm" && words[0] === "run" && !(words[1] in scripts);
  });
  expect(wrong).toEqual([]);
});

test.for(pages)("$name links only to files and headings that exist", ({ name, prose }) => {
  const anchorsOf = (page: string) =>
    [...(pages.find((other) => other.name === page)?.prose ?? "").matchAll(/^#+ (.*)/gm)].map(([, heading]) =>
      heading
        .toLowerCase()
        .replace(/[^\w -]/g, "")
        .replaceAll(" ", "-"),
    );
  const broken = [...prose.matchAll(/\]\((?!https?:)([^)#]*)(?:#([^)]+))?\)/g)].filter(([, path, anchor]) => {
    const target = path ? posix.join(posix.dirname(name), path) : name;
    return !existsSync(join(projectRoot, target)) || (anchor && !anchorsOf(target).includes(anchor));
  });
  expect(broken.map(([link]) => link)).toEqual([]);
});

test("the page of commands names every command and flag that the help shows", () => {
  const help = program.createHelp();
  const namesOf = (command, path: string) => [
    path,
    ...help.visibleOptions(command).map(({ long }) => long),
    ...help
      .visibleCommands(command)
      .flatMap((inner) => (inner.name() === "help" ? [] : namesOf(inner, `${path} ${inner.name()}`))),
  ];
  const page = readFileSync(join(projectRoot, "docs/commands.md"), "utf8");
  expect(namesOf(program, "mafw").filter((name) => !new RegExp(`${name}(?![\\w-])`).test(page))).toEqual([]);
});

test("the page for contributors explains every variable that the tests read", () => {
  const read = (name: string) => readFileSync(join(projectRoot, name), "utf8");
  const sources = readdirSync(join(projectRoot, "test"), { recursive: true }).filter((name) => name.endsWith(".ts"));
  const used = new Set(sources.flatMap((name) => read(`test/${name}`).match(/MAFW_TEST_\w+/g) ?? []));
  expect(used.size).toBeGreaterThan(2);
  expect([...used].filter((name) => !read("CONTRIBUTING.md").includes(`| \`${name}\``))).toEqual([]);
});

test("the manual's index leads to every page", () => {
  const index = readFileSync(join(projectRoot, "docs/README.md"), "utf8");
  const others = pages.flatMap(({ name }) => /^docs\/(?!README)(.*)/.exec(name)?.[1] ?? []);
  expect(others.filter((name) => !index.includes(`](${name})`))).toEqual([]);
});
