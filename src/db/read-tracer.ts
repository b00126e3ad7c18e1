import type { Database } from "./database.js";
import type { Catalog, QualifiedName, Relation, Routine } from "./dialects/catalog.js";
import { mysqlCatalog } from "./dialects/mysql/catalog.js";
import { postgresqlCatalog } from "./dialects/postgresql/catalog.js";
import { sqliteCatalog } from "./dialects/sqlite/catalog.js";
import { type Call, callsIn, levelsOf } from "./sql/calls.js";
import { homeSchema, isHome, tableReferences } from "./sql/tables-named.js";
import { type Engine, keywordAt, type Node, parse, type Token } from "./sql/tokens.js";
import { type Volatile, volatileParts } from "./sql/volatile.js";

/** A relation whose changes no trigger reports, so that only reading it shows them. */
export interface ComparedRelation {
  /** For messages: with its schema, unless that is ours. */
  readonly label: string;
  readonly select: string;
}

/** What SQL depends on besides the ordinary tables and views of our schema that it names. */
export interface ReadTrace {
  /** Tables of our schema that it reads in a function, or in another schema's view. An item sees all of their rows. */
  readonly indirect: string[];
  readonly compared: ComparedRelation[];
  /** The tables of our schema, among the compared, that cannot have our triggers. */
  readonly withoutTriggers: string[];
  /** The definitions of its functions, and of the views that are reached through them or lie in other schemas. */
  readonly routines: string[];
  readonly layouts: string[];
  /** Each with the view or function in which it stands, if any. */
  readonly volatile: (Volatile & { readonly within: string | undefined })[];
  /** What cannot be followed, each as the end of a sentence that starts with the step's name. */
  readonly untracked: string[];
}

export const emptyTrace = (): ReadTrace => ({
  indirect: [],
  compared: [],
  withoutTriggers: [],
  routines: [],
  layouts: [],
  volatile: [],
  untracked: [],
});

/** Built-in functions that read files, the state of the database, or tables that only a text names. */
const hiddenReaders: Record<Engine, RegExp> = {
  sqlite: /^pragma_\w+$/,
  postgresql:
    /^(pg_(read|ls|stat)_\w+|pg_(\w+_)?(relation|table|indexes|database)_size|\w+_to_xml\w*|lo_get|ts_stat|currval)$/,
  mysql: /^load_file$/,
};

/** Where in the chain of views and functions some SQL stands. */
interface Context {
  readonly trace: ReadTrace;
  readonly seen: Set<string>;
  /** The innermost view or function, in words. */
  readonly within?: string | undefined;
  readonly searchPath?: readonly string[] | undefined;
  /** It is in a function, or in another schema's view. */
  readonly isIndirect: boolean;
  /** The innermost view, unless a function lies between. Reading it shows what we may not read behind it. */
  readonly view?: Relation | undefined;
  /** A view around it is compared, which covers all behind that. */
  readonly isCovered: boolean;
}

/** Follows SQL through views and functions to all that it reads. It remembers what it looked up, so keep one briefly. */
export class ReadTracer {
  readonly #db: Database;
  readonly #engine: Engine;
  readonly #home: string;
  readonly #catalog: Catalog;
  readonly #answers = new Map<string, unknown>();
  readonly #planned: readonly string[];

  /** `planned` are tables of our schema that may not exist yet. */
  constructor(db: Database, planned: readonly string[] = []) {
    this.#db = db;
    this.#engine = db.dialect.engine;
    this.#home = homeSchema(db);
    this.#planned = planned;
    this.#catalog = { sqlite: sqliteCatalog, postgresql: postgresqlCatalog, mysql: mysqlCatalog }[this.#engine](
      db,
      this.#home,
    );
  }

  /** `tables` are tables and views of our schema that are read besides. */
  async trace(sql: string | undefined, tables: readonly string[] = []): Promise<ReadTrace> {
    const context = { trace: emptyTrace(), seen: new Set<string>(), isIndirect: false, isCovered: false };
    for (const name of tables) await this.#followRelation({ schema: this.#home, name }, context);
    if (sql !== undefined) await this.#follow(parse(sql, this.#engine), context);
    return context.trace;
  }

  async #follow(statement: readonly Node[], context: Context): Promise<void> {
    const { trace, within, searchPath } = context;
    for (const part of volatileParts(statement, this.#engine)) trace.volatile.push({ ...part, within });
    for (const { name, qualifiers } of tableReferences(statement, this.#engine))
      await this.#followRelation(this.#nameOf(name, qualifiers.at(-1)), context);

    const calls = callsIn(statement);
    for (const call of calls) {
      const name = call.name.value.toLowerCase();
      if (hiddenReaders[this.#engine].test(name)) this.#giveUp(`calls ${name}()`, context);
      // SQLite calls a virtual table like a function, as in `from notes('crack')`.
      const table =
        this.#engine === "sqlite" ? await this.#relation({ schema: undefined, name }, undefined) : undefined;
      if (table?.storage) await this.#followRelation(table, context);
    }
    const names = new Map(calls.map(({ name, schema }) => this.#nameOf(name, schema)).map((one) => [keyOf(one), one]));
    if (names.size === 0) return;
    const ask = (): Promise<Routine[]> => this.#catalog.routines([...names.values()], searchPath);
    for (const routine of await this.#remember([[...names.keys()], searchPath], ask))
      await this.#followRoutine(routine, calls, context);
  }

  async #followRelation(wanted: QualifiedName, context: Context): Promise<void> {
    const { trace, isIndirect, view, isCovered } = context;
    const isPlanned = isHome(wanted.schema, this.#home, this.#engine) && this.#planned.includes(wanted.name);
    const relation = await this.#relation(wanted, context.searchPath);
    if (!relation && isPlanned && isIndirect) addOnce(trace.indirect, wanted.name);
    if (!relation || !isFirstVisit(keyOf(relation), context)) return;

    const { name, select, triggersSee, isReadable } = relation;
    const isOurs = relation.schema === this.#home;
    const label = this.#labelOf(relation);
    if (select !== undefined) {
      const isCompared = (!isOurs || select === "") && isReadable;
      if (isCompared && !isCovered) this.#compare(relation, trace);
      else if (select === "") this.#giveUp(`reads "${label}", a view whose definition mafw may not see`, context);
      if (isIndirect || !isOurs) addOnce(trace.routines, select);
      return this.#follow(parse(select, this.#engine), {
        ...context,
        within: `the view "${label}"`,
        searchPath: undefined,
        view: isReadable ? relation : view,
        isIndirect: isIndirect || !isOurs,
        isCovered: isCovered || isCompared,
      });
    }

    const hasTriggers = isOurs && triggersSee !== "none" && !name.startsWith("mafw_");
    if (isOurs && !hasTriggers) addOnce(trace.withoutTriggers, name);
    if (hasTriggers && relation.layout) addOnce(trace.layouts, relation.layout);
    if (hasTriggers && isIndirect) addOnce(trace.indirect, name);
    if ((hasTriggers && triggersSee === "all") || isCovered) return;
    if (isReadable || view || !context.within) this.#compare(isReadable ? relation : (view ?? relation), trace);
    else this.#giveUp(`reads "${label}", which mafw may not read itself`, context);
  }

  async #followRoutine(routine: Routine, calls: readonly Call[], context: Context): Promise<void> {
    const label = `${this.#labelOf(routine)}()`;
    const inner = { ...context, isIndirect: true, view: undefined };
    const queries = routine.name.startsWith("crosstab") && routine.body === undefined && queriesGiven(routine, calls);
    for (const query of queries || []) await this.#follow(parse(query, this.#engine), inner);
    if (queries || !isFirstVisit(routine.definition, context)) return;
    addOnce(context.trace.routines, routine.definition);
    if (routine.body === undefined) {
      // An extension's random numbers get their warning, and read no table.
      const isRandom = volatileParts(parse(`${routine.name}()`, this.#engine), this.#engine).length > 0;
      return isRandom ? undefined : this.#giveUp(`calls ${label}, whose code mafw cannot read`, context);
    }
    // PL/pgSQL lets an assignment or a PERFORM have a FROM clause.
    const statements = parse(`select ${routine.body}`, this.#engine);
    if ([...levelsOf(statements)].some((nodes) => nodes.some((_, at) => keywordAt(nodes, at) === "execute")))
      this.#giveUp(`calls ${label}, which puts its SQL together as it runs`, context);
    const searchPath = routine.searchPath ?? context.searchPath;
    await this.#follow(statements, { ...inner, within: `the function ${label}`, searchPath });
  }

  #compare(relation: Relation, { compared }: ReadTrace): void {
    const { quote } = this.#db.dialect;
    const label = this.#labelOf(relation);
    for (const name of [relation.name, ...(relation.storage ?? [])]) {
      const select = `select * from ${quote(relation.schema)}.${quote(name)}`;
      if (!compared.some((known) => known.select === select)) compared.push({ label, select });
    }
  }

  #giveUp(what: string, { trace, within, isCovered }: Context): void {
    if (!isCovered) addOnce(trace.untracked, within ? `uses ${within}, which ${what}` : what);
  }

  #labelOf({ schema, name }: Relation | Routine): string {
    return schema === this.#home ? name : `${schema}.${name}`;
  }

  #nameOf(name: Token, schema: Token | undefined): QualifiedName {
    const spelt = ({ kind, value }: Token): string =>
      this.#engine === "postgresql" && kind === "word" ? value.replace(/[A-Z]+/g, (all) => all.toLowerCase()) : value;
    return { schema: schema && spelt(schema), name: spelt(name) };
  }

  #relation(name: QualifiedName, searchPath: readonly string[] | undefined): Promise<Relation | undefined> {
    return this.#remember([keyOf(name), searchPath], () => this.#catalog.relation(name, searchPath));
  }

  async #remember<T>(question: unknown, ask: () => Promise<T>): Promise<T> {
    const key = JSON.stringify(question);
    if (!this.#answers.has(key)) this.#answers.set(key, await ask());
    return this.#answers.get(key) as T;
  }
}

const keyOf = ({ schema, name }: QualifiedName): string => JSON.stringify([schema, name]);

function addOnce(list: string[], entry: string): void {
  if (!list.includes(entry)) list.push(entry);
}

/** What is reached both directly and through a function counts as each. */
function isFirstVisit(what: string, { seen, isIndirect, isCovered }: Context): boolean {
  const key = `${isIndirect} ${isCovered} ${what}`;
  return !seen.has(key) && Boolean(seen.add(key));
}

/** The arguments of all calls of a function, if they are plain texts: `crosstab` takes its queries so. */
function queriesGiven({ name }: Routine, calls: readonly Call[]): string[] | undefined {
  const given = calls.filter((call) => call.name.value.toLowerCase() === name).flatMap(({ inside }) => inside);
  const texts = given.flatMap((node) => (node.kind === "string" ? node.value.replace(/^(\$\w*\$)(.*)\1$/s, "$2") : []));
  return given.every((node) => node.kind === "string" || (node.kind === "symbol" && node.value === ","))
    ? texts
    : undefined;
}
