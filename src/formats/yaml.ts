import { createRequire } from "node:module";
import type * as Yaml from "yaml";
import { UserError } from "../util/errors.js";
import { pastedTextHint } from "./pasted-text.js";
import { maxTreeDepth, type Scalar, type Tree, tooDeep } from "./tree.js";
import { plainScalar } from "./yaml-scalars.js";

/** The most values that aliases may stand for. A few lines of nested aliases can stand for billions. */
const maxAliasedValues = 1_000_000;
const standardTag = "tag:yaml.org,2002:";

type Mapping = Map<Scalar, Tree>;

export interface YamlOptions {
  /** Every scalar stays a string. */
  readonly textOnly?: boolean;
  /** The line of the file on which the text starts. */
  readonly firstLine?: number;
  /** What replaces a mapping with a tag such as `!macro`, called in the order of the file. */
  readonly tags?: Readonly<Record<string, (mapping: Mapping, line: number) => Tree>>;
  /** Filled with the line of each key. */
  readonly lines?: WeakMap<object, Map<unknown, number>>;
}

/** Reads the documents of a YAML text as PyYAML does. */
export function parseYaml(text: string, file: string, options: YamlOptions = {}): Tree[] {
  const yaml: typeof Yaml = createRequire(import.meta.url)("yaml");
  const unixText = text.replace(/\r\n?/g, "\n");
  const lineCounter = new yaml.LineCounter();
  const lineAt = (offset = 0): number => lineCounter.linePos(offset).line + (options.firstLine ?? 1) - 1;
  const refuse = (message: string, offset?: number, hint?: string): never => {
    throw new UserError({ message, at: { file, line: lineAt(offset) }, hint });
  };
  const anchors = new Map<string, { value: Tree; size: number; height: number }>();
  let size = 0;
  let aliased = 0;
  /** The deepest level that the value being built has reached, through aliases too. */
  let deepest = 0;

  function build(node: Yaml.ParsedNode | null, depth: number): Tree {
    if (node === null) return options.textOnly ? "" : null;
    const [offset] = node.range;
    if (depth > maxTreeDepth) throw tooDeep(file, lineAt(offset));
    if (yaml.isAlias(node)) {
      const anchor = anchors.get(node.source) ?? refuse(`No finished value has the anchor &${node.source}.`, offset);
      size += anchor.size;
      aliased += anchor.size;
      if (aliased > maxAliasedValues) refuse(`Aliases expand to more than ${maxAliasedValues} values.`, offset);
      deepest = Math.max(deepest, depth + anchor.height);
      if (deepest > maxTreeDepth) throw tooDeep(file, lineAt(offset));
      return anchor.value;
    }
    const [before, deepestBefore] = [size++, deepest];
    deepest = depth;
    let value: Tree;
    if (yaml.isScalar(node)) {
      size += node.source.length >> 6;
      value = scalar(node);
    } else value = yaml.isSeq(node) ? node.items.map((item) => build(item, depth + 1)) : mapping(node, depth);
    if (node.tag && node.tag !== "!" && !node.tag.startsWith(standardTag) && !options.textOnly) {
      const replace = options.tags?.[node.tag] ?? refuse(`The tag ${node.tag} is not known.`, offset);
      value = value instanceof Map ? replace(value, lineAt(offset)) : refuse(`${node.tag} needs a mapping.`, offset);
    }
    if (node.anchor) anchors.set(node.anchor, { value, size: size - before, height: deepest - depth });
    deepest = Math.max(deepest, deepestBefore);
    return value;
  }

  function scalar({ source, tag, type, range }: Yaml.Scalar.Parsed): Scalar {
    // The library ends every block with a line break, and PyYAML only where the text has one.
    const endsText = type?.startsWith("BLOCK") && range[1] >= unixText.length && /\S[ \t]*$/.test(unixText.slice(-200));
    if (endsText) return source.replace(/\n$/, "");
    if (options.textOnly || tag === `${standardTag}str` || (!tag && type !== "PLAIN")) return source;
    if (tag?.startsWith(`${standardTag}python`)) refuse("Python objects cannot be read.", range[0]);
    const value = plainScalar(source);
    return tag === `${standardTag}float` && typeof value !== "number" ? Number(source) : value;
  }

  function mapping(node: Yaml.YAMLMap.Parsed, depth: number): Mapping {
    const merged: [Scalar, Tree][] = [];
    const own: [Scalar, Tree][] = [];
    const lines = new Map<unknown, number>();
    for (const pair of node.items) {
      const [key, value] = [build(pair.key, depth + 1), build(pair.value, depth + 1)];
      const offset = pair.key?.range[0];
      if (key instanceof Map || Array.isArray(key)) return refuse("A key must be a single value.", offset);
      if (key === "<<" && (pair.key as Yaml.Scalar).type === "PLAIN" && !options.textOnly) {
        // The first mapping of a list wins.
        for (const source of Array.isArray(value) ? value.toReversed() : [value]) {
          if (!(source instanceof Map)) return refuse("<< merges mappings only.", offset);
          for (const entry of source) merged.push(entry);
          for (const [name, line] of options.lines?.get(source) ?? []) if (!lines.has(name)) lines.set(name, line);
        }
      } else {
        own.push([key, value]);
        if (options.lines) lines.set(key, lineAt(offset));
      }
    }
    const map = new Map([...merged, ...own]);
    options.lines?.set(map, lines);
    return map;
  }

  /** The library would overflow the stack, which can end the process while it compiles a regular expression. */
  function* tokensOfLimitedDepth(): Generator<Yaml.CST.Token> {
    const parser = new yaml.Parser(lineCounter.addNewLine);
    lineCounter.addNewLine(0);
    for (const lexeme of new yaml.Lexer().lex(unixText)) {
      yield* parser.next(lexeme);
      if (parser.stack.length > maxTreeDepth + 2) throw tooDeep(file, lineAt(parser.offset));
    }
    yield* parser.end();
  }

  const composer = new yaml.Composer({ schema: "failsafe", uniqueKeys: false, prettyErrors: false });
  const documents = [...composer.compose(tokensOfLimitedDepth())];
  return documents.map(({ errors: [error], contents }) => {
    if (error) {
      const written = text.split(/\r\n?|\n/)[lineCounter.linePos(error.pos[0]).line - 1] ?? "";
      refuse(`This is not YAML: ${error.message.replace(/\.$/, "")}.`, error.pos[0], pastedTextHint(written));
    }
    anchors.clear();
    return build(contents, 0);
  });
}

/** Reads a file that holds one document; an empty one gives null. */
export function parseYamlDocument(text: string, file: string, options?: YamlOptions): Tree {
  const documents = parseYaml(text, file, options);
  if (documents.length > 1) throw new UserError({ message: "The file holds several YAML documents.", at: { file } });
  return documents[0] ?? null;
}
