import { UserError } from "../../util/errors.js";
import type { Dialect } from "../database.js";

export type Engine = Dialect["engine"];

export interface Token {
  /** `code-comment` is MySQL's comment that the server executes. Other comments and spaces give no token. */
  readonly kind: "word" | "quoted" | "string" | "number" | "symbol" | "code-comment";
  /** As written, but a quoted name or plain string without its quotes. */
  readonly value: string;
  readonly start: number;
  readonly end: number;
}

const word = /[A-Za-z_\u0080-\uffff][\w$\u0080-\uffff]*/y;
const number = /\d[\w$]*/y;
const space = /[ \t-\r\ufeff]+/y;
const dollarTag = /\$(?:[A-Za-z_\u0080-\uffff][\w\u0080-\uffff]*)?\$/y;
const lineComment: Record<Engine, RegExp> = {
  sqlite: /--[^\n]*/y,
  postgresql: /--[^\n\r]*/y,
  mysql: /(?:--(?=\s|$)|#)[^\n]*/y,
};
const nameQuotes: Record<Engine, Record<string, string>> = {
  sqlite: { '"': '"', "`": "`", "[": "]" },
  postgresql: { '"': '"' },
  mysql: { '"': '"', "`": "`" },
};

export const lineAt = (sql: string, offset: number): number => sql.slice(0, offset).split("\n").length;

function matchAt(pattern: RegExp, sql: string, at: number): string | undefined {
  pattern.lastIndex = at;
  return pattern.exec(sql)?.[0];
}

function unclosed(what: string, sql: string, start: number): UserError {
  return new UserError(`The ${what} that starts on line ${lineAt(sql, start)} of the SQL is never closed.`);
}

function quotedToken(kind: "quoted" | "string", sql: string, start: number, close: string, escapes: boolean): Token {
  for (let at = start + 1; at < sql.length; at++) {
    if (escapes && sql[at] === "\\") at++;
    else if (sql[at] !== close) continue;
    else if (close !== "]" && sql[at + 1] === close) at++;
    else return { kind, value: sql.slice(start + 1, at).replaceAll(close + close, close), start, end: at + 1 };
  }
  throw unclosed(kind === "string" ? "string" : "quoted name", sql, start);
}

function endOfComment(sql: string, start: number, nests: boolean): number {
  let depth = 1;
  for (let at = start + 2; at < sql.length; at++) {
    if (sql.startsWith("*/", at)) {
      if (--depth === 0) return at + 2;
      at++;
    } else if (nests && sql.startsWith("/*", at)) {
      depth++;
      at++;
    }
  }
  throw unclosed("comment", sql, start);
}

/** The first token at or after an offset, by one database's rules for strings, names and comments. */
export function nextToken(sql: string, from: number, engine: Engine): Token | undefined {
  for (let start = from; start < sql.length; ) {
    const plain = (kind: Token["kind"], end: number): Token => ({ kind, value: sql.slice(start, end), start, end });
    const skipped = matchAt(space, sql, start) ?? matchAt(lineComment[engine], sql, start);
    if (skipped) {
      start += skipped.length;
      continue;
    }
    if (sql.startsWith("/*", start)) {
      const end = endOfComment(sql, start, engine === "postgresql");
      if (engine === "mysql" && matchAt(/\/\*M?!/y, sql, start)) return plain("code-comment", end);
      start = end;
      continue;
    }
    const first = sql[start] as string;
    if (first === "'") return quotedToken("string", sql, start, first, engine === "mysql");
    const close = nameQuotes[engine][first];
    if (close) return quotedToken("quoted", sql, start, close, engine === "mysql" && first === '"');
    if (engine === "postgresql") {
      if (matchAt(/e'/iy, sql, start)) return { ...quotedToken("string", sql, start + 1, "'", true), start };
      const tag = matchAt(dollarTag, sql, start);
      const closing = tag ? sql.indexOf(tag, start + tag.length) : 0;
      if (closing < 0) throw unclosed("string", sql, start);
      if (tag) return plain("string", closing + tag.length);
    }
    const name = matchAt(word, sql, start);
    if (name) return plain("word", start + name.length);
    const digits = matchAt(number, sql, start);
    return digits ? plain("number", start + digits.length) : plain("symbol", start + 1);
  }
  return undefined;
}

export function tokenize(sql: string, engine: Engine): Token[] {
  const tokens: Token[] = [];
  for (let token = nextToken(sql, 0, engine); token; token = nextToken(sql, token.end, engine)) tokens.push(token);
  return tokens;
}

/** What stands between a pair of parentheses. */
export interface Group {
  readonly kind: "group";
  readonly nodes: readonly Node[];
  readonly start: number;
  readonly end: number;
}
export type Node = Token | Group;

const maxDepth = 1000;

/** Tokens, nested by their parentheses. */
export function parse(sql: string, engine: Engine): Node[] {
  const open: { nodes: Node[]; start: number }[] = [];
  let nodes: Node[] = [];
  for (const token of tokenize(sql, engine)) {
    if (isSymbol(token, "(")) {
      if (open.push({ nodes, start: token.start }) > maxDepth) {
        throw new UserError(`The SQL has parentheses more than ${maxDepth} deep.`);
      }
      nodes = [];
    } else if (isSymbol(token, ")")) {
      const outer = open.pop();
      if (!outer) throw new UserError(`The ")" on line ${lineAt(sql, token.start)} of the SQL closes nothing.`);
      outer.nodes.push({ kind: "group", nodes, start: outer.start, end: token.end });
      nodes = outer.nodes;
    } else nodes.push(token);
  }
  if (open[0]) throw unclosed("parenthesis", sql, open[0].start);
  return nodes;
}

export const isSymbol = (node: Node | undefined, symbol: string): boolean =>
  node?.kind === "symbol" && node.value === symbol;

export const isName = (node: Node | undefined): node is Token & { kind: "word" | "quoted" } =>
  node?.kind === "word" || node?.kind === "quoted";

/** The word at a position in lower case, or "" if there is none or it is part of a dotted name. */
export function keywordAt(nodes: readonly Node[], at: number): string {
  const node = nodes[at];
  if (node?.kind !== "word") return "";
  // The dot may also end a number, as in `select 1. from t`.
  if (isSymbol(nodes[at - 1], ".") && nodes[at - 2]?.kind !== "number") return "";
  return node.value.toLowerCase();
}

/** Whether a name occurs in the SQL, outside strings and comments and in any case. */
export function mentions(sql: string, name: string, engine: Engine): boolean {
  return tokenize(sql, engine).some((token) => isName(token) && token.value.toLowerCase() === name.toLowerCase());
}

/** A statement without its final semicolons and comments, which would swallow what is put after it. */
export function withoutEnding(sql: string, engine: Engine): string {
  return sql.slice(0, tokenize(sql, engine).findLast((token) => !isSymbol(token, ";"))?.end ?? 0);
}
