import { digest } from "../../util/checksum.js";
import { type Mistake, type Place, UserError } from "../../util/errors.js";
import { didYouMean } from "../../util/suggest.js";
import type { Dialect } from "../database.js";
import { type Route, routesBetween, routesOverParent } from "../relations.js";
import type { RowFilter, SqlCondition, WhereOptions } from "../row-filter.js";
import type { ColumnKind, Schema } from "../table.js";
import { describeTest, type FieldTest, testSql } from "./field-test.js";
import { allOf, anyOf, describeLogic, type Logic, leaf, leavesOf, substitute } from "./logic.js";

/** Tests on the rows of one table. */
export interface ModelFilter {
  /** The name of a model or of a table. Undefined stands for the table being filtered. */
  readonly model: string | undefined;
  readonly tests: Logic<FieldTest>;
  /** Of MAFw 1.x, which leaves out a test on a field that the table lacks. */
  readonly lenient: boolean;
  readonly at?: Place | undefined;
}

export interface FilterDefinition {
  readonly models: Logic<ModelFilter>;
  /** `[GlobalFilter]`: for the table being filtered and each lenient model, unless that tests the same field. */
  readonly defaults: readonly Logic<FieldTest>[];
}

export class Filter implements RowFilter {
  readonly description: string;
  readonly fingerprint: string;
  readonly #definition: FilterDefinition;
  readonly #knownTables: ReadonlyMap<string, string>;

  /** `knownTables` maps the names of models, and of tables that processors will write, to table names. */
  constructor(definition: FilterDefinition, knownTables: ReadonlyMap<string, string>) {
    this.#definition = definition;
    this.#knownTables = knownTables;
    const { models, defaults } = definition;
    const global =
      defaults.length > 0 ? [leaf<ModelFilter>({ model: undefined, tests: allOf(defaults), lenient: true })] : [];
    const whole = leavesOf(models).length > 0 ? allOf([models, ...global]) : allOf(global);
    const describe = ({ model, tests }: ModelFilter): string =>
      `${model ?? "any table"}(${describeLogic(tests, describeTest)})`;
    this.description = describeLogic(whole, describe);
    this.fingerprint = digest(
      describeLogic(whole, (filter) => `${knownTables.get(filter.model ?? "")} ${filter.lenient} ${describe(filter)}`),
    );
  }

  tables(schema: Schema): string[] {
    const tables = leavesOf(this.#definition.models).flatMap(({ model }) => this.#tableOf(model ?? "", schema) ?? []);
    return [...new Set(tables)].filter((table) => exists(table, schema));
  }

  where(table: string, schema: Schema, dialect: Dialect, options: WhereOptions = {}): SqlCondition {
    const { skipUnrelated, emptyTables, onIgnored } = options;
    const { models, defaults } = this.#definition;
    const mistakes: Mistake[] = [];
    const testsOn = (filter: ModelFilter, tested: string, alias: string): Logic<SqlCondition> | undefined => {
      const own = new Set(leavesOf(filter.tests).map(({ field }) => columnOf(field, tested, schema)?.name));
      const inherited = defaults.filter(
        (tests) => !leavesOf(tests).some(({ field }) => own.has(columnOf(field, tested, schema)?.name)),
      );
      const members = filter.lenient && inherited.length > 0 ? [filter.tests, ...inherited] : [filter.tests];
      return substitute(allOf(members), (test) => {
        const column = columnOf(test.field, tested, schema);
        try {
          if (!column) {
            const mistake = unknownField(test, tested, schema);
            if (!filter.lenient) mistakes.push(mistake);
            else if (leavesOf(filter.tests).includes(test)) onIgnored?.(mistake);
            return undefined;
          }
          const sql = `${dialect.quote(alias)}.${dialect.quote(column.name)}`;
          return leaf(testSql(test, { sql, kind: column.kind }, dialect));
        } catch (error) {
          if (!(error instanceof UserError)) throw error;
          mistakes.push(...error.mistakes);
          return undefined;
        }
      });
    };

    const ownHasDefaults = leavesOf(models).some(
      ({ model, lenient }) => lenient && this.#tableOf(model ?? "", schema) === table,
    );
    const global =
      ownHasDefaults || defaults.length === 0
        ? []
        : [leaf<ModelFilter>({ model: undefined, tests: allOf([]), lenient: true })];
    const whole = substitute(allOf([models, ...global]), (filter): Logic<SqlCondition> | undefined => {
      const tested = filter.model === undefined ? table : this.#tableOf(filter.model, schema);
      if (tested === undefined) {
        const hint = didYouMean(filter.model ?? "", [...this.#knownTables.keys(), ...schema.tables.keys()]);
        mistakes.push({
          message: `The filter names "${filter.model}", which is no model or table.`,
          at: filter.at,
          hint,
        });
        return undefined;
      }
      // A table that is yet to be written has no row that could pass.
      if (!exists(tested, schema) || emptyTables?.includes(tested)) return skipUnrelated ? undefined : anyOf([]);
      if (tested === table) return testsOn(filter, table, table);
      const direct = routesBetween(schema, table, tested);
      const routes = direct.length > 0 ? direct : routesOverParent(schema, table, tested);
      if (routes.length === 0) {
        const message = `The filter tests "${tested}", but no foreign key links it to "${table}", whose rows it selects.`;
        if (!skipUnrelated) mistakes.push({ message, at: filter.at });
        return undefined;
      }
      const tests = testsOn(filter, tested, testedAlias);
      return tests && anyOf(routes.map((route) => leaf(alongRoute(table, route, toSql(tests), dialect))));
    });
    if (mistakes.length > 0) throw new UserError(mistakes);
    return toSql(whole ?? allOf([]));
  }

  #tableOf(model: string, schema: Schema): string | undefined {
    const tables = [...schema.tables.keys(), ...schema.views.keys(), ...this.#knownTables.values()];
    const exact = this.#knownTables.get(model) ?? tables.find((table) => table === model);
    // MAFw users write the class name, also for a table that has no model here.
    const folded = (name: string): string => name.replaceAll("_", "").toLowerCase();
    return exact ?? tables.find((table) => folded(table) === folded(model));
  }
}

const testedAlias = "mafw_tested";

const exists = (table: string, schema: Schema): boolean => schema.tables.has(table) || schema.views.has(table);

function columnsOf(table: string, schema: Schema): readonly { name: string; kind?: ColumnKind }[] {
  return schema.tables.get(table)?.columns ?? schema.views.get(table)?.columns.map((name) => ({ name })) ?? [];
}

/** A foreign key answers to its name with and without `_id`. */
function columnOf(field: string, table: string, schema: Schema): { name: string; kind?: ColumnKind } | undefined {
  const columns = columnsOf(table, schema);
  const keys = schema.tables.get(table)?.foreignKeys.flatMap((key) => key.columns) ?? [];
  return (
    columns.find(({ name }) => name === field) ??
    columns.find(({ name }) => keys.includes(name) && (name === `${field}_id` || field === `${name}_id`))
  );
}

function unknownField({ field, at }: FieldTest, table: string, schema: Schema): Mistake {
  const names = columnsOf(table, schema).map(({ name }) => name);
  const hint = didYouMean(field, names) ?? `Its fields are ${names.join(", ")}.`;
  return { message: `The table "${table}" has no field "${field}".`, at, hint };
}

/** Holds for a row of `table` if a row at the route's end passes the test. */
function alongRoute(table: string, route: Route, test: SqlCondition, dialect: Dialect): SqlCondition {
  const aliases = [table, ...route.slice(1).map((_, index) => `mafw_via_${index}`), testedAlias];
  const sql = route.reduceRight((inner, hop, index) => {
    const [from, to] = aliases.slice(index, index + 2).map((alias) => dialect.quote(alias));
    const links = hop.toColumns.map(
      (column, at) => `${to}.${dialect.quote(column)} = ${from}.${dialect.quote(hop.fromColumns[at] as string)}`,
    );
    return `exists (select 1 from ${dialect.quote(hop.to)} ${to} where ${links.join(" and ")} and ${inner})`;
  }, test.sql);
  return { sql, parameters: test.parameters };
}

function toSql(logic: Logic<SqlCondition>): SqlCondition {
  const text = (node: Logic<SqlCondition>): string => {
    if (node.kind === "leaf") return `(${node.leaf.sql})`;
    if (node.kind === "not") return `(not ${text(node.member)})`;
    return `(${node.members.map(text).join(` ${node.kind} `) || (node.kind === "and" ? "1 = 1" : "1 = 0")})`;
  };
  return { sql: text(logic), parameters: leavesOf(logic).flatMap(({ parameters }) => parameters) };
}
