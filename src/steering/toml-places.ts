import { parse } from "smol-toml";

/** Keys and array positions, from the top of a document down. */
export type KeyPath = readonly (string | number)[];

export const pathId = (path: KeyPath): string => JSON.stringify(path);

const blanks = /(?:\s+|#[^\n]*)*/y;
const keyPart = /"(?:[^"\\]+|\\.)*"|'[^']*'|[^\s.=\]]+/y;
const scalar = /"""(?:[^\\"]+|\\[\s\S]|"(?!""))*"{3,5}|'''[\s\S]*?'{3,5}|"(?:[^"\\]+|\\.)*"|'[^']*'|[^,\]}#\n]+/y;

/** A table's header, or a key with its value. It ends after its last line, with any comment there. */
export interface Statement extends Span {
  readonly path: KeyPath;
}

export interface Span {
  readonly start: number;
  readonly end: number;
}

export interface Layout {
  /** Of every table, key and array element, by `pathId`. */
  readonly positions: ReadonlyMap<string, { readonly line: number; readonly column: number }>;
  readonly statements: readonly Statement[];
  /** Of every value that is written after a `=` or in brackets, by `pathId`. */
  readonly values: ReadonlyMap<string, Span>;
}

/** Where things stand in valid TOML. smol-toml keeps no positions. */
export function layoutOf(text: string): Layout {
  const statements: Statement[] = [];
  const offsets = new Map<string, number>();
  const values = new Map<string, Span>();
  const lastOfArray = new Map<string, number>();
  let at = 0;

  const take = (token: RegExp): string | undefined => {
    token.lastIndex = at;
    const found = token.exec(text)?.[0];
    at += found?.length ?? 0;
    return found;
  };
  const next = (token: RegExp): string | undefined => {
    take(blanks);
    return take(token);
  };
  const more = (): boolean => {
    take(blanks);
    return at < text.length;
  };

  function readKey(from: KeyPath): KeyPath {
    let path = from;
    do {
      const element = path === from ? undefined : lastOfArray.get(pathId(path));
      if (element !== undefined) path = [...path, element];
      take(blanks);
      const start = at;
      const part = take(keyPart) ?? "";
      path = [...path, /^["']/.test(part) ? String(parse(`key = ${part}`).key) : part];
      if (!offsets.has(pathId(path))) offsets.set(pathId(path), start);
    } while (next(/\./y));
    return path;
  }

  function readPair(table: KeyPath): KeyPath {
    const path = readKey(table);
    next(/=/y);
    readValue(path);
    return path;
  }

  function readValue(path: KeyPath): void {
    take(blanks);
    const start = at;
    if (take(/\[/y)) {
      for (let index = 0; !next(/\]/y) && more(); index++) {
        offsets.set(pathId([...path, index]), at);
        readValue([...path, index]);
        next(/,/y);
      }
    } else if (take(/\{/y)) {
      while (!next(/\}/y) && more()) {
        readPair(path);
        next(/,/y);
      }
    } else if (!take(scalar)) at++;
    values.set(pathId(path), { start, end: start + text.slice(start, at).trimEnd().length });
  }

  function readHeader(isArray: boolean, start: number): KeyPath {
    let path = readKey([]);
    if (isArray) {
      const element = (lastOfArray.get(pathId(path)) ?? -1) + 1;
      lastOfArray.set(pathId(path), element);
      path = [...path, element];
    }
    offsets.set(pathId(path), start);
    return path;
  }

  let table: KeyPath = [];
  while (more()) {
    const start = at;
    const header = take(/\[\[?/y);
    if (header) table = readHeader(header === "[[", start);
    const path = header ? table : readPair(table);
    take(/[^\n]*\n?/y);
    statements.push({ path, start, end: at });
  }
  return { positions: positionsOf(offsets, text), statements, values };
}

function positionsOf(offsets: ReadonlyMap<string, number>, text: string): Layout["positions"] {
  const positions = new Map<string, { line: number; column: number }>();
  let [line, lineStart, passed] = [1, 0, 0];
  for (const [id, offset] of [...offsets].sort(([, a], [, b]) => a - b)) {
    for (; passed < offset; passed++) if (text[passed] === "\n") [line, lineStart] = [line + 1, passed + 1];
    positions.set(id, { line, column: offset - lineStart + 1 });
  }
  return positions;
}
