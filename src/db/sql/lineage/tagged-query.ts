import type { Dialect } from "../../database.js";
import { commaList, type Expression, splitAt } from "../incremental/clauses.js";
import { sameName } from "../incremental/joins.js";
import { Obstacle } from "../incremental/obstacle.js";
import { tableReferences } from "../tables-named.js";
import { type Group, isName, keywordAt, type Node, parse, type Token, withoutEnding } from "../tokens.js";
import { withClauseAt } from "../with-clause.js";
import {
  type FromEntry,
  fromEntries,
  hasWord,
  isGrouped,
  isSubquery,
  ownLevels,
  type SelectParts,
  selectParts,
  selectsAll,
  usesWindow,
} from "./select-parts.js";
import { TagSql } from "./tags.js";

/** A stored table, and the columns that its tags hold. */
export interface TaggedTable {
  readonly name: string;
  readonly key: readonly string[];
}

/** A query with one more column, which names the stored rows that each of its rows was made from. */
export interface TaggedQuery {
  readonly sql: string;
  readonly column: string;
  /** A window function lets each row of the result depend on the others. */
  readonly mixesRows: boolean;
}

/** A subquery or CTE, once it has its column of tags. */
interface Derived {
  readonly column: string;
  readonly tables: ReadonlySet<number>;
}

interface Place {
  /** By their names in lower case. Each is tagged when it is first read. */
  readonly ctes: ReadonlyMap<string, (isRepeated: boolean) => Derived>;
  /** Its rows may be joined to many others. */
  readonly isRepeated: boolean;
  readonly isOutermost?: boolean;
}

type Edit = readonly [start: number, end: number, text: string];

/** A longer list would be copied to each row that its group is joined to, and gives way to "any row". */
const longestRepeated = 1000;

export const isTagColumn = (name: string): boolean => name.startsWith("mafw_from_");

/**
 * Adds the column of tags to each SELECT of a query, so that the database itself carries them through joins, groups,
 * conditions and limits. Throws an `Obstacle` where that would change the query's rows.
 */
export function taggedQuery(given: string, dialect: Dialect, tables: readonly TaggedTable[]): TaggedQuery {
  const sql = withoutEnding(given, dialect.engine);
  const tagger = new Tagger(sql, dialect, tables);
  const { column } = tagger.query(parse(sql, dialect.engine), {
    ctes: new Map(),
    isRepeated: false,
    isOutermost: true,
  });
  return { sql: tagger.edited(0, sql.length), column, mixesRows: tagger.mixesRows };
}

const endOf = (nodes: Expression): number => (nodes.at(-1) as Node).end;

class Tagger {
  mixesRows = false;
  readonly #sql: string;
  readonly #dialect: Dialect;
  readonly #tables: readonly TaggedTable[];
  readonly #tags: TagSql;
  /** Those of the query as it stands, then those of each subquery that is being copied. */
  readonly #edits: Edit[][] = [[]];
  #names = 0;

  constructor(sql: string, dialect: Dialect, tables: readonly TaggedTable[]) {
    [this.#sql, this.#dialect, this.#tables, this.#tags] = [sql, dialect, tables, new TagSql(dialect)];
  }

  edited(start: number, end: number): string {
    let [text, done] = ["", start];
    for (const [from, to, put] of (this.#edits.at(-1) as Edit[]).toSorted(([a], [b]) => a - b)) {
      text += this.#sql.slice(done, from) + put;
      done = to;
    }
    return text + this.#sql.slice(done, end);
  }

  query(all: Expression, outer: Place): Derived {
    const { nodes, place } = this.#afterWith(all, outer);
    if (hasWord(nodes, "intersect", "except")) throw new Obstacle("it uses INTERSECT or EXCEPT");
    if (hasWord(nodes, "limit") && !hasWord(nodes, "order")) throw new Obstacle("it has a LIMIT without an ORDER BY");
    const isLast = Boolean(place.isOutermost) && !hasWord(nodes, "limit", "offset", "fetch");
    const isUnion = (at: number): boolean => keywordAt(nodes, at) === "union";
    if (!isLast && nodes.some((_, at) => isUnion(at) && keywordAt(nodes, at + 1) !== "all"))
      throw new Obstacle("it goes on from a UNION without ALL");

    const column = `mafw_from_${++this.#names}`;
    const tables = new Set<number>();
    for (const arm of splitAt(nodes, (at) => isUnion(at) || (isUnion(at - 1) && keywordAt(nodes, at) === "all"))) {
      if (arm.length === 0) continue;
      const parts = selectParts(arm);
      const tags = this.#tagsOf(parts, place, tables, isLast);
      this.#insert(endOf(parts.items), `, ${tags} as ${column}`);
      if (parts.distinct) this.#groupInPlaceOfDistinct(parts);
    }
    return { column, tables };
  }

  #insert(at: number, text: string): void {
    this.#edits.at(-1)?.push([at, at, text]);
  }

  #afterWith(nodes: Expression, outer: Place): { nodes: Expression; place: Place } {
    const clause = withClauseAt(nodes, 0);
    let { ctes } = outer;
    const depth = this.#edits.length;
    for (const { name, body } of clause?.expressions ?? []) {
      const references = tableReferences(body.nodes, this.#dialect.engine);
      const visible = ctes;
      let derived: Derived | undefined;
      const tag = (isRepeated: boolean): Derived => {
        if (derived) return derived;
        if (references.some((one) => one.qualifiers.length === 0 && sameName(one.name.value, name.value)))
          throw new Obstacle("it has a recursive WITH");
        // The CTE stands outside any subquery that is being copied.
        const inner = this.#edits.splice(depth);
        derived = this.query(body.nodes, { ctes: visible, isRepeated });
        const list = nodes[nodes.indexOf(name) + 1];
        if (list?.kind === "group") this.#insert(list.end - 1, `, ${derived.column}`);
        this.#edits.push(...inner);
        return derived;
      };
      ctes = new Map([...ctes, [name.value.toLowerCase(), tag]]);
    }
    return { nodes: nodes.slice(clause?.next ?? 0), place: { ...outer, ctes } };
  }

  /** The expression for the tags of one row of a SELECT. Adds the tables that it reads to `read`. */
  #tagsOf(parts: SelectParts, place: Place, read: Set<number>, isLast: boolean): string {
    const { entries, conditions } = fromEntries(parts.from);
    const tables = new Set<number>();
    const inner = { ctes: place.ctes, isRepeated: place.isRepeated || entries.length > 1 };
    const ofRow = this.#tags.joined([
      ...entries.map((entry) => this.#tagsOfEntry(entry, inner, tables)),
      ...this.#tagsOfSubqueries(parts.items, place, tables, false),
      ...this.#tagsOfSubqueries([...conditions, ...parts.where, ...parts.rest], place, tables, true),
    ]);
    for (const table of tables) read.add(table);
    const any = this.#tags.ofAnyRow(tables);
    let tags = isGrouped(parts) || parts.distinct ? this.#tags.ofGroup(ofRow) : ofRow;
    if (tags !== ofRow && place.isRepeated)
      tags = `case when length(${tags}) > ${longestRepeated} then ${any} else ${tags} end`;
    if (!usesWindow(parts)) return tags;
    this.mixesRows ||= isLast;
    return isLast ? tags : this.#tags.joined([tags, any]);
  }

  #tagsOfEntry({ source, isQualified, alias }: FromEntry, place: Place, read: Set<number>): string {
    const called = alias ?? (isName(source) ? source : undefined);
    const name = called ? this.#sql.slice(called.start, called.end) : `mafw_rows_${++this.#names}`;
    if (!called) this.#insert(source.end, ` ${name}`);
    const derived =
      source.kind === "group"
        ? this.query(source.nodes, place)
        : !isQualified && place.ctes.get(source.value.toLowerCase())?.(place.isRepeated);
    if (derived) {
      for (const table of derived.tables) read.add(table);
      return this.#tags.orNone(`${name}.${derived.column}`);
    }
    const table = this.#placeOf(source as Token);
    const key = this.#tables[table]?.key.map((column) => `${name}.${this.#dialect.quote(column)}`);
    if (!key) return "''";
    read.add(table);
    return key.length > 0 ? this.#tags.ofRow(table, key) : this.#tags.ofAnyRow([table]);
  }

  #placeOf({ value }: Token): number {
    return this.#tables.findIndex(({ name }) => sameName(name, value));
  }

  /** In a condition, IN and EXISTS only choose among rows, so the rows that they look at are not tagged. */
  #tagsOfSubqueries(expression: Expression, place: Place, read: Set<number>, isCondition: boolean): string[] {
    return [...ownLevels(expression)].flatMap((nodes) =>
      nodes.flatMap((node, at) => {
        if (!isSubquery(node)) return [];
        const isTest = /^(in|exists|any|all|some|array)$/.test(keywordAt(nodes, at - 1));
        if (isTest && isCondition) return [];
        return (!isTest && this.#tagsOfValue(node, place, read)) || this.#tagsOfAnyRow(node, place, read);
      }),
    );
  }

  /** A copy of a subquery that gives one value, which gives the tags of that value instead. */
  #tagsOfValue(subquery: Group, { ctes }: Place, read: Set<number>): string | undefined {
    const { nodes } = subquery;
    if (keywordAt(nodes, 0) !== "select" || hasWord(nodes, "union", "intersect", "except")) return undefined;
    const parts = selectParts(nodes);
    if (parts.distinct || refersToItems(parts)) return undefined;
    this.#edits.push([]);
    const tags = this.#tagsOf(parts, { ctes, isRepeated: true }, read, false);
    this.#edits.at(-1)?.push([(parts.items[0] as Node).start, endOf(parts.items), tags]);
    const copy = this.edited(subquery.start, subquery.end);
    this.#edits.pop();
    return this.#tags.orNone(copy);
  }

  #tagsOfAnyRow({ nodes }: Group, { ctes }: Place, read: Set<number>): string {
    const names = tableReferences(nodes, this.#dialect.engine).map(({ name }) => name);
    const readsCte = names.some(({ value }) => ctes.has(value.toLowerCase()));
    const tables = readsCte
      ? [...this.#tables.keys()]
      : names.map((name) => this.#placeOf(name)).filter((at) => at >= 0);
    for (const table of tables) read.add(table);
    return this.#tags.ofAnyRow(tables);
  }

  /** Rows that differ only in their tags must still become one. */
  #groupInPlaceOfDistinct(parts: SelectParts): void {
    if (isGrouped(parts) || usesWindow(parts) || selectsAll(parts))
      throw new Obstacle("it uses DISTINCT together with *, a group or a window");
    const { start, end } = parts.distinct as Node;
    this.#edits.at(-1)?.push([start, end, ""]);
    const places = commaList(parts.items).map((_, at) => at + 1);
    this.#insert(endOf([...parts.items, ...parts.from, ...parts.where]), ` group by ${places.join(", ")}`);
  }
}

/** Whether a later clause names the one item of a SELECT, by its place or by an alias. */
function refersToItems({ items, where, rest }: SelectParts): boolean {
  const last = items.at(-1);
  const isAlias = isName(last) && items.length > 1 && items.at(-2)?.kind !== "symbol";
  return (
    rest.some((node, at) => node.kind === "number" && keywordAt(rest, at - 1) === "by") ||
    (isAlias &&
      [...ownLevels([...where, ...rest])].flat().some((node) => isName(node) && sameName(node.value, last.value)))
  );
}
