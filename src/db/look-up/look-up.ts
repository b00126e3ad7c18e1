import type { Mistake } from "../../util/errors.js";
import { didYouMean } from "../../util/suggest.js";
import type { Database, ResultColumn } from "../database.js";
import type { Hop, Route } from "../relations.js";
import { resultColumns } from "../result-columns.js";
import { checkSelect } from "../sql/check-select.js";
import { sameName } from "../sql/incremental/joins.js";
import { tablesNamed } from "../sql/tables-named.js";
import type { TableDefinition } from "../table.js";
import { columnNamed, type ExtendedSelect, type Origin, PlainSelect, WrappedSelect } from "./extended-select.js";
import { type References, routesFrom } from "./referred-rows.js";

type NamesByParameter = Readonly<Record<string, string | readonly string[] | undefined>>;

/** The columns that are wanted of a SELECT. One that it lacks is taken from the nearest row that its rows refer to. */
export interface LookUp {
  /** By the parameter that names them. `input_file.temperature` names the table too. */
  readonly columns: NamesByParameter;
  /** Columns that are wanted of the item's row, as for a title. Those that are looked up are added to `item`. */
  readonly item?: NamesByParameter | undefined;
  /** Names that need not be columns. */
  readonly optional?: readonly string[] | undefined;
  /** Adds each row's file: its `name`, or only a `key` that tells files apart, for which a join is seldom needed. */
  readonly file?: "name" | "key" | undefined;
}

export interface LookedUp {
  /** The same rows, with the further columns after their own. */
  readonly sql: string;
  /** The result's column with each row's file, if that was asked for and the rows have files. */
  readonly file: string | undefined;
  /** If that column holds a key, the foreign key that leads from it to the file's row. */
  readonly toFile?: Hop | undefined;
  /** The wanted columns that were not found. A table that has had no rows yet lacks its columns through no mistake. */
  readonly mistakes: readonly (Mistake & { readonly parameter: string })[];
}

/** Leads to a row whose columns are at hand. */
interface Path {
  readonly origin: Origin;
  readonly route: Route;
  readonly table: TableDefinition;
}

const fileColumn = "mafw_file";

export const namesIn = (columns: NamesByParameter = {}): [parameter: string, name: string][] =>
  Object.entries(columns).flatMap(([key, names]) => [names ?? []].flat().map((name): [string, string] => [key, name]));

export const namesWanted = (request: LookUp): string[] => [
  ...namesIn(request.columns).map(([, name]) => name),
  ...(request.optional ?? []),
];

/** Extends a SELECT by the wanted columns. It reads no rows, and throws what the database says against the SQL. */
export async function lookUp(
  db: Database,
  given: string,
  request: LookUp,
  { tables, hops, fileColumns }: References & { readonly tables: readonly TableDefinition[] },
): Promise<LookedUp> {
  const sql = checkSelect(given, db.dialect.engine);
  const references = { hops: hops.filter((hop) => canJoin(hop, tables)), fileColumns };
  const pathsOf = (select: ExtendedSelect): Path[] => pathsFrom(select, tables, references);
  const plain = PlainSelect.of(sql, db.dialect, tables);
  plain?.resolveNames((name) => {
    const [path, other] = nearest(pathsOf(plain), ({ table }) => columnNamed(table, name) !== undefined);
    return path && !other ? columnAlong(plain, path, columnNamed(path.table, name) as string) : undefined;
  });
  const result = await resultColumns(db, plain?.sql ?? sql);
  const select = plain ?? new WrappedSelect(sql, db.dialect, tables, passedOn(db, sql, result, tables));
  const paths = pathsOf(select);

  const names = result.map(({ name }) => name);
  const mistakes: LookedUp["mistakes"][number][] = [];
  const optional = (request.optional ?? []).map((name) => [undefined, name] as const);
  for (const [parameter, name] of [...namesIn(request.columns), ...optional]) {
    if (names.includes(name)) continue;
    const found = nearest(paths, (path) => storedName(path, name) !== undefined);
    const [path] = found;
    if (path && found.length === 1) {
      select.add(columnAlong(select, path, storedName(path, name) as string), name);
      names.push(name);
    } else if (parameter !== undefined)
      mistakes.push({ parameter, ...(path ? ambiguous(name, found) : unknown(name, names, paths)) });
  }
  const added = request.file && addFile(select, references, request.file);
  // A processor that is given its own SQL back keeps whatever is maintained for that.
  return { sql: select.sql === sql ? given : select.sql, file: added?.file, toFile: added?.toFile, mistakes };
}

/** A reference that a summary may pass on need not be among its columns. */
function canJoin({ from, fromColumns, to, toColumns }: Hop, tables: readonly TableDefinition[]): boolean {
  const kindOf = (table: string, column: string | undefined): string | undefined =>
    tables.find(({ name }) => name === table)?.columns.find(({ name }) => sameName(name, column ?? ""))?.kind;
  return fromColumns.every((column, at) => {
    const kind = kindOf(from, column);
    return kind !== undefined && (kind !== "text" || kindOf(to, toColumns[at]) === "text");
  });
}

/** Nearest first. */
function pathsFrom(select: ExtendedSelect, tables: readonly TableDefinition[], { hops }: References): Path[] {
  const paths = select.origins.flatMap((origin) =>
    [[], ...routesFrom(origin.table.name, hops)].flatMap((route): Path[] => {
      const [first] = route;
      const table = tables.find(({ name }) => name === (route.at(-1)?.to ?? origin.table.name));
      const isOpen = !first || first.fromColumns.every((name) => origin.column(name) !== undefined);
      // A row that the SQL joins itself is an origin of its own.
      return table && isOpen && !(first && select.joined(origin, first)) ? [{ origin, route, table }] : [];
    }),
  );
  return paths.sort((a, b) => a.route.length - b.route.length);
}

function nearest(paths: readonly Path[], fits: (path: Path) => boolean): Path[] {
  const fitting = paths.filter(fits);
  return fitting.filter(({ route }) => route.length === fitting[0]?.route.length);
}

const columnsOf = ({ origin, route, table }: Path): string[] =>
  table.columns.map(({ name }) => name).filter((name) => route.length > 0 || origin.column(name) !== undefined);

const storedName = (path: Path, wanted: string): string | undefined =>
  columnsOf(path).find((name) => wanted === name || wanted === `${path.table.name}.${name}`);

const columnAlong = (select: ExtendedSelect, { origin, route }: Path, name: string): string =>
  select.follow(origin, route).column(name) as string;

/** The stored columns that a result passes on. Where the database does not tell, a reference is known by its name. */
function passedOn(
  db: Database,
  sql: string,
  result: readonly ResultColumn[],
  tables: readonly TableDefinition[],
): Map<TableDefinition, Map<string, string>> {
  const found = new Map<TableDefinition, Map<string, string>>();
  const named = tablesNamed(sql, db.dialect.engine);
  const isNamed = ({ name }: TableDefinition): number => Number(named.some((other) => sameName(other, name)));
  const candidates = tables.toSorted((a, b) => isNamed(b) - isNamed(a));
  for (const { name, origin } of result) {
    if (result.filter((other) => other.name === name).length > 1) continue;
    const stored = tables.find((table) => table.name === origin?.table);
    const table = stored ?? candidates.find((table) => table.foreignKeys.some(({ columns }) => columns.includes(name)));
    if (table) found.set(table, (found.get(table) ?? new Map()).set(stored ? origin?.column : name, name));
  }
  return found;
}

/** Adds the file of the first origin that has one. */
function addFile(
  select: ExtendedSelect,
  { hops, fileColumns }: References,
  what: "name" | "key",
): Pick<LookedUp, "file" | "toFile"> | undefined {
  const isFiles = (table: string): boolean => Object.hasOwn(fileColumns, table);
  const isAtHand = (origin: Origin, route: Route): boolean =>
    (route[0]?.fromColumns ?? [fileColumns[origin.table.name] as string]).every((name) => origin.column(name));
  const [found] = select.origins.flatMap((origin) =>
    [[], ...routesFrom(origin.table.name, hops)]
      .map((route) => ({ origin, route, table: route.at(-1)?.to ?? origin.table.name }))
      .filter(({ route, table }) => isFiles(table) && isAtHand(origin, route)),
  );
  if (!found) return undefined;
  const { origin, route, table } = found;
  // Each row is then a file of its own.
  if (what === "key" && route.length === 0 && origin === select.origins[0]) return undefined;
  const [key, ...more] = route.at(-1)?.fromColumns ?? [];
  const toFile = what === "key" && more.length === 0 ? route.at(-1) : undefined;
  if ((what === "key" || route.length === 0) && select instanceof WrappedSelect && !select.isExtended) {
    // A key, or a name that the result has, is no reason to make a subquery of a summary, which could then not be maintained.
    return route.length > 1 || more.length > 0
      ? undefined
      : { file: select.nameOf(origin, key ?? (fileColumns[table] as string)), toFile };
  }
  const expression = toFile
    ? select.follow(origin, route.slice(0, -1)).column(key as string)
    : select.follow(origin, route).column(fileColumns[table] as string);
  select.add(expression as string, fileColumn);
  return { file: fileColumn, toFile };
}

function ambiguous(name: string, paths: readonly Path[]): Mistake {
  const tables = [...new Set(paths.map(({ table }) => table.name))];
  return tables.length > 1
    ? {
        message: `"${name}" is a column of both "${tables[0]}" and "${tables[1]}".`,
        hint: `Write "${tables[0]}.${name}" or "${tables[1]}.${name}".`,
      }
    : {
        message: `"${name}" is a column of "${tables[0]}", to which a row refers in several ways.`,
        hint: "Join the one that you mean in `sql`.",
      };
}

function unknown(name: string, own: readonly string[], paths: readonly Path[]): Mistake {
  const known = [...new Set([...own, ...paths.flatMap(columnsOf)])];
  const qualified = paths.flatMap((path) => columnsOf(path).map((column) => `${path.table.name}.${column}`));
  return {
    message: `The data has no column "${name}".`,
    hint:
      didYouMean(name, [...known, ...(name.includes(".") ? qualified : [])]) ??
      `It has ${known.slice(0, 40).join(", ")}.`,
  };
}
