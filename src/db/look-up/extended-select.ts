import type { Dialect } from "../database.js";
import type { Hop, Route } from "../relations.js";
import { levelsOf } from "../sql/calls.js";
import { type Clauses, clausesOf, type Expression, textOf } from "../sql/incremental/clauses.js";
import { checkFunctions } from "../sql/incremental/functions.js";
import { type FromTable, type Joins, joinsOf, sameName } from "../sql/incremental/joins.js";
import { Obstacle } from "../sql/incremental/obstacle.js";
import { selectClause } from "../sql/incremental/row-query.js";
import { isName, isSymbol, keywordAt, type Node, type Token } from "../sql/tokens.js";
import { sameColumns, type TableDefinition } from "../table.js";

/** A stored row that each row of a SELECT stems from. */
export interface Origin {
  readonly table: TableDefinition;
  /** The SQL for one of its columns, if the SELECT has that at hand. */
  column(name: string): string | undefined;
}

/** A SELECT that can be given columns of the rows that its rows refer to. Its rows stay the same. */
export abstract class ExtendedSelect {
  /** The one that tells most about a row comes first. */
  abstract readonly origins: readonly Origin[];
  protected readonly quote: (name: string) => string;
  protected readonly joins: { table: TableDefinition; alias: string; on: string }[] = [];
  protected readonly added: string[] = [];
  readonly #tables: readonly TableDefinition[];

  constructor(dialect: Dialect, tables: readonly TableDefinition[]) {
    this.quote = (name) => dialect.quote(name);
    this.#tables = tables;
  }

  abstract get sql(): string;

  add(expression: string, name: string): void {
    this.added.push(`${expression} as ${this.quote(name)}`);
  }

  /** Joins the row at the end of a route, unless it is joined already. */
  follow(start: Origin, route: Route): Origin {
    return route.reduce((child, hop) => this.joined(child, hop) ?? this.#join(child, hop), start);
  }

  /** The row at the end of a hop, if the SQL joins it itself. */
  joined(_child: Origin, _hop: Hop): Origin | undefined {
    return undefined;
  }

  protected get joinClauses(): string {
    return this.joins.map(({ table, alias, on }) => ` left join ${this.quote(table.name)} ${alias} on ${on}`).join("");
  }

  #join(child: Origin, { to, fromColumns, toColumns }: Hop): Origin {
    const table = this.#tables.find(({ name }) => name === to) as TableDefinition;
    const condition = (alias: string): string =>
      toColumns
        .map((name, at) => `${alias}.${this.quote(name)} = ${child.column(fromColumns[at] as string)}`)
        .join(" and ");
    const known = this.joins.find((join) => join.table === table && join.on === condition(join.alias));
    const alias = known?.alias ?? `mafw_${this.joins.length + 1}`;
    if (!known) this.joins.push({ table, alias, on: condition(alias) });
    return { table, column: (name) => `${alias}.${this.quote(name)}` };
  }
}

/** Any SELECT, as a subquery. Only the references among its result's columns can be followed. */
export class WrappedSelect extends ExtendedSelect {
  readonly origins: readonly Origin[];
  readonly #given: string;
  readonly #passedOn: ReadonlyMap<TableDefinition, ReadonlyMap<string, string>>;

  /** `passedOn` has, by table and stored column, the name of the result's column that passes it on. */
  constructor(
    sql: string,
    dialect: Dialect,
    tables: readonly TableDefinition[],
    passedOn: ReadonlyMap<TableDefinition, ReadonlyMap<string, string>>,
  ) {
    super(dialect, tables);
    this.#given = sql;
    this.#passedOn = passedOn;
    this.origins = [...passedOn].map(([table, names]) => ({
      table,
      column: (name) => (names.has(name) ? `mafw_rows.${this.quote(names.get(name) as string)}` : undefined),
    }));
  }

  get isExtended(): boolean {
    return this.added.length > 0;
  }

  /** What the result calls a stored column. */
  nameOf({ table }: Origin, column: string): string | undefined {
    return this.#passedOn.get(table)?.get(column);
  }

  get sql(): string {
    if (!this.isExtended) return this.#given;
    return `select mafw_rows.*, ${this.added.join(", ")} from (${this.#given}) mafw_rows${this.joinClauses}`;
  }
}

/** A SELECT that only picks, joins and computes rows. It is edited in place, so that it can still be maintained. */
export class PlainSelect extends ExtendedSelect {
  readonly origins: readonly Origin[];
  readonly #query: Clauses & Joins;
  readonly #from: readonly FromTable[];
  /** The names that stand without a table. */
  readonly #bare: readonly Token[];
  readonly #replaced = new Map<Token, string>();

  static of(sql: string, dialect: Dialect, tables: readonly TableDefinition[]): PlainSelect | undefined {
    try {
      const clauses = clausesOf(sql, dialect.engine);
      if (checkFunctions(clauses) || clauses.groupBy.length + clauses.having.length > 0) return undefined;
      return new PlainSelect({ ...clauses, ...joinsOf(clauses, tables) }, dialect, tables);
    } catch (error) {
      if (error instanceof Obstacle) return undefined;
      throw error;
    }
  }

  private constructor(query: Clauses & Joins, dialect: Dialect, tables: readonly TableDefinition[]) {
    super(dialect, tables);
    this.#query = query;
    this.#from = [query.main, ...query.tables.filter((from) => from !== query.main)];
    this.origins = this.#from.map((from) => ({ table: from.table, column: (name) => this.#columnOf(from, name) }));
    const ordering = query.orderBy.flatMap(bareNames).filter(({ value }) => !this.#aliased(value));
    const others = [...query.items.map(({ expression }) => expression), query.where].flatMap(bareNames);
    this.#bare = [...others, ...ordering];
  }

  /** Lets the SQL itself name columns of other rows. `find` gives the SQL for a name that its own tables lack. */
  resolveNames(find: (name: string) => string | undefined): void {
    for (const token of this.#bare) {
      const found = this.#ownerOf(token.value) || this.#aliased(token.value) ? undefined : find(token.value);
      if (found !== undefined) this.#replaced.set(token, found);
    }
  }

  override joined(child: Origin, { to, fromColumns }: Hop): Origin | undefined {
    const from = this.#from[this.origins.indexOf(child)];
    const lookup = this.#query.lookups.find(
      (one) =>
        one.child === from &&
        one.parent.table.name === to &&
        sameColumns(
          one.childColumns.map(({ name }) => name),
          fromColumns,
        ),
    );
    return lookup && this.origins[this.#from.indexOf(lookup.parent)];
  }

  get sql(): string {
    const { sql, engine, items, from, tables } = this.#query;
    const after = (nodes: Expression): number => (nodes.at(-1) as Node).end;
    const fromWord = selectClause(this.#query).length;
    const edits: [start: number, end: number, text: string][] = [];
    if (this.added.length > 0) edits.push([fromWord, fromWord, `, ${this.added.join(", ")} `]);
    if (this.joins.length > 0) {
      edits.push([after(from), after(from), this.joinClauses]);
      const all = tables.map(({ name }) => `${textOf(this.#query, [name])}.*`).join(", ");
      for (const { expression } of items)
        if (expression.length === 1 && isSymbol(expression[0], "*"))
          edits.push([after(expression) - 1, after(expression), ` ${all} `]);
      // On the servers, the condition of a join cannot see across a comma.
      for (const node of from)
        if (isSymbol(node, ",") && engine !== "sqlite") edits.push([node.start, node.end, " cross join "]);
    }
    for (const token of [...this.#bare, ...this.#bareInJoins()]) {
      const text = this.#replaced.get(token) ?? this.#unambiguous(token.value);
      if (text !== undefined) edits.push([token.start, token.end, text]);
    }
    edits.sort(([a, endA], [b, endB]) => b - a || endB - endA);
    return edits.reduce((text, [start, end, put]) => text.slice(0, start) + put + text.slice(end), sql);
  }

  /** What a name meant before a table that has such a column was joined. */
  #unambiguous(name: string): string | undefined {
    if (!this.joins.some(({ table }) => columnNamed(table, name))) return undefined;
    const [owner, aliased] = [this.#ownerOf(name), this.#aliased(name)];
    if (owner) return this.#columnOf(owner, columnNamed(owner.table, name) as string);
    return aliased && `(${textOf(this.#query, aliased)})`;
  }

  /** SQLite lets the condition of a join see the tables after it. */
  #bareInJoins(): Token[] {
    let isCondition = false;
    const conditions = this.#query.from.filter((_, at) => {
      const word = keywordAt(this.#query.from, at);
      if (word === "on" || word === "join" || isSymbol(this.#query.from[at], ",")) isCondition = word === "on";
      return isCondition;
    });
    return bareNames(conditions);
  }

  #ownerOf(name: string): FromTable | undefined {
    return this.#query.tables.find(({ table }) => columnNamed(table, name));
  }

  #aliased(name: string): Expression | undefined {
    return this.#query.items.find(({ alias }) => alias !== undefined && sameName(alias, name))?.expression;
  }

  #columnOf({ name: table }: FromTable, name: string): string {
    return `${textOf(this.#query, [table])}.${this.quote(name)}`;
  }
}

export const columnNamed = ({ columns }: TableDefinition, name: string): string | undefined =>
  columns.find((column) => sameName(column.name, name))?.name;

/** The words that may be columns: not those of a dotted name, a call, a type or a unit of time. */
function bareNames(expression: Expression): Token[] {
  return [...levelsOf(expression)].flatMap((nodes) =>
    nodes.filter((node, at): node is Token => {
      const [before, next] = [nodes[at - 1], nodes[at + 1]];
      if (!isName(node) || next?.kind === "group" || next?.kind === "string") return false;
      if (isSymbol(before, ".") || isSymbol(next, ".") || isSymbol(before, ":")) return false;
      if (before?.kind === "number" || before?.kind === "string" || keywordAt(nodes, at - 1) === "as") return false;
      return !(
        at === 0 &&
        keywordAt(nodes, 1) === "from" &&
        /^(year|month|week|day|hour|minute|second)$/i.test(node.value)
      );
    }),
  );
}
