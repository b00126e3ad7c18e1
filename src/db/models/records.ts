import { codeOf, messageOf, UserError } from "../../util/errors.js";
import { locateGiven } from "../../util/volumes.js";
import { advanceIdCounter } from "../dialects/id-counter.js";
import type { Row, SqlValue } from "../table.js";
import { ensureModels } from "./ensure-models.js";
import { checksumLike, isChecksum } from "./file-checksum.js";
import type { ModelParts } from "./model-parts.js";
import { type ObjectOptions, toObject } from "./objects.js";
import type { Values } from "./row-codec.js";
import type { Store } from "./signals.js";
import { type FileCheck, type FileCheckOptions, removeStaleRows } from "./stale-rows.js";
import { spellingsOf } from "./times.js";

/** Values that the rows must have, all of them. A list stands for any of its members. */
export type Where<Read> = { readonly [K in keyof Read]?: Read[K] | readonly Read[K][] };

export interface UpsertOptions<Read> {
  /** The unique columns that tell whether a row exists; the primary key by default. */
  readonly on?: readonly (keyof Read & string)[];
}

/** A model's rows in one database. Only `create`, `save` and `remove` send signals. */
export class Records<Read extends object, Write extends object> {
  readonly #model: ModelParts;
  readonly #store: Store;
  readonly #table: string;

  /** @internal */
  constructor(model: ModelParts, store: Store) {
    this.#model = model;
    this.#store = store;
    this.#table = store.database.dialect.quote(model.table.name);
  }

  /** Creates or extends the table, also for a model with `autoCreate: false`. */
  createTable(): Promise<void> {
    const { blueprint } = this.#model;
    return ensureModels(this.#store.database, [{ ...blueprint, options: { ...blueprint.options, autoCreate: true } }]);
  }

  /** The matching rows, in key order. */
  async all(where: Where<Read> = {}): Promise<Read[]> {
    return (await this.#select(where, "")).map((row) => this.#model.decode(row) as Read);
  }

  /** The first matching row. */
  async get(where: Where<Read>): Promise<Read | undefined> {
    const [row] = await this.#select(where, " limit 1");
    return row && (this.#model.decode(row) as Read);
  }

  async count(where: Where<Read> = {}): Promise<number> {
    const [condition, parameters] = this.#condition(where);
    const rows = await this.#store.database.values(`select count(*) from ${this.#table}${condition}`, parameters);
    return Number(rows[0]?.[0]);
  }

  /** Inserts one row and returns it as stored, with its id. */
  create(values: Write): Promise<Read> {
    const row = { ...values };
    this.#model.signals.initialise(row);
    return this.#store.database.transaction(() => this.#write(row as Values, undefined));
  }

  /** Updates the row that has this primary key, or else inserts it. Returns it as stored. */
  save(row: Write | Read): Promise<Read> {
    const values = { ...row } as Values;
    return this.#store.database.transaction(async () => {
      const { primaryKey } = this.#model.table;
      const hasKey = primaryKey.length > 0 && primaryKey.every((column) => values[column] !== undefined);
      return this.#write(values, hasKey ? await this.get(this.#keyOf(values)) : undefined);
    });
  }

  /** Deletes one row, by its primary key. */
  remove(row: Read): Promise<void> {
    return this.#store.database.transaction(async () => {
      const key = this.#keyOf(row as Values);
      await this.#model.signals.send("preDelete", row, this.#store);
      await this.delete(key);
      await this.#model.signals.send("postDelete", row, this.#store);
    });
  }

  /** Inserts all the rows or none. */
  insertMany(rows: Iterable<Write>): Promise<void> {
    return this.#insertMany(rows, undefined);
  }

  /** Inserts a row or, if its key is taken, gives that row the other values. Rows that refer to it stay. */
  upsert(values: Write, options?: UpsertOptions<Read>): Promise<void> {
    return this.upsertMany([values], options);
  }

  upsertMany(rows: Iterable<Write>, { on }: UpsertOptions<Read> = {}): Promise<void> {
    for (const column of on ?? []) this.#model.blueprint.codec.field(column);
    return this.#insertMany(rows, on ?? this.#model.table.primaryKey);
  }

  /** Returns the number of matching rows. */
  async update(where: Where<Read>, values: Partial<Write>): Promise<number> {
    const { database } = this.#store;
    const row = this.#model.blueprint.codec.encodeGiven(await this.#withChecksums(values as Values));
    const assignments = Object.keys(row).map((column) => `${database.dialect.quote(column)} = ?`);
    if (assignments.length === 0) return this.count(where);
    const [condition, parameters] = this.#condition(where);
    const sql = `update ${this.#table} set ${assignments.join(", ")}${condition}`;
    return database.run(sql, [...Object.values(row), ...parameters]);
  }

  /** Deletes the matching rows, or all of them for `{}`, and returns their number. */
  async delete(where: Where<Read>): Promise<number> {
    const [condition, parameters] = this.#condition(where);
    return this.#store.database.run(`delete from ${this.#table}${condition}`, parameters);
  }

  /** A row as a tree of plain objects, with the rows that it refers to in place of their keys. */
  toObject(row: Read, options: ObjectOptions<keyof Read & string> = {}): Promise<Values> {
    return toObject(this.#model, this.#store, row as Values, options);
  }

  /** Deletes the matching rows that name a file which is gone. */
  removeWidows(where: Where<Read> = {}, options: FileCheckOptions = {}): Promise<FileCheck> {
    return this.#checkFiles(where, options, false);
  }

  /** Deletes the matching rows whose files are gone or no longer have their checksums. The files stay. */
  verifyChecksums(where: Where<Read> = {}, options: FileCheckOptions = {}): Promise<FileCheck> {
    return this.#checkFiles(where, options, true);
  }

  async #checkFiles(where: Where<Read>, options: FileCheckOptions, checksums: boolean): Promise<FileCheck> {
    const [rows, total] = [await this.#select(where, ""), await this.count()];
    return removeStaleRows(this.#store, { ...options, table: this.#model.table, rows, total, checksums });
  }

  async #write(values: Values, stored: Read | undefined): Promise<Read> {
    const { signals, table } = this.#model;
    const event = { ...this.#store, created: !stored };
    await signals.send("preSave", values, event);
    let row: Read;
    if (stored) {
      const before = this.#model.blueprint.codec.encodeGiven(stored);
      const after = this.#model.blueprint.codec.encodeGiven(values);
      // Leaving out what is unchanged lets a new file name bring a new checksum.
      const changed = Object.entries(values).filter(
        ([name]) => !Object.hasOwn(after, name) || after[name] !== before[name],
      );
      await this.update(this.#keyOf(stored as Values), Object.fromEntries(changed) as Partial<Write>);
      row = (await this.get(this.#keyOf(values))) as Read;
    } else {
      const encoded = await this.#newRow(values);
      const returning = table.columns.find(({ name, generated }) => generated && !Object.hasOwn(encoded, name))?.name;
      const [id] = await this.#store.database.insert(table.name, Object.keys(encoded), [Object.values(encoded)], {
        returning,
      });
      if (!returning) await advanceIdCounter(this.#store.database, table);
      row = this.#model.decode(returning ? { ...encoded, [returning]: id as number } : encoded) as Read;
      if (table.primaryKey.length > 0) row = (await this.get(this.#keyOf(row as Values))) ?? row;
    }
    await signals.send("postSave", row, event);
    return row;
  }

  async #insertMany(rows: Iterable<Write>, key: readonly string[] | undefined): Promise<void> {
    const { database } = this.#store;
    const { name, columns: all } = this.#model.table;
    // Runs of rows with the same columns, so that the order stays and an upsert leaves alone what was not given.
    const runs: { columns: string[]; rows: SqlValue[][] }[] = [];
    for (const values of rows) {
      const row = await this.#newRow(values as Values);
      const columns = all.map((column) => column.name).filter((column) => Object.hasOwn(row, column));
      const last = runs.at(-1)?.columns;
      if (last?.length !== columns.length || last.some((column) => !Object.hasOwn(row, column)))
        runs.push({ columns, rows: [] });
      runs.at(-1)?.rows.push(columns.map((column) => row[column] as SqlValue));
    }
    await database.transaction(async () => {
      for (const { columns, rows: run } of runs) {
        const keyed = key?.length && key.every((column) => columns.includes(column));
        await database.insert(name, columns, run, keyed ? { upsertOn: key } : {});
        if (all.some((column) => column.generated && columns.includes(column.name))) {
          await advanceIdCounter(database, this.#model.table);
        }
      }
    });
  }

  async #newRow(values: Values): Promise<Row> {
    const row = this.#model.encode(await this.#withChecksums(values));
    this.#model.blueprint.codec.checkComplete(row);
    return row;
  }

  async #withChecksums(given: Values): Promise<Values> {
    const values = { ...given };
    const { fields, name } = this.#model;
    for (const column in fields) {
      const target = fields[column]?.options.checksum;
      if (target === undefined || values[column] === undefined || values[target] !== undefined) continue;
      this.#model.blueprint.codec.encodeValue(column, values[column]);
      values[target] = values[column];
    }
    for (const column in fields) {
      const value = values[column];
      if (fields[column]?.role !== "checksum" || value === undefined || value === null) continue;
      if (given[column] !== undefined && isChecksum(value)) continue;
      const paths = [value].flat().map((path) => locateGiven(this.#store.folder, String(path)));
      values[column] = await checksumLike(paths).catch((error) => {
        const cause = codeOf(error) === "ENOENT" ? `${error.path} does not exist` : messageOf(error);
        throw new UserError(`${name}.${column} cannot be computed: ${cause}.`);
      });
    }
    return values;
  }

  #keyOf(values: Values): Where<Read> {
    const { name, table } = this.#model;
    if (table.primaryKey.length === 0) throw new UserError(`${name} has no primary key to find a row by.`);
    return Object.fromEntries(table.primaryKey.map((column) => [column, values[column]])) as Where<Read>;
  }

  #select(where: Where<Read>, limit: string): Promise<Row[]> {
    const { database } = this.#store;
    const [condition, parameters] = this.#condition(where);
    const key = this.#model.table.primaryKey.map((column) => database.dialect.quote(column)).join(", ");
    return database.all(`select * from ${this.#table}${condition}${key && ` order by ${key}`}${limit}`, parameters);
  }

  #condition(where: Where<Read>): [sql: string, parameters: SqlValue[]] {
    const { codec } = this.#model.blueprint;
    const parameters: SqlValue[] = [];
    const tests = Object.entries(where).map(([column, wanted]) => {
      const isOneList = codec.field(column).role === "file-list" && Array.isArray(wanted) && !Array.isArray(wanted[0]);
      const values: unknown[] = Array.isArray(wanted) && !isOneList ? wanted : [wanted];
      // An undefined value is refused here: dropping the test would widen a delete to every row.
      const stored = values.filter((value) => value !== null).map((value) => codec.encodeValue(column, value));
      const isTime = codec.field(column).codec.kind === "datetime";
      const marks = stored.flatMap((value) => {
        // These hold only digits and punctuation. As parameters, they would make a long list pass the database's limit.
        const spellings = isTime && spellingsOf(value);
        if (spellings) return spellings.map((text) => `'${text}'`);
        parameters.push(value);
        return "?";
      });
      const name = this.#store.database.dialect.quote(column);
      const among = marks.length > 0 ? `${name} in (${marks.join(", ")})` : "1 = 0";
      return values.includes(null) ? `(${among} or ${name} is null)` : among;
    });
    return [tests.length > 0 ? ` where ${tests.join(" and ")}` : "", parameters];
  }
}
