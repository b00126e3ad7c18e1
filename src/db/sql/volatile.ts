import { levelsOf } from "./calls.js";
import { type Engine, isSymbol, keywordAt, type Node } from "./tokens.js";

/** A part of SQL whose value changes although no table does. */
export interface Volatile {
  readonly source: "clock" | "random";
  /** Such as `now()`. */
  readonly written: string;
}

const clockWords: Record<Engine, RegExp> = {
  sqlite: /^current_(timestamp|date|time)$/,
  postgresql: /^(current_(timestamp|date|time)|localtime(stamp)?)$/,
  mysql: /^((current|utc)_(timestamp|date|time)|localtime(stamp)?)$/,
};

/** The functions that read the clock, each with the most arguments with which it does. */
const clockFunctions: Record<Engine, Readonly<Record<string, number>>> = {
  sqlite: { date: 0, time: 0, datetime: 0, julianday: 0, unixepoch: 0, strftime: 1 },
  postgresql: { now: 0, clock_timestamp: 0, statement_timestamp: 0, transaction_timestamp: 0, timeofday: 0, age: 1 },
  mysql: { now: 1, sysdate: 1, curdate: 0, curtime: 1, unix_timestamp: 0 },
};

const randomFunctions: Record<Engine, RegExp> = {
  sqlite: /^random(blob)?$/,
  postgresql: /^(random(_normal)?|gen_random_\w+|uuid_generate_v[14]\w*|uuidv[47]|array_(shuffle|sample))$/,
  mysql: /^(uuid(_short|_v[47])?|sys_guid|random_bytes)$/,
};

const countArguments = (inside: readonly Node[]): number =>
  inside.length === 0 ? 0 : 1 + inside.filter((node) => isSymbol(node, ",")).length;

const holdsText = (inside: readonly Node[], text: RegExp): boolean =>
  [...levelsOf(inside)].some((nodes) => nodes.some((node) => node.kind === "string" && text.test(node.value)));

/** Where a statement reads the clock or a random number. */
export function volatileParts(statement: readonly Node[], engine: Engine): Volatile[] {
  return [...levelsOf(statement)].flatMap((nodes) => nodes.flatMap((_, at) => volatileAt(nodes, at, engine) ?? []));
}

function volatileAt(nodes: readonly Node[], at: number, engine: Engine): Volatile | undefined {
  const [node, next] = [nodes[at] as Node, nodes[at + 1]];
  const word = keywordAt(nodes, at);
  if (clockWords[engine].test(word) && keywordAt(nodes, at - 1) !== "as") return { source: "clock", written: word };
  if (node.kind === "string")
    return engine === "postgresql" && isRelativeTime(nodes, at)
      ? { source: "clock", written: `'${node.value}'` }
      : undefined;
  if (engine === "postgresql" && word === "tablesample" && keywordAt(nodes, at + 3) !== "repeatable")
    return { source: "random", written: word };
  if (node.kind !== "word" || next?.kind !== "group") return undefined;

  const name = node.value.toLowerCase();
  const given = countArguments(next.nodes);
  const most = Object.hasOwn(clockFunctions[engine], name) ? clockFunctions[engine][name] : undefined;
  if (most !== undefined && given <= most) return { source: "clock", written: `${name}()` };
  if (engine === "sqlite" && (most !== undefined || name === "timediff")) {
    // 'subsec' in the place of the time stands for now too.
    const isNow = holdsText(next.nodes, /^now$/i) || (given - 1 === most && holdsText(next.nodes, /^subsec(ond)?$/i));
    if (isNow) return { source: "clock", written: `${name}('now')` };
  }
  // With a seed, MySQL's rand() repeats.
  const isRandom = randomFunctions[engine].test(name) || (engine === "mysql" && name === "rand" && given === 0);
  return isRandom ? { source: "random", written: `${name}()` } : undefined;
}

/** PostgreSQL reads 'today' as a date where one is wanted: in a cast, after a type's name, or beside < or >. */
function isRelativeTime(nodes: readonly Node[], at: number): boolean {
  const node = nodes[at];
  if (node?.kind !== "string" || !/^\s*(now|today|tomorrow|yesterday)\b[\s\d:]*$/i.test(node.value)) return false;
  const isCast = isSymbol(nodes[at + 1], ":") || keywordAt(nodes, at + 1) === "as";
  const type = isCast ? keywordAt(nodes, at + (isSymbol(nodes[at + 1], ":") ? 3 : 2)) : keywordAt(nodes, at - 1);
  if (/^(date|time|timetz|timestamp|timestamptz|zone|between|and)$/.test(type)) return true;
  const isOrder = (place: number): boolean => isSymbol(nodes[place], "<") || isSymbol(nodes[place], ">");
  const before = isSymbol(nodes[at - 1], "=") ? isOrder(at - 2) : isOrder(at - 1) && !isOrder(at - 2);
  return before || (isOrder(at + 1) && !isOrder(at + 2));
}
