import { Timestamp } from "../../formats/tree.js";
import { UserError } from "../../util/errors.js";
import type { Definition } from "../definition.js";
import {
  type DictElement,
  type Element,
  type ElementOf,
  elementFor,
  elementsOf,
  type ScalarElement,
} from "../elements.js";
import { SchemaCheck } from "../json-schema.js";
import type { Scope } from "../scope.js";
import { defaultDateFormat, defaultDatetimeFormat, strptime } from "../strptime.js";
import { textOf } from "../value.js";
import { Converter, type Variables } from "./converter.js";
import { both, NameAndValue, PropertyPatterns } from "./matching.js";

export class DictElementConverter extends Converter<DictElement> {
  readonly #patterns = new NameAndValue(this.definition);
  readonly #properties = new PropertyPatterns(this.definition, "match_properties");
  readonly #schema = SchemaCheck.of(this.definition);

  accepts(element: Element): boolean {
    return element.kind === "dict";
  }

  match({ name, value }: DictElement): Variables | undefined {
    const variables = this.#patterns.match(name, () => textOf(value));
    return both(variables, () => this.#properties.match(() => value));
  }

  override children(_scope: Scope, { value }: DictElement): Iterable<Element> | Promise<Iterable<Element>> {
    this.#schema?.check(value);
    return elementsOf(value);
  }

  override files(): string[] {
    return this.#schema?.file ? [this.#schema.file] : [];
  }
}

export class ListElementConverter extends Converter<ElementOf<"list">> {
  readonly #patterns = new NameAndValue(this.definition, { allowsMatch: false });

  constructor(definition: Definition, name: string) {
    super(definition, name);
    if (definition.get("match_name") === undefined) definition.missing("match_name");
  }

  accepts(element: Element): boolean {
    return element.kind === "list";
  }

  match({ name, value }: ElementOf<"list">): Variables | undefined {
    return this.#patterns.match(name, () => textOf(value));
  }

  override children(_scope: Scope, { value }: ElementOf<"list">): Iterable<Element> | Promise<Iterable<Element>> {
    return value.map((item, index) => elementFor(String(index), item));
  }
}

type ScalarKind = ScalarElement["kind"];
const acceptKeys = { text: "accept_text", integer: "accept_int", float: "accept_float", boolean: "accept_bool" };

abstract class ScalarConverter extends Converter<ScalarElement> {
  readonly #kinds: ReadonlySet<string>;
  readonly #patterns: NameAndValue;

  constructor(definition: Definition, name: string, byDefault: readonly ScalarKind[]) {
    super(definition, name);
    const kinds = Object.keys(acceptKeys) as ScalarKind[];
    this.#kinds = new Set(kinds.filter((kind) => definition.flag(acceptKeys[kind]) ?? byDefault.includes(kind)));
    this.#patterns = new NameAndValue(definition, { allowsMatch: !byDefault.includes("text") });
  }

  accepts(element: Element): boolean {
    return this.#kinds.has(element.kind);
  }

  match({ name, value }: ScalarElement): Variables | undefined {
    return this.#patterns.match(name, () => (Number.isNaN(value) ? "" : textOf(value)));
  }
}

export class TextElementConverter extends ScalarConverter {
  constructor(definition: Definition, name: string) {
    super(definition, name, ["text", "integer", "float", "boolean"]);
  }
}

export class FloatElementConverter extends ScalarConverter {
  constructor(definition: Definition, name: string) {
    super(definition, name, ["float", "integer"]);
  }
}

export class BooleanElementConverter extends ScalarConverter {
  constructor(definition: Definition, name: string) {
    super(definition, name, ["boolean", "integer"]);
  }
}

export class IntegerElementConverter extends ScalarConverter {
  constructor(definition: Definition, name: string) {
    super(definition, name, ["integer"]);
  }
}

function parsedGroup(variables: Variables, group: string, format: string): string {
  const text = variables[group];
  if (typeof text !== "string") throw new UserError(`The rule's patterns gave no group called "${group}".`);
  return strptime(text, format);
}

export class DateElementConverter extends TextElementConverter {
  readonly #format = this.definition.text("date_format") ?? defaultDateFormat;

  override match(element: ScalarElement): Variables | undefined {
    const variables = super.match(element);
    return (
      variables && { ...variables, date: new Timestamp(parsedGroup(variables, "date", this.#format).slice(0, 10)) }
    );
  }
}

export class DatetimeElementConverter extends TextElementConverter {
  readonly #format = this.definition.text("datetime_format") ?? defaultDatetimeFormat;

  override match(element: ScalarElement): Variables | undefined {
    const variables = super.match(element);
    return variables && { ...variables, val: parsedGroup(variables, "val", this.#format) };
  }
}
