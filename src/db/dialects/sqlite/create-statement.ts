import { tokenize as tokensOf } from "../../sql/tokens.js";
import { foldName } from "./dialect.js";

// SQLite keeps a table or view only as the text that made it, so changing one means editing that text.

interface Token {
  /** As written. */
  readonly text: string;
  /** Without quotes and case. */
  readonly name: string;
  readonly start: number;
  readonly end: number;
  /** How many parentheses are open around it. */
  readonly depth: number;
}

function tokenize(sql: string): Token[] {
  let open = 0;
  return tokensOf(sql, "sqlite").map(({ value, start, end }) => {
    const text = sql.slice(start, end);
    const depth = text === "(" ? open++ : text === ")" ? --open : open;
    return { text, name: foldName(value), start, end, depth };
  });
}

const isWord = (token: Token | undefined, word: string): boolean => token?.text.toLowerCase() === word;
const splice = (sql: string, start: number, end: number, text: string): string =>
  sql.slice(0, start) + text + sql.slice(end);

/** The tokens of a column's definition, from its name on. */
function columnTokens(sql: string, column: string): [Token, ...Token[]] {
  const tokens = tokenize(sql);
  const endsItem = ({ text, depth }: Token): boolean => depth === 0 || (depth === 1 && text === ",");
  const start = tokens.findIndex(
    (token, at) => token.depth === 1 && endsItem(tokens[at - 1] as Token) && token.name === foldName(column),
  );
  if (start < 0) throw new Error(`No column "${column}" in: ${sql}`);
  const rest = tokens.slice(start);
  return rest.slice(0, rest.findIndex(endsItem)) as [Token, ...Token[]];
}

const constraintWord = /^(constraint|primary|not|null|unique|check|default|collate|references|generated|as)$/i;

export function withColumnType(sql: string, column: string, type: string): string {
  const [name, ...rest] = columnTokens(sql, column);
  const typeLength = rest.findIndex(({ text }) => constraintWord.test(text));
  const last = (typeLength < 0 ? rest : rest.slice(0, typeLength)).at(-1) ?? name;
  return splice(sql, name.end, last.end, ` ${type}`);
}

export function withoutNotNull(sql: string, column: string): string {
  const tokens = columnTokens(sql, column);
  const at = tokens.findIndex((token, i) => token.depth === 1 && isWord(token, "not") && isWord(tokens[i + 1], "null"));
  const not = tokens[at];
  return not ? splice(sql, not.start, not.end, "") : sql;
}

export function withConstraint(sql: string, constraint: string): string {
  const close = tokenize(sql).find(({ text, depth }) => text === ")" && depth === 0) as Token;
  return splice(sql, close.start, close.start, `, ${constraint}`);
}

/** A CREATE TABLE from its opening parenthesis on. */
export const tableBody = (sql: string): string => sql.slice(tokenize(sql).find(({ text }) => text === "(")?.start);

/** The SELECT of a CREATE VIEW, without `main.` before its tables and without a comment at its end. */
export function viewBody(sql: string): string {
  const tokens = tokenize(sql);
  const body = tokens.slice(tokens.findIndex((token) => token.depth === 0 && isWord(token, "as")) + 1);
  let text = sql.slice(0, body.at(-1)?.end);
  const hasAliasMain = body.some((token, at) => token.name === "main" && body[at + 1]?.text !== ".");
  for (let at = body.length - 2; at >= 0 && !hasAliasMain; at--) {
    const [token, next] = [body[at] as Token, body[at + 1] as Token];
    if (token.name === "main" && next.text === ".") text = splice(text, token.start, next.end, "");
  }
  return text.slice(body[0]?.start);
}
