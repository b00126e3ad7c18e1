import { posix } from "node:path";
import { UserError } from "../../util/errors.js";
import type { ByteSource, SeekableSource } from "../byte-source.js";
import { Utf8Text } from "../utf8-text.js";
import { parseXml, type XmlHandlers } from "../xml-stream.js";
import { openZip, type ZipEntry } from "../zip.js";

export interface Relationship {
  readonly id: string | undefined;
  /** The last word of its type, which strict and transitional workbooks share. */
  readonly kind: string;
  readonly path: string;
}

export const parsePart = (part: ByteSource, handlers: XmlHandlers): Generator<void> =>
  parseXml(new Utf8Text(part, "utf-8"), "workbook", handlers);

export function readPart(part: ByteSource | undefined, handlers: XmlHandlers): void {
  if (part) Array.from(parsePart(part, handlers));
}

/** The names of parts are addresses, in which case and percent signs make no difference (ECMA-376, part 2). */
function canonical(path: string): string {
  const unescaped = path.replace(/(?:%[\da-f]{2})+/gi, (codes) =>
    Buffer.from(codes.replaceAll("%", ""), "hex").toString(),
  );
  return posix.resolve("/", unescaped).toLowerCase();
}

/** The parts of an Office Open XML package. */
export class Parts {
  readonly #entries: ReadonlyMap<string, ZipEntry>;

  constructor(private readonly source: SeekableSource) {
    this.#entries = new Map(Array.from(openZip(source), ([path, entry]) => [canonical(path), entry]));
  }

  find(path: string): ZipEntry | undefined {
    return this.#entries.get(canonical(path));
  }

  get(path: string): ZipEntry {
    const part = this.find(path);
    if (part) return part;
    throw new UserError({ message: `The workbook is damaged: it lacks ${path}.`, at: { file: this.source.file } });
  }

  /** What a part refers to, or the package as a whole if the path is "". */
  relationships(path: string): Relationship[] {
    const folder = posix.dirname(`/${path}`);
    const listing = `${folder}/_rels/${posix.basename(path)}.rels`;
    const found: Relationship[] = [];
    readPart(path === "" ? this.find(listing) : this.get(listing), {
      open(_, { Id, Type, Target = "" }) {
        if (Type)
          found.push({ id: Id, kind: posix.basename(Type), path: posix.resolve(folder, Target.replaceAll("\\", "/")) });
      },
    });
    return found;
  }
}
