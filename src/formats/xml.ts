import { DOMParser, type Element, type Node } from "@xmldom/xmldom";
import xpath from "xpath";
import { messageOf, UserError } from "../util/errors.js";
import { decoderFor, markedEncoding } from "./encodings.js";
import { decodeText } from "./text-file.js";
import { maxTreeDepth, tooDeep } from "./tree.js";

export type { Element as XmlTag, Node as XmlNode };

const namespaceDeclarations = "http://www.w3.org/2000/xmlns/";

/** The root tag of an XML file. Nothing is ever fetched, and a file that declares entities is refused. */
export function parseXml(bytes: Uint8Array, file: string): Element {
  const head = Buffer.from(bytes.subarray(0, 200)).toString("latin1");
  const declared = markedEncoding(bytes) ? undefined : /^<\?xml[^>]*encoding\s*=\s*["']([\w.-]+)/.exec(head)?.[1];
  const text =
    declared && !/^utf/i.test(declared)
      ? decoderFor(declared, file)(Buffer.from(bytes), true)
      : decodeText(bytes, file);
  const refuseEntities = (doctype: string | undefined): void => {
    if (!doctype?.includes("<!ENTITY")) return;
    throw new UserError({
      message: "The file declares XML entities, which can expand without limit or name other files.",
      at: { file },
      hint: "Write their text in place.",
    });
  };
  checkDepth(text, file);
  let failure: { message: string; line: number | undefined } | undefined;
  const parser = new DOMParser({
    normalizeLineEndings: (source) => source.replace(/\r\n?/g, "\n"),
    onError(level, message, handler) {
      if (level === "warning" && message.includes("replacement character")) return;
      failure ??= { message, line: handler?.locator?.lineNumber || undefined };
      throw new Error(message);
    },
  });
  try {
    const document = parser.parseFromString(text.trimStart(), "text/xml");
    refuseEntities(document.doctype?.internalSubset);
    return document.documentElement as Element;
  } catch (error) {
    refuseEntities(text);
    const cause = (failure?.message ?? messageOf(error)).split("\n")[0];
    throw new UserError({ message: `This is not XML: ${cause}.`, at: { file, line: failure?.line } });
  }
}

/** The parser takes quadratic time over deeply nested namespaces. */
function checkDepth(text: string, file: string): void {
  let depth = 0;
  for (const { 0: token, index } of text.matchAll(/<!--.*?(?:-->|$)|<!\[CDATA\[.*?(?:\]\]>|$)|<[^!?]|\/>/gs)) {
    if (!token.startsWith("<!")) depth = Math.max(0, depth + (token === "</" || token === "/>" ? -1 : 1));
    if (depth > maxTreeDepth) throw tooDeep(file, text.slice(0, index).split("\n").length);
  }
}

/** `{uri}local` for a name in a namespace, as lxml writes it. */
export const qualifiedName = ({ namespaceURI, localName }: Node): string =>
  `${namespaceURI ? `{${namespaceURI}}` : ""}${localName}`;

export function attributesOf(tag: Element): Map<string, string> {
  const attributes = Array.from(tag.attributes).filter(({ namespaceURI }) => namespaceURI !== namespaceDeclarations);
  return new Map(attributes.map((attribute) => [qualifiedName(attribute), attribute.value]));
}

/** The text in front of a tag's first child tag. */
export function leadingText(tag: Element): string {
  let text = "";
  for (let node = tag.firstChild; node && node.nodeType !== node.ELEMENT_NODE; node = node.nextSibling) {
    if (node.nodeType === node.TEXT_NODE || node.nodeType === node.CDATA_SECTION_NODE) text += node.nodeValue;
  }
  return text;
}

/** `parse` is the library's way to take a namespace function, and is missing from its types. */
const { parse } = xpath as unknown as {
  parse(expression: string): { select(options: { node: Node; namespaces(prefix: string): string | null }): Node[] };
};

/** The nodes that an XPath selects. Prefixes are those given, then the document's; `default` is its default namespace. */
export function selectNodes(tag: Element, expression: string, prefixes: ReadonlyMap<string, string>): Node[] {
  // The library takes quadratic time to sort what it selects, so the usual case goes around it.
  if (expression === "child::*" || expression === "*") {
    return Array.from(tag.childNodes).filter((node) => node.nodeType === node.ELEMENT_NODE);
  }
  let depth = 0;
  for (const [mark] of expression.matchAll(/"[^"]*"|'[^']*'|[[\]()]/g)) {
    if (mark.length === 1) depth += "[(".includes(mark) ? 1 : -1;
    if (depth > maxTreeDepth) throw new UserError(`The XPath is nested more than ${maxTreeDepth} levels deep.`);
  }
  const namespaces = (prefix: string): string | null =>
    prefixes.get(prefix) ?? tag.lookupNamespaceURI(prefix === "default" ? "" : prefix);
  try {
    return parse(expression).select({ node: tag, namespaces });
  } catch (error) {
    throw new UserError(`The XPath '${expression}' selects no nodes: ${messageOf(error)}.`);
  }
}
