import { spawnSync } from "node:child_process";
import { existsSync } from "node:fs";
import { dirname, isAbsolute, parse, relative, resolve, sep } from "node:path";
import { stringify } from "smol-toml";
import type { DatabaseSettings } from "../db/database.js";
import { steeringSchema } from "../steering/json-schema.js";
import { paramsToToml } from "../steering/params-toml.js";
import type { Registered } from "../steering/registry.js";
import { sections } from "../steering/sections.js";
import { UserError } from "../util/errors.js";
import { backUp, replaceFile } from "../util/replace-file.js";
import { availableProcessors, type PluginArguments } from "./available-processors.js";

export interface SteeringArguments extends PluginArguments {
  readonly show?: boolean;
  readonly openEditor?: boolean;
  readonly dbEngine: DatabaseSettings["engine"];
  readonly dbUrl?: string;
  /** Write the JSON Schema for editors in place of a steering file. */
  readonly schema?: boolean;
}

/** Writes a steering file with every processor's defaults and help. */
export async function steeringCommand(file: string, given: SteeringArguments): Promise<number> {
  const processors = await availableProcessors(undefined, given);
  const text = given.schema ? steeringSchema(processors) : steeringText(resolve(file), processors, given);
  const backup = given.schema && file.endsWith(".json") ? undefined : backUp(file);
  replaceFile(file, text);
  if (given.show) process.stdout.write(text);
  process.stderr.write(`Wrote ${file}.${backup ? ` The old file is now ${backup}.` : ""}\n`);
  if (given.openEditor) openEditor(file);
  return 0;
}

const assignment = (key: string, value: unknown): string => stringify({ [key]: value }).trimEnd();

function steeringText(file: string, processors: ReadonlyMap<string, Registered>, given: SteeringArguments): string {
  const plugins = (given.plugin ?? []).map((plugin) => seenFrom(dirname(file), plugin));
  const watch = Object.entries(sections.shape.Watch.unwrap().shape).map(([key, schema]) => {
    const value = schema.parse(undefined);
    return `${value === undefined ? `# ${key} =` : assignment(key, value)} # ${schema.description}`;
  });
  const tables = [...processors].map(([name, { processor }]) =>
    // A processor goes by the name of its export, which need not be that of its class.
    paramsToToml(Object.defineProperty(class extends processor {}, "name", { value: name })),
  );
  return [
    "# Remove the # below and list the processors to run. The tables of the others may stay or go.",
    "# processors_to_run = []",
    "",
    assignment("analysis_name", parse(file).name),
    ...(plugins.length > 0 ? [assignment("plugins", plugins)] : []),
    assignment("available_processors", [...processors.keys()]),
    `new_only = true # ${sections.shape.new_only.description}`,
    "",
    "[DBConfiguration]",
    assignment("URL", databaseUrl(file, given)),
    "",
    `[Watch] # ${sections.shape.Watch.description}`,
    ...watch,
    "",
    tables.join("\n"),
  ].join("\n");
}

function seenFrom(folder: string, plugin: string): string {
  if (isAbsolute(plugin) || !(plugin.startsWith(".") || existsSync(plugin))) return plugin;
  return `./${relative(folder, plugin).replaceAll(sep, "/")}`.replace(/^\.\/(?=\.\.\/)/, "");
}

function databaseUrl(file: string, { dbEngine, dbUrl }: SteeringArguments): string {
  if (dbUrl?.includes("://")) return dbUrl;
  const { name } = parse(file);
  return dbEngine === "sqlite" ? `sqlite:///${dbUrl ?? `${name}.db`}` : `${dbEngine}://${dbUrl ?? `localhost/${name}`}`;
}

function openEditor(file: string): void {
  const editor = (process.env.VISUAL || process.env.EDITOR)?.trim();
  if (!editor) throw new UserError("There is no editor to open: set the environment variable EDITOR.");
  const [program, ...options] = existsSync(editor) ? [editor] : editor.split(/\s+/);
  const { error } = spawnSync(program as string, [...options, resolve(file)], { stdio: "inherit" });
  if (error) throw new UserError(`The editor ${program} cannot be started.`, { cause: error });
}
