import { isDeepStrictEqual } from "node:util";
import type { Dialect, ResultColumn } from "../../db/database.js";
import { type Expression, textOf } from "../../db/sql/incremental/clauses.js";
import { Obstacle } from "../../db/sql/incremental/obstacle.js";
import { fromWhere } from "../../db/sql/incremental/row-query.js";
import type { AggregateCall, SummaryQuery } from "../../db/sql/incremental/summary-query.js";
import type { Node } from "../../db/sql/tokens.js";
import { isStatistic, ofPopulation, type StatisticName } from "../../db/statistics.js";
import type { Measure, RowLayout } from "./groups.js";

/** Each needs a bit of a 32-bit number. */
const mostColumns = 30;

/** What the servers make of an aggregate's argument and of its result. On SQLite, each value has a type of its own. */
export interface CallTypes {
  readonly argument: ResultColumn["kind"];
  /** On PostgreSQL. */
  readonly result?: string | undefined;
}

/** A column of the table of groups: the group's last id or rows, or the values, the sum or a statistic of a measure. */
export interface GroupColumn {
  readonly holds: "last-id" | "count" | "sum" | StatisticName;
  readonly measure: number | undefined;
  /** Undefined where that differs from group to group. */
  readonly isWhole: boolean | undefined;
  /** SQLite's `sum` of whole numbers fails beyond 64 bits. */
  readonly mustFit?: boolean;
}

/**
 * The two halves of a maintained summary. `rows` feeds the partial results. `finish` is the user's own query, run over
 * a few rows of each group: one that carries the group's counts and sums, and those that hold its extremes. So keys,
 * extremes, HAVING, the order, the types and the units all remain the database's work.
 */
export class SummarySql {
  readonly layout: RowLayout;
  readonly groupColumns: GroupColumn[] = [];
  /** The measure behind each `min` and `max`. */
  readonly extremes = new Map<AggregateCall, number>();
  readonly #query: SummaryQuery;
  readonly #dialect: Dialect;
  readonly #columns: string[];
  readonly #measures: Measure[] = [];
  readonly #replacements = new Map<AggregateCall, string>();
  readonly #id: string;
  readonly #lastId = this.#groupColumn({ holds: "last-id", measure: undefined, isWhole: true });

  constructor(
    query: SummaryQuery,
    dialect: Dialect,
    keyKinds: readonly ResultColumn["kind"][],
    types: readonly CallTypes[],
  ) {
    this.#query = query;
    this.#dialect = dialect;
    this.#id = `${textOf(query, [query.main.name])}.${dialect.quote(query.id)}`;
    // PostgreSQL has types that would lose digits on their way here.
    this.#columns = query.keys.map((key, at) =>
      dialect.engine === "postgresql"
        ? `cast((${textOf(query, key)}) as text)`
        : this.#inFull(textOf(query, key), keyKinds[at]),
    );
    for (const [at, call] of query.calls.entries()) this.#plan(call, types[at]);
    if (this.#columns.length > mostColumns)
      throw new Obstacle(`it groups and summarises more than ${mostColumns} values`);
    const realFlags = dialect.engine === "mysql" || this.#columns.length === 0 ? undefined : 1 + this.#columns.length;
    this.layout = { keys: query.keys.length, measures: this.#measures, realFlags };
  }

  get rows(): string {
    const { keys, realFlags } = this.layout;
    const flags = this.#columns.map((column, at) => {
      if (this.#dialect.engine === "sqlite") return `(typeof(${column}) = 'real') * ${2 ** at}`;
      return at < keys ? "0" : `case when (${column}) is null then 0 else ${2 ** at} end`;
    });
    const selected = [this.#id, ...this.#columns, ...(realFlags === undefined ? [] : [flags.join(" + ")])];
    const { from, where } = this.#query;
    return `select ${selected.join(", ")} from ${textOf(this.#query, from)}${where.length > 0 ? ` where ${textOf(this.#query, where)}` : ""}`;
  }

  /** Its one parameter is a JSON list with an id and the `groupColumns` for each row. It also gives each group's last id. */
  finish(names: readonly string[]): string {
    const query = this.#query;
    const { items, groupBy, keys, having, orderBy, limit } = query;
    const selected = items.map(
      ({ expression }, at) => `${this.#rewritten(expression)} as ${this.#dialect.quote(names[at] as string)}`,
    );
    // SQLite sorts by the keys anyway. Elsewhere the order would follow the list's, and so the history.
    const lastResort =
      this.#dialect.engine === "sqlite" ? [] : keys.map((key) => (isConstant(key) ? "" : textOf(query, key)));
    const order = [...orderBy.map((term) => this.#rewritten(term)), ...lastResort].filter(Boolean);
    return [
      `select ${selected.join(", ")}, max(${this.#lastId}) as mafw_last_id`,
      fromWhere(query, `${this.#id} = mafw_groups.mafw_id`, this.#groupsTable()),
      groupBy.length > 0 && `group by ${groupBy.map((term) => textOf(query, term)).join(", ")}`,
      having.length > 0 && `having ${this.#rewritten(having)}`,
      order.length > 0 && `order by ${order.join(", ")}`,
      textOf(query, limit),
    ]
      .filter(Boolean)
      .join(" ");
  }

  /**
   * With the parameter of `finish`, gives a row if the database makes one group of keys that differ, such as `a` and `A`
   * in some collations. Sums add up there, but finished statistics do not. Undefined where it does not matter.
   */
  get mergedGroups(): string | undefined {
    const query = this.#query;
    const keys = query.keys.filter((key) => !isConstant(key)).map((key) => textOf(query, key));
    if (keys.length === 0 || !this.groupColumns.some(({ holds }) => isStatistic(holds))) return undefined;
    const from = fromWhere(query, `${this.#id} = mafw_groups.mafw_id`, this.#groupsTable());
    return `select 1 ${from} group by ${keys.join(", ")} having count(${this.#lastId}) > 1 limit 1`;
  }

  #plan(call: AggregateCall, types: CallTypes | undefined): void {
    const { engine } = this.#dialect;
    const argument = argumentOf(this.#query, call);
    const { name } = call;
    if (name === "min" || name === "max")
      return void this.extremes.set(call, this.#measure(name, this.#inFull(argument, types?.argument)));
    if (isStatistic(name)) return void this.#replacements.set(call, this.#statistic(name, call, types));
    if (name === "count") {
      const isRows = call.argument.length + call.filter.length === 0;
      const measure = isRows ? undefined : this.#measure("count", argument);
      const count = this.#groupColumn({ holds: "count", measure, isWhole: true });
      const type = { sqlite: "integer", postgresql: "bigint", mysql: "signed" }[engine];
      return void this.#replacements.set(call, `cast(coalesce(sum(${count}), 0) as ${type})`);
    }

    if (engine !== "sqlite" && !isSummable(types))
      throw new Obstacle(`it takes the ${name} of values that are not plain numbers`);
    const measure = this.#measure("sum", this.#inFull(argument, types?.argument));
    const isWhole = engine === "sqlite" ? undefined : types?.argument !== "real";
    const column = this.#groupColumn({
      holds: "sum",
      measure,
      isWhole,
      mustFit: engine === "sqlite" && name === "sum",
    });
    const sum = `${engine === "sqlite" && name === "avg" ? "total" : "sum"}(${column})`;
    const value =
      name === "sum"
        ? sum
        : `${sum} / nullif(sum(${this.#groupColumn({ holds: "count", measure, isWhole: true })}), 0)`;
    this.#replacements.set(call, types?.result ? `cast(${value} as ${types.result})` : `(${value})`);
  }

  /** Its sums would cancel in the database's arithmetic, so it is finished here. */
  #statistic(name: StatisticName, call: AggregateCall, types: CallTypes | undefined): string {
    const { engine } = this.#dialect;
    if (engine !== "sqlite" && (!isSummable(types) || (types?.result === "numeric" && types.argument === "real")))
      throw new Obstacle(`it takes the ${name} of values that are neither whole nor floating-point numbers`);
    const measured = (argument: Expression): string => {
      const value = argumentOf(this.#query, { ...call, argument });
      return types?.result === "double precision" ? `cast((${value}) as float8)` : this.#inFull(value, types?.argument);
    };
    const measure = this.#measure("moments", measured(call.argument), call.second && measured(call.second));
    const holds = (engine === "mysql" && ofPopulation[name]) || name;
    const value = `max(${this.#groupColumn({ holds, measure, isWhole: false })})`;
    return types?.result ? `cast(${value} as ${types.result})` : value;
  }

  /** A server shows a 4-byte float with fewer digits than it computes with. */
  #inFull(expression: string, kind: ResultColumn["kind"]): string {
    return kind === "real" ? `(${expression}) + 0` : expression;
  }

  #measure(kind: Measure["kind"], expression: string, second?: string): number {
    const measure = { kind, column: this.#column(expression), ...(second && { second: this.#column(second) }) };
    const at = this.#measures.findIndex((known) => isDeepStrictEqual(known, measure));
    return at < 0 ? this.#measures.push(measure) - 1 : at;
  }

  #column(expression: string): number {
    const known = this.#columns.indexOf(expression, this.#query.keys.length);
    return known < 0 ? this.#columns.push(expression) : known + 1;
  }

  #groupColumn(column: GroupColumn): string {
    const at = this.groupColumns.findIndex((known) => isDeepStrictEqual(known, column));
    return `mafw_groups.mafw_${at < 0 ? this.groupColumns.push(column) : at + 1}`;
  }

  #groupsTable(): string {
    const columns = [
      { name: "mafw_id", isWhole: true },
      ...this.groupColumns.map(({ isWhole }, at) => ({ name: `mafw_${at + 1}`, isWhole })),
    ];
    const list = (each: (name: string, isWhole: boolean | undefined, at: number) => string): string =>
      columns.map(({ name, isWhole }, at) => each(name, isWhole, at)).join(", ");
    switch (this.#dialect.engine) {
      case "sqlite":
        return `(select ${list((name, _, at) => `value ->> ${at} as ${name}`)} from json_each(?)) mafw_groups`;
      case "postgresql": {
        const typeOf = (isWhole: boolean | undefined, at: number): string =>
          at === 0 ? "bigint" : isWhole ? "numeric" : "float8";
        return `(select ${list((name, isWhole, at) => `cast(value ->> ${at} as ${typeOf(isWhole, at)}) as ${name}`)} from jsonb_array_elements(cast(? as jsonb))) mafw_groups`;
      }
      case "mysql": {
        const typeOf = (isWhole: boolean | undefined, at: number): string =>
          at === 0 ? "bigint" : isWhole ? "decimal(40, 0)" : "double";
        return `json_table(?, '$[*]' columns (${list((name, isWhole, at) => `${name} ${typeOf(isWhole, at)} path '$[${at}]'`)})) mafw_groups`;
      }
    }
  }

  #rewritten(nodes: Expression): string {
    const [start, end] = [(nodes[0] as Node).start, (nodes.at(-1) as Node).end];
    const { sql } = this.#query;
    let [text, copied] = ["", start];
    for (const [call, replacement] of this.#replacements) {
      if (call.start < start || call.end > end) continue;
      text += sql.slice(copied, call.start) + replacement;
      copied = call.end;
    }
    return text + sql.slice(copied, end);
  }
}

/** What an aggregate takes from a row: null where its FILTER leaves the row out. */
export function argumentOf(query: SummaryQuery, { argument, filter }: AggregateCall): string {
  const value = textOf(query, argument) || "1";
  return filter.length > 0 ? `case when ${textOf(query, filter)} then ${value} end` : value;
}

/** In ORDER BY, a number would mean a position. */
const isConstant = (key: Expression): boolean => key.every(({ kind }) => ["number", "string", "symbol"].includes(kind));

const isSummable = (types: CallTypes | undefined): boolean =>
  ["integer", "real", "boolean"].includes(types?.argument ?? "") &&
  (types?.result === undefined || ["bigint", "numeric", "double precision"].includes(types.result));
