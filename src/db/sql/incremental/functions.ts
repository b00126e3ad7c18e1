import { isStatistic, type StatisticName, statistics } from "../../statistics.js";
import { type Group, isName, isSymbol, keywordAt } from "../tokens.js";
import { type Clauses, commaList, type Expression, operatorWords, wordSet } from "./clauses.js";
import { Obstacle } from "./obstacle.js";

const basicAggregates = ["count", "sum", "avg", "min", "max"] as const;
export type AggregateName = (typeof basicAggregates)[number] | StatisticName;

/** On whichever database has them, these depend on nothing but their arguments. */
const pureFunctions = wordSet(`
  abs acos acosh asin asinh atan atan2 atanh cbrt ceil ceiling cos cosh cot degrees exp floor ln log log10 log2 pi pow
  power radians round sign sin sinh sqrt tan tanh trunc truncate width_bucket
  cast coalesce convert greatest if ifnull iif isnull least max min nullif typeof
  btrim char char_length chr concat concat_ws format hex initcap instr left length locate lower lpad ltrim position
  printf regexp_replace regexp_substr replace reverse right rpad rtrim split_part strpos substr substring
  substring_index trim unicode upper
  date date_add date_bin date_format date_part date_sub date_trunc datediff datetime day dayofmonth dayofweek dayofyear
  extract from_unixtime hour julianday minute month quarter second str_to_date strftime time time_to_sec timestamp
  timestampdiff to_char to_date to_timestamp unix_timestamp unixepoch week weekday year yearweek
  json_extract json_unquote json_value`);

/** With no more arguments than this, each gives the time of day. */
const clockFunctions = new Map([
  ...["date", "datetime", "julianday", "time", "unix_timestamp", "unixepoch"].map((name) => [name, 0] as const),
  ["strftime", 1],
]);
const clockWords = /^(current_(date|time|timestamp)|localtime(stamp)?|utc_(date|time|timestamp))$/;
const clockTexts = /^\s*(now|today|tomorrow|yesterday|localtime|utc|subsec(ond)?)\s*$/i;

export interface Call {
  readonly name: string;
  readonly arguments: readonly Expression[];
}

/** The call of a function that starts at a position. A name with a schema or quotes is kept so that it matches none. */
export function callAt(nodes: Expression, at: number): Call | undefined {
  const [node, list] = [nodes[at], nodes[at + 1]];
  if (!isName(node) || list?.kind !== "group") return undefined;
  const word = keywordAt(nodes, at);
  const isType = keywordAt(nodes, at - 1) === "as" || isSymbol(nodes[at - 1], ":");
  if (isType || operatorWords.has(word) || (word === "filter" && nodes[at - 1]?.kind === "group")) return undefined;
  return { name: word || `"${node.value}"`, arguments: commaList((list as Group).nodes) };
}

/** With several arguments, SQLite's `min` and `max` are no aggregates. */
export function isAggregate(call: Call | undefined): call is Call & { name: AggregateName } {
  if (call && isStatistic(call.name)) return call.arguments.length === (statistics[call.name].isPaired ? 2 : 1);
  return call?.arguments.length === 1 && basicAggregates.some((name) => name === call.name);
}

/** Refuses functions that are not known to give the same value for the same row. Tells whether there are aggregates. */
export function checkFunctions({ items, from, where, groupBy, having, orderBy }: Clauses): boolean {
  let hasAggregates = false;
  const check = (nodes: Expression): void => {
    for (const [at, node] of nodes.entries()) {
      const call = callAt(nodes, at);
      if (node.kind === "group") check(node.nodes);
      else if (isAggregate(call)) hasAggregates = true;
      else if (call && !pureFunctions.has(call.name)) throw new Obstacle(`it uses ${call.name}()`);
      else if (
        (call && call.arguments.length <= (clockFunctions.get(call.name) ?? -1)) ||
        clockWords.test(keywordAt(nodes, at)) ||
        (node.kind === "string" && clockTexts.test(node.value))
      )
        throw new Obstacle("it depends on the clock or the time zone");
    }
  };
  [...items.map(({ expression }) => expression), from, where, ...groupBy, having, ...orderBy].forEach(check);
  return hasAggregates;
}
