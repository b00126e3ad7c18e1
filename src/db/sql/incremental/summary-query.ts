import type { TableDefinition } from "../../table.js";
import { type Engine, type Group, isName, isSymbol, keywordAt, type Node } from "../tokens.js";
import { type Clauses, clausesOf, type Expression, splitAt, textOf } from "./clauses.js";
import { type AggregateName, callAt, checkFunctions, isAggregate } from "./functions.js";
import { asColumn, columnAt, type FromTable, type Joins, joinsOf, sameName } from "./joins.js";
import { Obstacle } from "./obstacle.js";

export interface AggregateCall {
  readonly name: AggregateName;
  /** Empty for `count(*)`. */
  readonly argument: Expression;
  /** The `x` of a statistic of pairs. */
  readonly second: Expression | undefined;
  /** The condition of its FILTER clause, if it has one. */
  readonly filter: Expression;
  readonly start: number;
  readonly end: number;
}

/** A SELECT whose values all follow from the keys of its groups and from aggregates that can be combined. */
export interface SummaryQuery extends Clauses, Joins {
  /** The terms of GROUP BY, with aliases and positions replaced by their expressions. */
  readonly keys: readonly Expression[];
  /** In the order of the text. */
  readonly calls: readonly AggregateCall[];
  /** Each group gives a row, whose place among the others depends on nothing but its keys. */
  readonly isOrderedByKeys: boolean;
}

/** Throws an `Obstacle` if the SQL is not known to be such a query. */
export function summaryQueryOf(sql: string, engine: Engine, tables: readonly TableDefinition[]): SummaryQuery {
  const clauses = clausesOf(sql, engine);
  const { items, groupBy, having, orderBy, limit } = clauses;
  if (!checkFunctions(clauses) && groupBy.length === 0)
    throw new Obstacle("it has no GROUP BY, and no aggregate such as count or avg");
  if (items.some(({ expression }) => isSymbol(expression.at(-1), "*"))) throw new Obstacle("it selects *");
  const joins = joinsOf(clauses, tables);

  // GROUP BY prefers a column to an alias of the same name, and ORDER BY the alias.
  const keys = groupBy.map((term) => (asColumn(joins.tables, term) ? term : (itemNamed(clauses, term) ?? term)));
  const sortKeys = orderBy.map(withoutDirection).filter((term) => !itemNamed(clauses, term));
  const finder = new CallFinder(clauses, joins, keys);
  for (const expression of [...items.map((item) => item.expression), having, ...sortKeys]) finder.visit(expression);
  const order = orderBy.map(withoutDirection).map((term) => itemNamed(clauses, term) ?? term);
  const isOrderedByKeys = having.length + limit.length === 0 && (order.length === 0 || finder.areTheKeys(order));
  return { ...clauses, ...joins, keys, calls: finder.calls, isOrderedByKeys };
}

function itemNamed({ items }: Clauses, [node, ...rest]: Expression): Expression | undefined {
  if (rest.length > 0) return undefined;
  if (node?.kind === "number") return items[Number(node.value) - 1]?.expression;
  return items.find(({ alias }) => isName(node) && alias !== undefined && sameName(alias, node.value))?.expression;
}

function withoutDirection(term: Expression): Expression {
  const end = term.findIndex((_, at) => at > 0 && ["asc", "desc", "nulls"].includes(keywordAt(term, at)));
  return end < 0 ? term : term.slice(0, end);
}

/** Collects the aggregates, and refuses a column outside them that may differ within a group. */
class CallFinder {
  readonly calls: AggregateCall[] = [];
  readonly #clauses: Clauses;
  readonly #tables: readonly FromTable[];
  readonly #keys: ReadonlySet<string>;
  /** The tables of which each group has one row. */
  readonly #fixed: Set<FromTable>;

  constructor(clauses: Clauses, { tables, lookups }: Joins, keys: readonly Expression[]) {
    this.#clauses = clauses;
    this.#tables = tables;
    this.#keys = new Set(keys.map((key) => this.#spelling(key)));
    const areKeys = ({ table }: FromTable, columns: readonly string[]): boolean =>
      columns.length > 0 && columns.every((column) => this.#keys.has(JSON.stringify([table.name, column])));
    this.#fixed = new Set(tables.filter((from) => areKeys(from, from.table.primaryKey)));
    for (const { parent, child, childColumns } of lookups) {
      const names = childColumns.map(({ name }) => name);
      if (this.#fixed.has(child) || areKeys(child, names)) this.#fixed.add(parent);
    }
  }

  areTheKeys(terms: readonly Expression[]): boolean {
    const spellings = new Set(terms.map((term) => this.#spelling(term)));
    return spellings.size === this.#keys.size && terms.every((term) => this.#isKey(term));
  }

  visit(nodes: Expression): void {
    if (this.#isKey(nodes)) return;
    for (let at = 0; at < nodes.length; ) at += this.#visitAt(nodes, at);
  }

  /** Returns the number of nodes that it has dealt with. */
  #visitAt(nodes: Expression, at: number): number {
    const node = nodes[at] as Node;
    if (node.kind === "group") {
      const inner = node.nodes;
      for (const part of splitAt(inner, (place) => isSymbol(inner[place], ",") || keywordAt(inner, place) === "as"))
        this.visit(part);
      return 1;
    }
    const call = callAt(nodes, at);
    if (isAggregate(call)) {
      const filter = keywordAt(nodes, at + 2) === "filter" ? nodes[at + 3] : undefined;
      const last = filter?.kind === "group" ? filter : (nodes[at + 1] as Group);
      const [argument = [], second] = call.arguments;
      this.calls.push({
        name: call.name,
        argument: argument.length === 1 && isSymbol(argument[0], "*") ? [] : argument,
        second,
        filter: last === filter ? last.nodes.slice(1) : [],
        start: node.start,
        end: last.end,
      });
      return last === filter ? 4 : 2;
    }
    if (call) return this.#isKey(nodes.slice(at, at + 2)) ? 2 : 1;

    const { reference, length } = columnAt(this.#tables, nodes, at);
    const name = nodes.slice(at, at + length);
    const isRowid = /(^|\.)(_?rowid_?|oid)$/i.test(textOf(this.#clauses, name));
    if (reference ? this.#fixed.has(reference.from) || this.#isKey(name) : !isRowid) return length;
    throw new Obstacle(`"${textOf(this.#clauses, name)}" is neither grouped by nor inside an aggregate`);
  }

  #isKey(nodes: Expression): boolean {
    return this.#keys.has(this.#spelling(nodes));
  }

  /** The same for expressions that differ only in case, spaces, and how they name columns. */
  #spelling(nodes: Expression): string {
    const parts: string[] = [];
    for (let at = 0; at < nodes.length; at++) {
      const node = nodes[at] as Node;
      const { reference, length } = columnAt(callAt(nodes, at) ? [] : this.#tables, nodes, at);
      if (reference) at += length - 1;
      if (reference) parts.push(JSON.stringify([reference.from.table.name, reference.column.name]));
      else if (node.kind === "group") parts.push(`(${this.#spelling(node.nodes)})`);
      else parts.push(keywordAt(nodes, at) || textOf(this.#clauses, [node]));
    }
    return parts.join(" ");
  }
}
