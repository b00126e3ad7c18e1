import { posix } from "node:path";
import { digest } from "../util/checksum.js";
import { UserError } from "../util/errors.js";
import { attributeNames, type Edit, type Mode, type Role } from "./contribution.js";
import { type RecordRule, recordRule } from "./record-rules.js";
import { substitute } from "./substitution.js";
import { isScalar, type LooseValue, pack, RecordRef, shown, textOf, type Value, valueFrom } from "./value.js";

export interface PathPrefixes {
  /** Taken from the start of every File's path. */
  readonly removePrefix?: string | undefined;
  readonly addPrefix?: string | undefined;
}

/** @internal One rule at one element. */
export interface Application extends PathPrefixes {
  /** Tells it from every other application in the tree. */
  readonly site: string;
  readonly rule: string;
  readonly inside: string;
  readonly edits: Edit[];
  readonly onUnknown?: ((name: string, known: readonly string[]) => void) | undefined;
}

/** The variables and named records that a converter sees. What it sets is seen only below it. */
export class Scope {
  /** @internal The edits that created a record here. */
  readonly creations: Edit[] = [];
  readonly #cleanUps: (() => void)[] = [];
  readonly #outer: Scope | undefined;
  readonly #application: Application;
  readonly #variables = new Map<string, Value>();
  readonly #records = new Map<string, { readonly record: RecordRef; readonly role: Role }>();

  /** @internal */
  constructor(outer: Scope | undefined, application: Application) {
    this.#outer = outer;
    this.#application = application;
  }

  get(name: string): Value | undefined {
    const value = this.#variables.get(name);
    return value === undefined ? this.#outer?.get(name) : value;
  }

  set(name: string, value: LooseValue): void {
    this.#variables.set(name, valueFrom(value));
  }

  /** Fills in `$name` and `${name}`. A text that is one variable gives its value, of any type. */
  substitute(text: string): Value {
    return substitute(
      text,
      (name) => this.get(name),
      (name) => this.#application.onUnknown?.(name, this.#names()),
    );
  }

  /** Runs when this converter and all below it are done, also after an error. */
  defer(cleanUp: () => void): void {
    this.#cleanUps.push(cleanUp);
  }

  /** @internal */
  close(): void {
    for (const cleanUp of this.#cleanUps.splice(0).reverse()) cleanUp();
  }

  /**
   * Does what a `records` block does.
   * @example scope.createRecords({ Sample: { name: "$id" }, Run: { samples: "+$Sample" } })
   */
  createRecords(block: Readonly<Record<string, Readonly<Record<string, LooseValue>> | null>>): void {
    this.apply(Object.entries(block).map(([label, body]) => recordRule(label, valueFrom(body))));
  }

  /** @internal */
  apply(rules: readonly RecordRule[]): void {
    for (const { label, role } of rules) this.record(label, role);
    const filled = (value: Value): Value => (typeof value === "string" ? this.substitute(value) : value);
    for (const { label, parents, fields } of rules) {
      const record = this.record(label);
      if (parents) {
        const names = parents.flatMap(filled).map((parent) => (parent instanceof RecordRef ? parent.label : parent));
        this.setParents(record, names.map(textOf));
      }
      for (const { name, mode, value, unit, fillsItems } of fields) {
        const content = Array.isArray(value) && fillsItems ? value.map(filled) : filled(value);
        const unitValue = unit === undefined ? null : filled(unit);
        this.setField(record, textOf(filled(name)), content, mode, unitValue === null ? undefined : textOf(unitValue));
      }
    }
  }

  /** Whether this or an enclosing converter has made a record of this name. */
  hasRecord(label: string): boolean {
    return this.#find(label) !== undefined;
  }

  /** The record of this name that is in scope, or else a new one, bound to `$label`. */
  record(label: string, role: Role = "Record"): RecordRef {
    return this.#find(label)?.record ?? this.newRecord(label, role);
  }

  /** A new record, which hides any other of this name from here down. */
  newRecord(label: string, role: Role = "Record"): RecordRef {
    const repeat = this.#records.has(label) ? this.creations.length : "";
    const record = new RecordRef(digest(`${this.#application.site}\0${label}\0${repeat}`), label);
    this.#records.set(label, { record, role });
    this.#variables.set(label, record);
    const edit = this.#edit(record);
    edit.role = role;
    edit.parents = role === "File" ? [] : [label];
    this.creations.push(edit);
    return record;
  }

  setParents(record: RecordRef, parents: readonly string[]): void {
    this.#edit(record).parents = parents;
  }

  /** Sets a property or an attribute. Neither the name nor the value has its variables filled in. */
  setField(record: RecordRef, name: string, given: LooseValue, mode: Mode = "single", unit?: string): void {
    const key = name.toLowerCase();
    let value = valueFrom(given);
    if (attributeNames.has(key) && value !== null) {
      if (!isScalar(value)) {
        throw new UserError(`The ${key} of "${record.label}" must be a single text or number, not ${shown(value)}.`);
      }
      value = key === "path" ? this.#pathOf(record, textOf(value)) : textOf(value);
    }
    this.#edit(record).fields.push(unit === undefined ? [name, mode, pack(value)] : [name, mode, pack(value), unit]);
  }

  /** @internal Takes a value from the data as it is. Under an attribute's name, only a single value sets that attribute. */
  addFromData(record: RecordRef, name: string, value: Value): void {
    const key = name.toLowerCase();
    const isAttribute = attributeNames.has(key) && isScalar(value);
    // Records are identified by these, and merged with those that rules name.
    const identifies = key === "name" || key === "id" || (key === "path" && this.#find(record.label)?.role === "File");
    if (isAttribute && identifies) this.setField(record, name, value);
    else this.#edit(record).fields.push([name, isAttribute ? "single" : "multiproperty", pack(value)]);
  }

  #pathOf(record: RecordRef, given: string): string {
    const path = given.startsWith("/") ? given : posix.normalize(`/${given}`).replace(/(.)\/$/, "$1");
    if (this.#find(record.label)?.role !== "File") return path;
    const { removePrefix = "", addPrefix = "" } = this.#application;
    if (!path.startsWith(removePrefix)) {
      throw new UserError(`The path ${path} does not start with ${removePrefix}, the prefix to remove.`);
    }
    return addPrefix + path.slice(removePrefix.length);
  }

  #edit({ id, label }: RecordRef): Edit {
    const { edits, rule, inside } = this.#application;
    const last = edits.at(-1);
    if (last?.record === id && last.rule === rule && (last.inside ?? "") === inside) return last;
    const edit: Edit = { record: id, label, rule, ...(inside ? { inside } : {}), fields: [] };
    edits.push(edit);
    return edit;
  }

  #find(label: string): { readonly record: RecordRef; readonly role: Role } | undefined {
    return this.#records.get(label) ?? (this.#outer ? this.#outer.#find(label) : undefined);
  }

  #names(): string[] {
    return [...this.#variables.keys(), ...(this.#outer ? this.#outer.#names() : [])];
  }
}
