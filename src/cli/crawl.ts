import { writeFileSync } from "node:fs";
import { basename, resolve } from "node:path";
import { loadCfood, type PluginExports } from "../crawler/cfood.js";
import { type Crawl, crawlFolder } from "../crawler/crawl-folder.js";
import { DataModel } from "../crawler/data-model.js";
import { Identifiables } from "../crawler/identifiables.js";
import { type Problem, problemAt } from "../crawler/merger.js";
import { provenanceOf } from "../crawler/provenance.js";
import { recordsAsData, recordsAsLines } from "../crawler/record-data.js";
import { validate } from "../crawler/validation.js";
import { shown } from "../crawler/value.js";
import { describeMistake, messageOf, UserError } from "../util/errors.js";
import type { JsonOptions } from "./options.js";
import { print, printable, printJson } from "./output.js";
import { divertConsole } from "./signals.js";

export interface CrawlCommandOptions extends JsonOptions {
  readonly loadIdentifiables?: string;
  readonly dataModel?: string;
  readonly validate?: boolean;
  readonly plugin?: readonly string[];
  readonly addCwdToPath?: boolean;
  readonly restrict?: readonly string[];
  readonly restrictPath?: string;
  readonly removePrefix?: string;
  readonly addPrefix?: string;
  readonly prefix?: string;
  readonly outsideLinks?: boolean;
  readonly uniqueNames?: string;
  readonly dryRun?: boolean;
  readonly provenance?: string;
  readonly debug?: boolean;
}

const log = (line: string): void => void process.stderr.write(`${printable(line)}\n`);
const problemLine = ({ entry, message }: Problem): string => `${entry}: ${message}`;

export async function crawlCommand(file: string, folder: string, options: CrawlCommandOptions): Promise<number> {
  divertConsole();
  if (options.prefix !== undefined)
    throw new UserError("--prefix is not supported. Use --remove-prefix or --add-prefix.");
  if (options.restrict && options.restrictPath) throw new UserError("Give --restrict or --restrict-path, not both.");
  if (options.validate && !options.dataModel) throw new UserError("--validate needs --data-model.");
  const cfood = loadCfood(file, await pluginsOf(options));
  const identifiables = options.loadIdentifiables ? new Identifiables(options.loadIdentifiables) : undefined;
  const model = options.dataModel ? new DataModel(options.dataModel) : undefined;
  const uniqueNames = !/^(false|no|0|)$/i.test(options.uniqueNames ?? "");
  const { addPrefix, removePrefix, outsideLinks } = options;
  const crawl = await crawlFolder(cfood, folder, {
    identifiables,
    model,
    uniqueNames,
    addPrefix,
    removePrefix,
    outsideLinks,
    restrictedPath: options.restrict ?? options.restrictPath?.split("/").filter(Boolean),
    onMatch(rule, element, variables) {
      if (!rule.debug && !options.debug) return;
      const found = Object.entries(variables ?? {}).map(([name, value]) => ` $${name} = ${shown(value)}`);
      log(
        `${rule.path} ${variables ? "matches" : "does not match"} ${element}${found.length > 0 ? `:${found.join()}` : ""}`,
      );
    },
  });

  if (options.provenance)
    await writeYaml(options.provenance, provenanceOf(crawl.drafts, crawl.usage, basename(resolve(folder))));
  if (options.dryRun) await writeYaml("dry.yml", { insert: recordsAsData(crawl.records), update: [] });
  // --json shows the records before merging, which then counts only if something was said about it.
  const merges = !options.json || identifiables || model || uniqueNames;
  const problems = [
    ...(merges ? crawl.problems : crawl.scanProblems),
    ...(model && options.validate ? misfits(crawl, model) : []),
  ];
  const unmatched = crawl.unmatched.map((entry) => `not matched: ${problemLine(entry)}`);
  if (options.json) {
    printJson(recordsAsData(new Map(crawl.drafts.map((draft) => [draft.id, draft]))));
    for (const line of unmatched) log(line);
  } else {
    const summary = `Records: ${crawl.records.size}, merged from ${crawl.drafts.length}. Not matched: ${unmatched.length}. Failed: ${problems.length}.`;
    print(
      [recordsAsLines(crawl.records), unmatched, [summary]]
        .filter((lines) => lines.length > 0)
        .map((lines) => `${lines.join("\n")}\n`),
    );
  }
  for (const warning of crawl.warnings) log(`warning: ${describeMistake(warning)}`);
  for (const problem of problems) log(`failed: ${problemLine(problem)}`);
  return problems.length > 0 ? 1 : 0;
}

function misfits({ drafts }: Crawl, model: DataModel): Problem[] {
  const found = validate(drafts, model);
  return drafts
    .filter(({ id }) => found.has(id))
    .map((draft) => problemAt(draft.origin, draft, found.get(draft.id) as string));
}

async function pluginsOf({ plugin = [], addCwdToPath }: CrawlCommandOptions): Promise<PluginExports | undefined> {
  if (plugin.length === 0 && !addCwdToPath) return undefined;
  const { loadExports } = await import("../processor/plugins/load.js");
  const { discoverPlugins } = await import("../processor/plugins/discover.js");
  const folder = process.cwd();
  return loadExports([
    ...plugin.map((specifier) => ({ specifier, folder, at: {} })),
    ...(addCwdToPath ? discoverPlugins(folder) : []),
  ]);
}

async function writeYaml(file: string, content: object): Promise<void> {
  const { stringify } = await import("yaml");
  try {
    writeFileSync(file, stringify(content, { version: "1.1", aliasDuplicateObjects: false }));
  } catch (cause) {
    throw new UserError({ message: `The file cannot be written: ${messageOf(cause)}.`, at: { file } }, { cause });
  }
}
