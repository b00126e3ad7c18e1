import { createRequire } from "node:module";
import { messageOf, UserError } from "../util/errors.js";
import type { ByteSource } from "./byte-source.js";

export type Attributes = Readonly<Record<string, string | undefined>>;

/** Elements are named without their namespace prefix. `text` is what stood since the last tag of any kind. */
export interface XmlHandlers {
  open(name: string, attributes: Attributes, text: string): void;
  close?(name: string, text: string): void;
}

const maxTextLength = 16 * 2 ** 20;
const maxDepth = 1000;

/** Parses XML in UTF-8, pausing after each chunk. Messages call the file `what`. */
export function* parseXml(xml: ByteSource, what: string, handlers: XmlHandlers): Generator<void> {
  const { SaxesParser }: typeof import("saxes") = createRequire(import.meta.url)("saxes");
  const parser = new SaxesParser({ position: false });
  const damaged = (cause: string): UserError =>
    new UserError({ message: `The ${what} is damaged: ${cause}`, at: { file: xml.file } });
  let text = "";
  let sinceLastTag = 0;
  let depth = 0;
  parser.on("opentag", ({ name, attributes }) => {
    if (++depth > maxDepth) throw damaged(`its elements lie more than ${maxDepth} deep.`);
    handlers.open(name.slice(name.indexOf(":") + 1), attributes as Attributes, text);
    text = "";
    sinceLastTag = 0;
  });
  for (const event of ["text", "cdata"] as const) {
    parser.on(event, (more) => {
      text += more;
    });
  }
  parser.on("closetag", ({ name }) => {
    depth--;
    handlers.close?.(name.slice(name.indexOf(":") + 1), text);
    text = "";
  });
  parser.on("error", (error) => {
    throw damaged(messageOf(error));
  });
  for (const chunk of xml.chunks()) {
    if (sinceLastTag > maxTextLength)
      throw damaged(`an element holds more than ${maxTextLength / 2 ** 20} MiB of text.`);
    sinceLastTag += chunk.length;
    parser.write(chunk.toString());
    yield;
  }
  parser.close();
}
