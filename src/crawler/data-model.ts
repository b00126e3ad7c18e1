import type { Tree } from "../formats/tree.js";
import { UserError } from "../util/errors.js";
import { didYouMean } from "../util/suggest.js";
import type { Definition } from "./definition.js";
import { readRuleFile } from "./rule-file.js";
import { textOf } from "./value.js";

const scalarTypes = ["TEXT", "INTEGER", "DOUBLE", "BOOLEAN", "DATETIME"] as const;
const builtInTypes: readonly string[] = [...scalarTypes, "FILE", "REFERENCE"];
/** From the most important down. */
const importances = ["obligatory", "recommended", "suggested"] as const;
type Importance = (typeof importances)[number];

export interface Datatype {
  /** A built-in type in capitals, or the name of a record type. */
  readonly base: string;
  readonly list: boolean;
}

export interface ModelProperty {
  readonly name: string;
  /** Undefined for an `extern` name, which may be a property of any type, or a record type. */
  readonly datatype: Datatype | undefined;
  readonly unit?: string | undefined;
  readonly description?: string | undefined;
}

export interface PropertyUse extends ModelProperty {
  readonly importance: Importance;
}

export interface RecordType {
  readonly name: string;
  readonly description?: string | undefined;
  readonly parents: readonly { readonly name: string; readonly inherits: Importance }[];
  /** Its own, by name in lower case. */
  readonly properties: ReadonlyMap<string, PropertyUse>;
}

interface Entry {
  readonly name: string;
  definition?: Definition;
  datatype?: Datatype | undefined;
  readonly uses: { name: string; importance: Importance; datatype: Datatype | undefined }[];
  readonly parents: RecordType["parents"][number][];
}

export const refersToRecords = ({ base }: Datatype): boolean => !(scalarTypes as readonly string[]).includes(base);
export const namesRecordType = ({ base }: Datatype): boolean => !builtInTypes.includes(base);

/** A LinkAhead data model: record types, their inheritance, and typed properties. Names compare without case. */
export class DataModel {
  readonly types: readonly RecordType[];
  readonly #entries = new Map<string, Entry>();
  readonly #extern: ReadonlySet<string>;
  readonly #types = new Map<string, RecordType>();
  readonly #properties = new Map<string, ModelProperty>();
  /** Names known so far only from a use as a list, which a definition may still follow. */
  readonly #provisional = new Set<Entry>();
  /** Checked last, since a datatype may name a type that is defined further down. */
  readonly #datatypes: { datatype: Datatype; definition: Definition }[] = [];

  constructor(file: string) {
    const model = readRuleFile(file);
    const extern = model.texts("extern") ?? [];
    this.#extern = new Set(extern.map((name) => name.toLowerCase()));
    for (const name of extern) this.#entry(name);
    for (const [key, body] of model.mapping)
      if (key !== "extern") this.#define(textOf(key), model.within(key, body), false);
    for (const { datatype, definition } of this.#datatypes) {
      if (!namesRecordType(datatype) || this.#entries.has(datatype.base.toLowerCase())) continue;
      const hint = didYouMean(datatype.base, [...builtInTypes, ...this.names()]);
      definition.refuse("datatype", `No datatype is called "${datatype.base}".`, hint);
    }
    for (const [key, entry] of this.#entries) this.#properties.set(key, this.#asProperty(entry));
    for (const [key, entry] of this.#entries) if (!entry.datatype) this.#types.set(key, this.#asType(entry));
    this.types = [...this.#types.values()].filter(({ name }) => !this.#extern.has(name.toLowerCase()));
    for (const { name, parents, definition } of this.#entries.values()) {
      const loops = parents.some((parent) => this.lineage(parent.name).flat().includes(name));
      if (loops) throw new UserError({ message: `"${name}" inherits from itself.`, at: definition?.place });
    }
  }

  type(name: string): RecordType | undefined {
    return this.#types.get(name.toLowerCase());
  }

  /** A property as records of these types have it. A record type is also a property that refers to it. */
  property(name: string, types: readonly string[] = []): ModelProperty | undefined {
    const key = name.toLowerCase();
    for (const type of types.flatMap((parent) => this.lineage(parent).flat())) {
      const use = this.type(type)?.properties.get(key);
      if (use) return use;
    }
    return this.#properties.get(key);
  }

  names(): string[] {
    return Array.from(this.#entries.values(), ({ name }) => name);
  }

  /** A type, then its parents, then theirs, a list for each step. */
  lineage(name: string): string[][] {
    const steps: string[][] = [];
    const seen = new Set<string>();
    for (let names = [this.type(name)?.name ?? name]; names.length > 0; ) {
      steps.push(names);
      for (const known of names) seen.add(known);
      const parents = names.flatMap((type) => this.type(type)?.parents.map((parent) => parent.name) ?? []);
      names = [...new Set(parents)].filter((parent) => !seen.has(parent));
    }
    return steps;
  }

  /** A type's own properties and those that it inherits. */
  propertiesOf(name: string): Map<string, PropertyUse> {
    const { parents = [], properties = [] } = this.type(name) ?? {};
    const inherited = parents.flatMap((parent) =>
      [...this.propertiesOf(parent.name)].filter(
        ([, { importance }]) => importances.indexOf(importance) <= importances.indexOf(parent.inherits),
      ),
    );
    return new Map([...inherited, ...properties]);
  }

  #entry(name: string): Entry {
    const entry = this.#entries.get(name.toLowerCase()) ?? { name, uses: [], parents: [] };
    this.#entries.set(name.toLowerCase(), entry);
    return entry;
  }

  /** Returns the datatype that holds for this use only. */
  #define(name: string, definition: Definition, isUse: boolean): Datatype | undefined {
    const entry = this.#entry(name);
    const written = definition.text("datatype");
    const [, item] = /^LIST\s*[<(](.*)[>)]$/.exec(written ?? "") ?? [];
    const datatype = written === undefined ? undefined : { base: (item ?? written).trim(), list: item !== undefined };
    const role = definition.choice("role", ["RecordType", "Record", "Property"]);
    const definesMore = [...definition.mapping.keys()].some((key) => key !== "value" && key !== "datatype");
    if (isUse && datatype?.list && (entry.definition || datatype.base.toLowerCase() === name.toLowerCase())) {
      this.#datatypes.push({ datatype, definition });
      return datatype;
    }
    if (!definesMore && !datatype) return undefined;
    if (entry.definition && !this.#provisional.delete(entry)) {
      const message = `"${name}" is defined twice; first on line ${entry.definition.place.line}.`;
      throw new UserError({ message, at: definition.place });
    }
    if (isUse && datatype?.list) this.#provisional.add(entry);
    if (role === "Property" && !datatype) definition.missing("datatype");
    Object.assign(entry, { definition, datatype });
    if (datatype) this.#datatypes.push({ datatype, definition });
    for (const key of ["unit", "description", "value"]) definition.get(key);
    for (const importance of importances) {
      for (const parent of definition.texts(`inherit_from_${importance}`) ?? []) {
        entry.parents.push({ name: this.#entry(parent).name, inherits: importance });
      }
      const uses = definition.section(`${importance}_properties`);
      for (const [key, given] of uses?.mapping ?? []) {
        const body: Tree = given instanceof Map ? given : null;
        const own = this.#define(textOf(key), (uses as Definition).within(key, body), true);
        entry.uses.push({ name: textOf(key), importance, datatype: own });
      }
    }
    const unknown = definition.unknownKeys();
    if (unknown.length > 0) throw new UserError(unknown);
    return datatype?.list ? datatype : undefined;
  }

  #asProperty({ name, datatype, definition }: Entry): ModelProperty {
    const isExtern = this.#extern.has(name.toLowerCase());
    return {
      name,
      datatype: datatype ?? (isExtern ? undefined : { base: name, list: false }),
      unit: definition?.text("unit"),
      description: definition?.text("description"),
    };
  }

  #asType({ name, definition, parents, uses }: Entry): RecordType {
    const properties = uses.map(({ name: used, importance, datatype }): [string, PropertyUse] => {
      const property = this.#properties.get(used.toLowerCase()) as ModelProperty;
      return [used.toLowerCase(), { ...property, datatype: datatype ?? property.datatype, importance }];
    });
    return { name, description: definition?.text("description"), parents, properties: new Map(properties) };
  }
}
