import {
  type CompiledQuery,
  createQueryId,
  type DatabaseConnection,
  type Driver,
  DummyDriver,
  Kysely,
  MysqlAdapter,
  MysqlIntrospector,
  MysqlQueryCompiler,
  type OperationNodeSource,
  PostgresAdapter,
  PostgresIntrospector,
  PostgresQueryCompiler,
  type QueryCompiler,
  type QueryResult,
  RawNode,
  SqliteAdapter,
  SqliteIntrospector,
  SqliteQueryCompiler,
} from "kysely";
import { UserError } from "../../util/errors.js";
import type { Database, Dialect } from "../database.js";
import { keywordAt, parse } from "../sql/tokens.js";
import { withClauseAt } from "../sql/with-clause.js";
import type { SqlValue } from "../table.js";

export { sql } from "kysely";

const parts = {
  sqlite: { Adapter: SqliteAdapter, Compiler: SqliteQueryCompiler, Introspector: SqliteIntrospector },
  postgresql: { Adapter: PostgresAdapter, Compiler: PostgresQueryCompiler, Introspector: PostgresIntrospector },
  mysql: { Adapter: MysqlAdapter, Compiler: MysqlQueryCompiler, Introspector: MysqlIntrospector },
};

function compilerFor(dialect: Dialect, inline: boolean): QueryCompiler {
  const Base = parts[dialect.engine].Compiler as typeof PostgresQueryCompiler;
  return new (class extends Base {
    protected override getCurrentParameterPlaceholder(): string {
      return "?";
    }
    protected override appendValue(value: unknown): void {
      // In parentheses, since a negative number after a minus sign would start a comment.
      if (inline) this.append(dialect.literal(toSqlValue(value)).replace(/^-.*/, "($&)"));
      else super.appendValue(value);
    }
  })();
}

/** A kysely query or expression as SQL text, with its values written out. */
export function inlineSql(source: OperationNodeSource, dialect: Dialect): string {
  const node = source.toOperationNode();
  const root = node.kind.endsWith("QueryNode") ? (node as RawNode) : RawNode.createWithChild(node);
  return compilerFor(dialect, true).compileQuery(root, createQueryId()).sql;
}

/** A query builder on one of our connections. Without one, it only builds. */
export function kyselyOn<Tables>(dialect: Dialect, database?: Database): Kysely<Tables> {
  const { Adapter, Introspector } = parts[dialect.engine];
  return new Kysely<Tables>({
    dialect: {
      createAdapter: () => new Adapter(),
      createDriver: () => (database ? new SharedDriver(database) : new DummyDriver()),
      createIntrospector: (db) => new Introspector(db),
      createQueryCompiler: () => compilerFor(dialect, false),
    },
  });
}

function toSqlValue(value: unknown): SqlValue {
  if (typeof value === "boolean") return Number(value);
  return value instanceof Date ? value.toISOString() : (value as SqlValue);
}

/** Lends kysely a connection that stays ours. Its transactions are ours too, so the two kinds nest. */
class SharedDriver implements Driver, DatabaseConnection {
  readonly #database: Database;
  readonly #open: ((commit: boolean) => Promise<void>)[] = [];

  constructor(database: Database) {
    this.#database = database;
  }

  async init(): Promise<void> {}
  async releaseConnection(): Promise<void> {}
  async destroy(): Promise<void> {}

  async acquireConnection(): Promise<DatabaseConnection> {
    return this;
  }

  beginTransaction(): Promise<void> {
    const rollback = new Error("The transaction was rolled back.");
    return new Promise((begun, failed) => {
      const ended: Promise<void> = this.#database
        .transaction(
          () =>
            new Promise<void>((commit, abandon) => {
              this.#open.push((keep) => {
                if (keep) commit();
                else abandon(rollback);
                return ended;
              });
              begun();
            }),
        )
        .catch((error) => {
          if (error !== rollback) throw error;
        });
      ended.catch(failed);
    });
  }

  async commitTransaction(): Promise<void> {
    const end = this.#open.at(-1);
    await end?.(true);
    // Only now: after a failed commit kysely asks for a rollback, which must not reach the enclosing transaction.
    this.#open.pop();
  }

  async rollbackTransaction(): Promise<void> {
    await this.#open.pop()?.(false);
  }

  async executeQuery<R>({ sql, parameters, query }: CompiledQuery): Promise<QueryResult<R>> {
    const values = parameters.map(toSqlValue);
    const isRead = query.kind === "SelectQueryNode" || (query.kind === "RawNode" && this.#returnsRows(sql));
    if (isRead) return { rows: await this.#database.all<R>(sql, values) };
    if ("returning" in query && query.returning) {
      const rows = await this.#database.all<R>(sql, values);
      return { rows, numAffectedRows: BigInt(rows.length) };
    }
    return { rows: [], numAffectedRows: BigInt(await this.#database.run(sql, values)) };
  }

  streamQuery(): never {
    throw new UserError("Typed queries cannot stream: pass compile()'s SQL and parameters to database.stream().");
  }

  #returnsRows(sql: string): boolean {
    const nodes = parse(sql, this.#database.dialect.engine);
    const first = keywordAt(nodes, withClauseAt(nodes, 0)?.next ?? 0);
    const reads = ["", "select", "values", "table", "show", "explain", "pragma"].includes(first);
    return reads || nodes.some((_, at) => keywordAt(nodes, at) === "returning");
  }
}
