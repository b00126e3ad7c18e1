import type { Scalar, Tree } from "../../formats/tree.js";
import { UserError } from "../../util/errors.js";
import type { DictElement } from "../elements.js";
import type { RecordRule } from "../record-rules.js";
import type { Scope } from "../scope.js";
import { type RecordRef, textOf } from "../value.js";
import { DictElementConverter } from "./values.js";

export class PropertiesFromDictConverter extends DictElementConverter {
  readonly #settings = this.definition.section("record_from_dict") ?? this.definition.missing("record_from_dict");
  readonly #variable = this.#settings.text("variable_name") ?? this.#settings.missing("variable_name");
  readonly #recordName = this.#settings.text("name");
  readonly #parents = this.#settings.texts("parents");
  readonly #blacklist = new Set(this.#settings.texts("properties_blacklist"));
  readonly #parentsByKey = new Map(
    (this.#settings.section("references")?.sections() ?? []).map(([key, section]) => [key, section.texts("parents")]),
  );

  /** @internal */
  override plannedRecords(): RecordRule[] {
    const nested = Array.from(
      this.#parentsByKey,
      ([key, parents = [key]]) => [`${this.#variable}.${key}`, parents] as const,
    );
    return [[this.#variable, this.#parents] as const, ...nested].map(([label, parents]) => ({
      label,
      role: "Record",
      parents,
      fields: [],
    }));
  }

  override createRecords(scope: Scope, { value }: DictElement): void {
    const isNew = !scope.hasRecord(this.#variable);
    const record = scope.record(this.#variable);
    if (isNew && this.#parents) scope.setParents(record, this.#parents);
    if (isNew && this.#recordName !== undefined) scope.setField(record, "name", this.#recordName);
    this.#fill(scope, record, value);
  }

  #fill(scope: Scope, record: RecordRef, dict: Map<Scalar, Tree>): void {
    for (const [key, value] of dict) {
      const name = textOf(key);
      if (this.#blacklist.has(name)) continue;
      const referenced = (content: Map<Scalar, Tree>, suffix: string): RecordRef => {
        const target = scope.newRecord(`${record.label}.${name}${suffix}`);
        scope.setParents(target, this.#parentsByKey.get(name) ?? [name]);
        this.#fill(scope, target, content);
        return target;
      };
      if (value instanceof Map) scope.addFromData(record, name, referenced(value, ""));
      else if (Array.isArray(value) && value.some((item) => item instanceof Map)) {
        if (!value.every((item) => item instanceof Map)) {
          throw new UserError(`The list "${name}" mixes mappings with other values.`);
        }
        const targets = value.map((item, index) => referenced(item, `.${index + 1}`));
        scope.addFromData(record, name, targets);
      } else scope.addFromData(record, name, value);
    }
  }
}
