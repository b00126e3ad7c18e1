import { join, posix } from "node:path";
import { isFolderItem } from "../sources/folders.js";
import { describeMistake, messageOf, UserError } from "../util/errors.js";
import type { Rule } from "./cfood.js";
import { type Contest, type Contribution, type Edit, namesOf, type Visit } from "./contribution.js";
import { DirectoryConverter } from "./converters/files.js";
import { type Element, fileOnDisk } from "./elements.js";
import { type PathPrefixes, Scope } from "./scope.js";
import { textOf, type Value, valueFrom } from "./value.js";

export interface ScanOptions extends PathPrefixes {
  /** Where the crawled directory is. */
  readonly location: string;
  /** How `${X.path}` spells it. */
  readonly shownAs: string;
  /** Names from the root down. At each of these levels, no other element is considered. */
  readonly restrictedPath?: readonly string[] | undefined;
  /** Lets a rule that matched a directory be taken back. */
  readonly admits?: (rule: Rule, location: string) => boolean;
  readonly onMatch?: (rule: Rule, element: string, variables: Readonly<Record<string, Value>> | undefined) => void;
  readonly onUnknownVariable?: (rule: Rule, name: string, known: readonly string[]) => void;
}

/** The version of a file that is to be scanned. */
export interface FileVersion {
  readonly checksum: string;
  readonly size: number;
}

export interface Scan extends Contribution {
  /** Why no rule matched the entry, if none did. */
  readonly unmatched?: string;
  /** What made the first visit fail. */
  readonly cause?: unknown;
  /** For a directory: whether anything in it can count. */
  readonly descends: boolean;
}

/** Where the scan stands: below a rule that matched, or above the root. */
interface Position {
  readonly rule?: Rule;
  readonly subtree: readonly Rule[];
  readonly scope?: Scope;
  readonly site: string;
  /** The names of the elements from the root down, joined by `/`. */
  readonly trail: string;
  readonly depth: number;
}

interface Reached extends Position {
  readonly route: readonly number[];
  readonly contests: readonly Contest[];
}

/** The visit in progress. */
interface Pass {
  readonly edits: Edit[];
  readonly entryTrail: string;
  /** False while retracing the directories above an entry, which have their own scans. */
  readonly observed: boolean;
  emitted: number;
}

class RuleFailure extends UserError {}

/** Applies a CFood to one entry at a time: the rules along its path from the root, then those inside it. */
export class Scanner {
  readonly #top: Reached;
  readonly #rootName: string;
  /** The directories above the last entry. The next one is usually near it. */
  readonly #above: { readonly name: string; readonly positions: readonly Reached[] }[] = [];

  constructor(
    rules: readonly Rule[],
    private readonly options: ScanOptions,
  ) {
    this.#top = { subtree: rules, site: "", trail: "", depth: 0, route: [], contests: [] };
    this.#rootName = posix.basename(options.location.replaceAll("\\", "/"));
  }

  async scan(entry: string, version?: FileVersion): Promise<Scan> {
    const names = namesOf(entry);
    const element = this.#element(names, isFolderItem(entry), version);
    const parents = this.#positionsAbove(names);
    const visits: Visit[] = [];
    let [matched, descends, cause]: [boolean, boolean, unknown] = [false, false, undefined];
    for (const parent of parents) {
      const contests = contestsAt(parent, element);
      const guard = contests.length > 0 ? { contests } : {};
      // A child takes a filter's one place even if no rule matches it.
      if (contests !== parent.contests) visits.push({ route: parent.route, ...guard, edits: [] });
      for (const [index, rule] of parent.subtree.entries()) {
        const route = [...parent.route, index];
        const pass: Pass = { edits: [], entryTrail: trailOf(parent, element), observed: true, emitted: 0 };
        try {
          const position = this.#enter(rule, element, element.name, parent, pass, names);
          if (!position) continue;
          await this.#descend(position, element, pass);
          if (version && element.kind === "file") addVersion(pass.edits, element.path, version);
          if (pass.edits.length > 0) visits.push({ route, ...guard, edits: pass.edits });
          descends = true;
        } catch (error) {
          visits.push({ route, ...guard, edits: [], error: messageOf(error) });
          cause ??= error;
        }
        matched = true;
      }
    }
    return { visits, descends, cause, ...(matched ? {} : { unmatched: this.#whyUnmatched(parents, element, names) }) };
  }

  #element(names: readonly string[], directory: boolean, version?: FileVersion): Element {
    const name = names.at(-1) ?? this.#rootName;
    const path =
      names.length === 0 ? this.options.shownAs : this.options.shownAs.replace(/(?<![/:])$/, "/") + names.join("/");
    if (directory) return { kind: "directory", name, path };
    return fileOnDisk(name, path, join(this.options.location, ...names), version?.size);
  }

  #positionsAbove(names: readonly string[]): readonly Reached[] {
    let positions: readonly Reached[] = [this.#top];
    for (let depth = 0; depth < names.length; depth++) {
      const name = names[depth - 1] ?? this.#rootName;
      if (this.#above[depth]?.name !== name) {
        this.#above.length = depth;
        this.#above.push({
          name,
          positions: positions.flatMap((parent) => this.#retrace(parent, names.slice(0, depth))),
        });
      }
      positions = this.#above[depth]?.positions ?? [];
    }
    return positions;
  }

  #retrace(parent: Reached, names: readonly string[]): Reached[] {
    const element = this.#element(names, true);
    const pass: Pass = { edits: [], entryTrail: trailOf(parent, element), observed: false, emitted: 0 };
    return parent.subtree.flatMap((rule, index) => {
      try {
        const position = this.#enter(rule, element, element.name, parent, pass, names);
        position?.scope?.close();
        return position
          ? [{ ...position, route: [...parent.route, index], contests: contestsAt(parent, element) }]
          : [];
      } catch {
        // The directory's own scan reports this, once rather than for each file in it.
        return [];
      }
    });
  }

  #isExcluded({ depth }: Position, { name }: Element): boolean {
    return (this.options.restrictedPath?.[depth] ?? name) !== name;
  }

  /** Applies a rule to an element if it matches, short of its children. `names` is given for an entry on disk. */
  #enter(
    rule: Rule,
    element: Element,
    key: string,
    parent: Position,
    pass: Pass,
    names?: readonly string[],
  ): Position | undefined {
    const { converter } = rule;
    if (!converter.accepts(element) || this.#isExcluded(parent, element)) return undefined;
    const { onMatch, onUnknownVariable, admits, location, removePrefix, addPrefix } = this.options;
    const trail = trailOf(parent, element);
    let scope: Scope | undefined;
    try {
      let variables = converter.match(element);
      if (variables && names && admits?.(rule, join(location, ...names)) === false) variables = undefined;
      if (pass.observed) onMatch?.(rule, trail, variables);
      if (!variables) return undefined;
      const site = `${parent.site}\0${parent.depth === 0 ? "" : key}\0${converter.name}`;
      scope = new Scope(parent.scope, {
        site,
        rule: rule.path,
        inside: trail.slice(pass.entryTrail.length),
        edits: pass.edits,
        removePrefix,
        addPrefix,
        onUnknown: onUnknownVariable && ((name, known) => onUnknownVariable(rule, name, known)),
      });
      scope.defer(() => converter.cleanup());
      scope.set(converter.name, trail);
      for (const name in variables) scope.set(name, variables[name]);
      transform(rule, scope);
      converter.createRecords(scope, element);
      scope.apply(rule.records);
      return { rule, subtree: rule.subtree, scope, site, trail, depth: parent.depth + 1 };
    } catch (error) {
      scope?.close();
      throw failure(error, rule, trail);
    }
  }

  async #descend(position: Position, element: Element, pass: Pass): Promise<void> {
    const { rule, scope } = position as Required<Position>;
    try {
      const repeats = new Map<string, number>();
      for (const child of await rule.converter.children(scope, element)) {
        // XML tags and a crate's entities may share a name.
        const repeat = repeats.get(child.name) ?? 0;
        repeats.set(child.name, repeat + 1);
        for (const below of rule.subtree) {
          const next = this.#enter(below, child, `${repeat}:${child.name}`, position, pass);
          if (next) await this.#descend(next, child, pass);
        }
      }
      for (const edit of scope.creations) edit.emitted = pass.emitted++;
    } catch (error) {
      throw failure(error, rule, position.trail);
    } finally {
      scope.close();
    }
  }

  #whyUnmatched(parents: readonly Position[], element: Element, names: readonly string[]): string {
    const [first] = parents;
    if (!first) return "No rule leads into its directory.";
    if (this.#isExcluded(first, element)) return "It is outside the restricted path.";
    const rules = parents.flatMap(({ subtree }) => subtree);
    const fitting = rules.filter(({ converter }) => converter.accepts(element));
    if (fitting.length === 0) {
      const where = first.rule ? `below ${parents.map(({ rule }) => rule?.path).join(" or ")}` : "at the top";
      return `No rule ${where} is for a ${element.kind}.`;
    }
    const reasons = fitting.map((rule) => {
      const { converter, path } = rule;
      if (this.options.admits?.(rule, join(this.options.location, ...names)) === false && converter.match(element)) {
        return `${path} wants something newer in it`;
      }
      const pattern = converter.definition.mapping.get("match");
      return pattern === undefined ? `${path} does not match` : `${path} wants '${textOf(pattern)}'`;
    });
    return `"${element.name}" matches no rule: ${reasons.join("; ")}.`;
  }
}

const trailOf = ({ trail, depth }: Position, { name }: Element): string => (depth === 0 ? name : `${trail}/${name}`);

function contestsAt({ rule, contests, depth }: Reached, { name }: Element): readonly Contest[] {
  const contest = rule?.converter instanceof DirectoryConverter ? rule.converter.contestOf(name) : undefined;
  return contest ? [...contests, { level: depth, ...contest }] : contests;
}

function transform({ transforms }: Rule, scope: Scope): void {
  const filled = (value: Value): Value => (typeof value === "string" ? scope.substitute(value) : value);
  for (const { label, input, output, functions } of transforms) {
    let value = filled(input);
    for (const { name, call, parameters } of functions) {
      try {
        value = valueFrom(
          call(value, Object.fromEntries(Array.from(parameters, ([key, given]) => [key, filled(given)]))),
        );
      } catch (cause) {
        throw new UserError(`${name} in the transform "${label}" failed: ${messageOf(cause)}`, { cause });
      }
    }
    scope.set(output, value);
  }
}

/** Says which rule failed at which element, once. */
function failure(cause: unknown, { path, converter }: Rule, trail: string): RuleFailure {
  if (cause instanceof RuleFailure) return cause;
  const [mistake] = cause instanceof UserError ? cause.mistakes : [];
  const what = mistake?.at ? describeMistake(mistake) : `${trail}: ${messageOf(cause)}`;
  const { file, line } = converter.definition.place;
  const place = `${posix.basename(file.replaceAll("\\", "/"))}${line ? `:${line}` : ""}`;
  // A system error stays the direct cause, since it tells whether to try again.
  return new RuleFailure(`${what} (rule ${path}, ${place})`, { cause: (mistake && (cause as Error).cause) ?? cause });
}

/** A record whose `file` is the scanned one follows its content, unless a rule sets these itself. */
function addVersion(edits: readonly Edit[], path: string, { checksum, size }: FileVersion): void {
  for (const { fields } of edits) {
    if (fields.some(([name, , value]) => value === path && name.toLowerCase() === "file")) {
      fields.unshift(["checksum", "single", checksum], ["size", "single", String(size)]);
    }
  }
}
