import { existsSync, lstatSync, readdirSync, statSync } from "node:fs";
import { join, resolve } from "node:path";
import { readTextFile } from "../formats/text-file.js";
import { isFolderItem, rootFolder } from "../sources/folders.js";
import { lookInside, type SkipReason, unseen } from "../sources/listing.js";
import { type Mistake, UserError } from "../util/errors.js";
import { didYouMean } from "../util/suggest.js";
import type { Cfood, Rule } from "./cfood.js";
import { DirectoryConverter } from "./converters/files.js";
import { isoTime } from "./datatypes.js";
import { type Draft, inScanOrder } from "./drafts.js";
import { type MergedRecord, Merger, type MergerOptions, type Problem, problemAt } from "./merger.js";
import { ensure } from "./multimap.js";
import { Scanner, type ScanOptions } from "./scanner.js";
import { codePointOrder, sortedBy } from "./value.js";

export interface CrawlOptions
  extends MergerOptions,
    Pick<ScanOptions, "restrictedPath" | "addPrefix" | "removePrefix" | "onMatch"> {
  readonly outsideLinks?: boolean | undefined;
}

export interface Crawl {
  /** As scanned, deeper ones first. */
  readonly drafts: readonly Draft[];
  readonly records: ReadonlyMap<string, MergedRecord>;
  /** Of single entries. */
  readonly scanProblems: readonly Problem[];
  /** Those of identity and merging too. */
  readonly problems: readonly Problem[];
  /** The entries that gave nothing, and why. What lies in such a directory is not listed. */
  readonly unmatched: readonly Problem[];
  readonly warnings: readonly Mistake[];
  /** The rules that matched each element. */
  readonly usage: ReadonlyMap<string, readonly string[]>;
}

/** Applies a CFood to a whole folder in memory, with the same scanner and merger that keep a database current. */
export async function crawlFolder(cfood: Cfood, folder: string, options: CrawlOptions = {}): Promise<Crawl> {
  const location = resolve(folder);
  if (!statSync(location, { throwIfNoEntry: false })?.isDirectory()) {
    throw new UserError({ message: "There is no such folder.", at: { file: folder } });
  }
  const usage = new Map<string, string[]>();
  const used = new Set<Rule>();
  const warnings = new Map<string, Mistake>();
  const scanner = new Scanner(cfood.rules, {
    ...options,
    location,
    shownAs: folder.replace(/(?<=.)\/+$/, ""),
    admits: isNewEnough,
    onMatch(rule, element, variables) {
      options.onMatch?.(rule, element, variables);
      if (!variables) return;
      used.add(rule);
      ensure(usage, element, () => []).push(rule.path);
    },
    onUnknownVariable({ path, converter }, name, known) {
      const message = `The rule ${path} uses $${name}, which is not set there and stays as text.`;
      const longest = known
        .filter((other) => name.startsWith(`${other}_`))
        .sort()
        .at(-1);
      const hint = longest ? `Did you mean \${${longest}}${name.slice(longest.length)}?` : didYouMean(name, known);
      warnings.set(message, { message, at: converter.definition.place, hint });
    },
  });

  const merger = new Merger(options);
  const unmatched: Problem[] = [];
  const unreadable: Problem[] = [];
  const scanned: string[] = [];
  const visit = async (entry: string, skipReason?: SkipReason): Promise<void> => {
    if (skipReason)
      return void (skipReason.state === "offline" ? unreadable : unmatched).push({
        entry,
        message: skipReason.message,
      });
    const scan = await scanner.scan(entry);
    merger.set(entry, scan);
    if (scan.unmatched) unmatched.push({ entry, message: scan.unmatched });
    else scanned.push(entry);
    if (!scan.descends || !isFolderItem(entry)) return;
    for (const child of entriesIn(location, entry, options.outsideLinks ?? false)) await visit(...child);
  };
  await visit(rootFolder);

  const changes = merger.drafts.settle();
  const drafts = inScanOrder([...changes.values()].filter((draft) => draft !== undefined));
  const records = new Map<string, MergedRecord>();
  const merged = merger.settle(changes);
  for (const key of drafts.flatMap(({ id }) => merger.keyOf(id) ?? [])) {
    const record = merged.get(key);
    if (record) records.set(key, record);
  }
  const dropped = new Set(scanned.filter((entry) => merger.drafts.isDropped(entry)));
  for (const entry of dropped) {
    if (!dropped.has(entry.replace(/[^/]+\/?$/, "")))
      unmatched.push({ entry, message: "Its directory's filter keeps another." });
  }
  const restricted = (options.restrictedPath ?? []).map((_, depth, names) => names.slice(0, depth + 1).join("/"));
  const missed = restricted.find((element) => !usage.has(element));
  if (missed !== undefined)
    throw new UserError(`No rule matches "${missed}" of the restricted path, which starts with the folder's own name.`);
  if (restricted.length === 0)
    for (const rule of firstUnused(cfood.rules, used)) {
      warnings.set(rule.path, {
        message: `The rule ${rule.path} matched nothing.`,
        at: rule.converter.definition.place,
      });
    }

  const failedScans = Array.from(merger.drafts.errors, ([entry, message]) => ({ entry, message }));
  const faults = drafts.flatMap((draft) =>
    draft.fault ? problemAt(draft.fault.origin, draft, draft.fault.message) : [],
  );
  return {
    drafts,
    records,
    scanProblems: [...unreadable, ...failedScans, ...faults],
    problems: [...unreadable, ...merger.problems()],
    unmatched: sortedBy(unmatched, ({ entry }) => codePointOrder(entry)),
    warnings: [...cfood.warnings, ...warnings.values()],
    usage,
  };
}

/** The rules that matched nothing, without those below them. */
const firstUnused = (rules: readonly Rule[], used: ReadonlySet<Rule>): Rule[] =>
  rules.flatMap((rule) => (used.has(rule) ? firstUnused(rule.subtree, used) : [rule]));

/** A directory's entries in scan order. One that cannot be scanned comes with the reason. */
function* entriesIn(root: string, directory: string, outsideLinks: boolean): Generator<[string, SkipReason?]> {
  const prefix = directory === rootFolder ? "" : directory;
  let names: string[];
  try {
    names = readdirSync(join(root, directory));
  } catch (error) {
    return yield [directory, { state: "offline", message: unseen(error) }];
  }
  for (const path of sortedBy(names, codePointOrder).map((name) => prefix + name)) {
    const found = lookInside(root, path, outsideLinks);
    if (found.kind === "skipped") yield [path, found.skipReason];
    else if (found.kind !== "absent") yield [found.kind === "folder" ? `${path}/` : path];
  }
}

/** `match_newer_than_file`: whether the directory, or anything below it, is not older than the time in that file. */
function isNewEnough({ converter }: Rule, location: string): boolean {
  const file = converter instanceof DirectoryConverter ? converter.newerThanFile : undefined;
  const written =
    file !== undefined && existsSync(file) ? isoTime(readTextFile(file).split("\n")[0]?.trim() ?? "") : undefined;
  if (written === undefined) return true;
  const since = new Date(written.length === 10 ? `${written}T00:00:00` : written).getTime();
  const isNew = (path: string): boolean => {
    const stats = lstatSync(path);
    return stats.mtimeMs >= since || (stats.isDirectory() && readdirSync(path).some((name) => isNew(join(path, name))));
  };
  return isNew(`${location}/`);
}
