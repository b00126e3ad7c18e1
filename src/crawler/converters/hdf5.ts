import type { H5Node } from "../../formats/hdf5.js";
import type { Scalar, Tree } from "../../formats/tree.js";
import { type Element, type ElementOf, elementFor, type FileElement } from "../elements.js";
import type { RecordRule } from "../record-rules.js";
import type { Scope } from "../scope.js";
import { textOf } from "../value.js";
import { Converter, type Variables } from "./converter.js";
import { SimpleFileConverter } from "./files.js";
import { both, NameAndValue, PropertyPatterns } from "./matching.js";

/** Members, then attributes. */
function contentOf(node: H5Node): Element[] {
  const members = node
    .members()
    .map((member): Element => ({ kind: `h5-${member.kind}`, name: member.name, node: member }));
  const attributes = Array.from(node.attributes(), ([name, value]): Element => {
    return value === undefined ? { kind: "h5-array", name, internalPath: node.path } : elementFor(name, value);
  });
  return [...members, ...attributes];
}

export class H5FileConverter extends SimpleFileConverter {
  override async children(scope: Scope, file: FileElement): Promise<Element[]> {
    const { openHdf5 } = await import("../../formats/hdf5.js");
    const { root, close } = await openHdf5(file.location ?? file.read(), file.path);
    scope.defer(close);
    return contentOf(root);
  }
}

type NodeElement = ElementOf<"h5-group" | "h5-dataset">;

export class H5GroupConverter extends Converter<NodeElement> {
  readonly #patterns = new NameAndValue(this.definition);
  readonly #properties = new PropertyPatterns(this.definition, "match_properties");

  accepts(element: Element): boolean {
    return element.kind === "h5-group";
  }

  match({ name, node }: NodeElement): Variables | undefined {
    const attributes = (): Map<Scalar, Tree> =>
      new Map(Array.from(node.attributes(), ([key, value]) => [key, value ?? null]));
    const variables = this.#patterns.match(name, () => textOf(attributes()));
    return both(variables, () => this.#properties.match(attributes));
  }

  override children(_scope: Scope, { node }: NodeElement): Element[] {
    return contentOf(node);
  }
}

export class H5DatasetConverter extends H5GroupConverter {
  override accepts(element: Element): boolean {
    return element.kind === "h5-dataset";
  }

  override children(_scope: Scope, { node }: NodeElement): Element[] {
    return [...contentOf(node), { kind: "h5-array", name: `${this.name}_ndarray`, internalPath: node.path }];
  }
}

export class H5NdarrayConverter extends Converter<ElementOf<"h5-array">> {
  readonly #patterns = new NameAndValue(this.definition);
  readonly #label = this.definition.text("recordname") ?? this.definition.missing("recordname");
  readonly #parent = this.definition.text("array_recordtype_name") ?? "H5Ndarray";
  readonly #property = this.definition.text("internal_path_property_name") ?? "internal_hdf5_path";

  accepts(element: Element): boolean {
    return element.kind === "h5-array";
  }

  /** An array's values are never read, so its text is empty. */
  match({ name }: ElementOf<"h5-array">): Variables | undefined {
    return this.#patterns.match(name, () => "");
  }

  /** @internal */
  override plannedRecords(): RecordRule[] {
    const fields = [{ name: this.#property, mode: "single", value: "" } as const];
    return [{ label: this.#label, role: "Record", parents: [this.#parent], fields }];
  }

  override createRecords(scope: Scope, { internalPath }: ElementOf<"h5-array">): void {
    const record = scope.newRecord(this.#label);
    scope.setParents(record, [this.#parent]);
    scope.setField(record, this.#property, internalPath);
  }
}
