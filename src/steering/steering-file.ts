import { dirname } from "node:path";
import { discoverPlugins, type PluginRequest } from "../processor/plugins/discover.js";
import type { Mistake } from "../util/errors.js";
import type { Volume } from "../util/volumes.js";
import { checkValue } from "./check-value.js";
import { readDotenv } from "./dotenv.js";
import type { Findings } from "./findings.js";
import { type Sections, sections } from "./sections.js";
import { absolutePath } from "./step.js";
import { parseToml, type TomlDocument } from "./toml.js";
import { type Environment, expandDocument } from "./variables.js";

/** A steering file as far as it can be read without its processors. */
export interface SteeringFile {
  readonly folder: string;
  /** With variables expanded. */
  readonly document: TomlDocument;
  /** One that has a mistake has its default. */
  readonly sections: Sections;
  readonly env: Environment;
  /** What the dotenv files add to the environment, expanded. */
  readonly variables: Readonly<Record<string, string>>;
  readonly volumes: readonly Volume[];
  readonly dotenvFiles: readonly string[];
  readonly plugins: readonly PluginRequest[];
  /** Variables that could not be expanded, with their top-level key. They matter only where that key is used. */
  readonly unexpanded: readonly { readonly key: string; readonly mistake: Mistake }[];
}

export function readSteeringFile(file: string, text: string, findings: Findings): SteeringFile {
  const folder = dirname(file);
  const written = parseToml(text, file);

  const early = expandDocument({ ...written, data: { dotenv: written.data.dotenv } }, process.env, () => {});
  const named = checkValue(sections.shape.dotenv, early, ["dotenv"], []) ?? [];
  const dotenvFiles = [named].flat().map((path) => absolutePath(folder, path));
  const defined: Environment = Object.assign(
    {},
    ...dotenvFiles.map((path) => findings.attempt(() => readDotenv(path))),
  );
  const env: Environment = { ...defined, ...process.env };
  // One that cannot be expanded is a mistake only where the steering file uses it.
  const variables = expandDocument({ ...written, data: defined }, env, () => {}).data as Record<string, string>;

  const unexpanded: { key: string; mistake: Mistake }[] = [];
  const document = expandDocument(written, env, (mistake, [key]) => unexpanded.push({ key: String(key), mistake }));
  const checked = Object.fromEntries(
    Object.entries(sections.shape).map(([key, schema]) => [
      key,
      checkValue<unknown>(schema, document, [key], findings.mistakes) ?? schema.safeParse(undefined).data,
    ]),
  ) as Sections;

  if (!["rich", "console"].includes(checked.UserInterface.interface)) {
    const message = `The interface "${checked.UserInterface.interface}" is neither "rich" nor "console": using "console".`;
    findings.warnings.push({ message, at: document.placeOf(["UserInterface", "interface"]) });
    checked.UserInterface = { interface: "console" };
  }

  const volumes = Object.entries(checked.Volumes).flatMap(([name, { root, access }]) => {
    if (/^[\w-]+$/.test(name)) return { name, root: absolutePath(folder, root), access };
    const message = `The volume name "${name}" may hold only the letters A to Z, digits, "_" and "-".`;
    findings.mistakes.push({ message, at: document.placeOf(["Volumes", name]) });
    return [];
  });

  const plugins = [checked.plugins].flat().map((specifier, index) => ({
    specifier: specifier.startsWith("~") ? absolutePath(folder, specifier) : specifier,
    folder,
    at: document.placeOf(["plugins", index]),
  }));
  plugins.push(...(findings.attempt(() => discoverPlugins(folder)) ?? []));
  return { folder, document, sections: checked, env, variables, volumes, dotenvFiles, plugins, unexpanded };
}
