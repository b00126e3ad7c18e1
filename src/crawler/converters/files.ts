import { parseJson } from "../../formats/json.js";
import { parseMarkdownHeader } from "../../formats/markdown-header.js";
import { decodeText } from "../../formats/text-file.js";
import type { Tree } from "../../formats/tree.js";
import { parseYamlDocument } from "../../formats/yaml.js";
import type { Contest } from "../contribution.js";
import { type DirectoryElement, type Element, elementFor, elementsOf, type FileElement } from "../elements.js";
import { SchemaCheck } from "../json-schema.js";
import type { Scope } from "../scope.js";
import { codePointOrder } from "../value.js";
import { Converter, type Variables } from "./converter.js";
import { both, groupsOf } from "./matching.js";

/** The YAML parser reads about a megabyte a second. */
const maxYamlBytes = 16 * 2 ** 20;

abstract class PathConverter<Accepted extends DirectoryElement | FileElement> extends Converter<Accepted> {
  /** @internal */
  readonly pattern = this.definition.regex("match") ?? this.definition.missing("match");

  match({ name, path }: Accepted): Variables | undefined {
    return both(groupsOf(this.pattern, name), () => ({ [`${this.name}.path`]: path }));
  }
}

/** Whether a child's score takes a filter's one place from that of a child that sorts before it. */
export const beats = (keep: Contest["keep"], score: string, earlier: string): boolean =>
  score !== earlier && codePointOrder(score) > codePointOrder(earlier) === (keep === "only_max");

export class DirectoryConverter extends PathConverter<DirectoryElement> {
  /** @internal */
  readonly newerThanFile = this.definition.text("match_newer_than_file");
  readonly #filter = this.#readFilter();
  /** @internal */
  readonly filterPattern = this.#filter?.pattern;

  #readFilter(): { pattern: RegExp; group: string; keep: Contest["keep"] } | undefined {
    const filter = this.definition.section("filter");
    if (!filter) return undefined;
    const pattern = filter.regex("expr") ?? filter.missing("expr");
    const group = filter.text("group") ?? filter.missing("group");
    if (!pattern.source.includes(`(?<${group}>`)) filter.refuse("group", `"expr" has no group called "${group}".`);
    return { pattern, group, keep: filter.choice("rule", ["only_max", "only_min"]) ?? filter.missing("rule") };
  }

  /** @internal How a child competes for the one place that `filter` gives, if it does. */
  contestOf(child: string): Omit<Contest, "level"> | undefined {
    const found = this.#filter?.pattern.exec(child);
    return this.#filter && found
      ? { keep: this.#filter.keep, score: found.groups?.[this.#filter.group] ?? "" }
      : undefined;
  }

  accepts(element: Element): boolean {
    return element.kind === "directory";
  }

  override children(_scope: Scope, { members = [] }: DirectoryElement): Iterable<Element> | Promise<Iterable<Element>> {
    let kept: { member: Element; score: string } | undefined;
    const others = members.filter((member) => {
      const contest = this.contestOf(member.name);
      if (contest && (!kept || beats(contest.keep, contest.score, kept.score))) kept = { member, score: contest.score };
      return !contest;
    });
    return kept ? [kept.member, ...others] : others;
  }
}

export class SimpleFileConverter extends PathConverter<FileElement> {
  accepts(element: Element): boolean {
    return element.kind === "file";
  }
}

export class MarkdownFileConverter extends SimpleFileConverter {
  override children(_scope: Scope, file: FileElement): Element[] {
    return elementsOf(parseMarkdownHeader(decodeText(file.read(maxYamlBytes), file.path), file.path));
  }
}

abstract class DocumentConverter extends SimpleFileConverter {
  readonly #schema = SchemaCheck.of(this.definition);

  protected abstract parse(file: FileElement): Tree;

  override children(_scope: Scope, file: FileElement): Element[] {
    const content = this.parse(file);
    this.#schema?.check(content);
    return [elementFor(`${file.name}_child_dict`, content)];
  }

  override files(): string[] {
    return this.#schema?.file ? [this.#schema.file] : [];
  }
}

export class JSONFileConverter extends DocumentConverter {
  protected parse(file: FileElement): Tree {
    return parseJson(decodeText(file.read(), file.path), file.path);
  }
}

export class YAMLFileConverter extends DocumentConverter {
  protected parse(file: FileElement): Tree {
    return parseYamlDocument(decodeText(file.read(maxYamlBytes), file.path), file.path);
  }
}
