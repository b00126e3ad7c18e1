import type * as Xml from "../../formats/xml.js";
import { UserError } from "../../util/errors.js";
import type { Element, ElementOf, FileElement } from "../elements.js";
import type { Scope } from "../scope.js";
import { textOf } from "../value.js";
import { Converter, type Variables } from "./converter.js";
import { SimpleFileConverter } from "./files.js";
import { both, groupsOf, NameAndValue, PropertyPatterns } from "./matching.js";

/** Loaded with the first XML file, so before any of its elements exists. */
let xml: typeof Xml;

const tagElement = (tag: Xml.XmlTag): Element => ({ kind: "xml-tag", name: tag.localName as string, tag });
const textElement = (value: string): Element => ({ kind: "xml-text", name: "text()", value });
const attributeElement = (name: string, value: string): Element => ({ kind: "xml-attribute", name, value });

export class XMLFileConverter extends SimpleFileConverter {
  override async children(_scope: Scope, file: FileElement): Promise<Element[]> {
    xml ??= await import("../../formats/xml.js");
    return [tagElement(xml.parseXml(file.read(), file.path))];
  }
}

export class XMLTagConverter extends Converter<ElementOf<"xml-tag">> {
  readonly #tag = this.definition.regex("match_tag");
  readonly #text = this.definition.regex("match_text", { dotAll: true });
  readonly #attributes = new PropertyPatterns(this.definition, "match_attrib");
  readonly #xpath = this.definition.text("xpath") ?? "child::*";
  readonly #prefixes = new Map(
    [...(this.definition.section("nsmap")?.mapping ?? [])].map(([prefix, uri]) => [textOf(prefix), textOf(uri)]),
  );
  readonly #yieldsTags = this.definition.flag("tags_as_children") ?? true;
  readonly #yieldsText = this.definition.flag("text_as_children") ?? false;
  readonly #yieldsAttributes = this.definition.flag("attribs_as_children") ?? false;

  accepts(element: Element): boolean {
    return element.kind === "xml-tag";
  }

  match({ tag }: ElementOf<"xml-tag">): Variables | undefined {
    const variables = both(groupsOf(this.#tag, xml.qualifiedName(tag)), () =>
      groupsOf(this.#text, xml.leadingText(tag)),
    );
    return both(variables, () => this.#attributes.match(() => xml.attributesOf(tag)));
  }

  override *children(_scope: Scope, { tag }: ElementOf<"xml-tag">): Iterable<Element> {
    for (const node of xml.selectNodes(tag, this.#xpath, this.#prefixes)) {
      if (node.nodeType === node.ATTRIBUTE_NODE) yield attributeElement(xml.qualifiedName(node), node.nodeValue ?? "");
      else if (node.nodeType === node.DOCUMENT_NODE)
        throw new UserError(`'${this.#xpath}' selects the whole document.`);
      else if (node.nodeType !== node.ELEMENT_NODE) yield textElement(node.nodeValue ?? "");
      else {
        const child = node as Xml.XmlTag;
        if (this.#yieldsTags) yield tagElement(child);
        if (this.#yieldsText) yield textElement(xml.leadingText(child));
        if (this.#yieldsAttributes)
          for (const [name, value] of xml.attributesOf(child)) yield attributeElement(name, value);
      }
    }
  }
}

export class XMLTextNodeConverter extends Converter<ElementOf<"xml-text">> {
  readonly #text = this.definition.regex("match_text", { dotAll: true });

  accepts(element: Element): boolean {
    return element.kind === "xml-text";
  }

  match({ value }: ElementOf<"xml-text">): Variables | undefined {
    return groupsOf(this.#text, value);
  }
}

export class XMLAttributeNodeConverter extends Converter<ElementOf<"xml-attribute">> {
  readonly #patterns = new NameAndValue(this.definition);

  accepts(element: Element): boolean {
    return element.kind === "xml-attribute";
  }

  match({ name, value }: ElementOf<"xml-attribute">): Variables | undefined {
    return this.#patterns.match(name, () => value);
  }
}
