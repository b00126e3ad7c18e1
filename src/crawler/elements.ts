import { closeSync, readFileSync } from "node:fs";
import type { H5Node } from "../formats/hdf5.js";
import { openRegularFile } from "../formats/text-file.js";
import { type Scalar, Timestamp, type Tree } from "../formats/tree.js";
import type { XmlTag } from "../formats/xml.js";
import { UserError } from "../util/errors.js";
import { textOf } from "./value.js";

export interface DirectoryElement {
  readonly kind: "directory";
  readonly name: string;
  /** What `${X.path}` gives. */
  readonly path: string;
  /** Only in an archive: what a directory on disk holds is scanned entry by entry. */
  readonly members?: readonly (DirectoryElement | FileElement)[];
}

export interface FileElement {
  readonly kind: "file";
  readonly name: string;
  /** What `${X.path}` gives. */
  readonly path: string;
  /** Where to open it; undefined in an archive. */
  readonly location?: string;
  /** The whole content. A file of more than `maxBytes` is refused. */
  read(maxBytes?: number): Uint8Array;
}

export interface DictElement {
  readonly kind: "dict";
  readonly name: string;
  readonly value: Map<Scalar, Tree>;
}

export type ScalarElement = { readonly name: string } & (
  | { readonly kind: "text"; readonly value: string }
  | { readonly kind: "integer"; readonly value: bigint }
  | { readonly kind: "float"; readonly value: number }
  | { readonly kind: "boolean"; readonly value: boolean }
);

/** What converters match: a part of the tree, on disk or inside a file. */
export type Element =
  | DirectoryElement
  | FileElement
  | DictElement
  | ScalarElement
  | { readonly kind: "list"; readonly name: string; readonly value: Tree[] }
  | { readonly kind: "null"; readonly name: string }
  | { readonly kind: "xml-tag"; readonly name: string; readonly tag: XmlTag }
  | { readonly kind: "xml-text" | "xml-attribute"; readonly name: string; readonly value: string }
  | { readonly kind: "h5-group" | "h5-dataset"; readonly name: string; readonly node: H5Node }
  | { readonly kind: "h5-array"; readonly name: string; readonly internalPath: string }
  | { readonly kind: "crate-entity"; readonly name: string; readonly value: Map<Scalar, Tree>; members(): Element[] };

export type ElementOf<Kind extends Element["kind"]> = Element & { readonly kind: Kind };

/** The element for a value of a file. A date becomes a text. */
export function elementFor(name: string, value: Tree): Element {
  if (typeof value === "string") return { kind: "text", name, value };
  if (typeof value === "bigint") return { kind: "integer", name, value };
  if (typeof value === "number") return { kind: "float", name, value };
  if (typeof value === "boolean") return { kind: "boolean", name, value };
  if (value === null) return { kind: "null", name };
  if (value instanceof Timestamp) return { kind: "text", name, value: value.text };
  return Array.isArray(value) ? { kind: "list", name, value } : { kind: "dict", name, value };
}

export const elementsOf = (dict: ReadonlyMap<Scalar, Tree>): Element[] =>
  Array.from(dict, ([key, value]) => elementFor(textOf(key), value));

/** Files are parsed in memory. */
export const maxFileBytes = 64 * 2 ** 20;

export function checkSize(file: string, size: number, maxBytes: number): void {
  if (size <= maxBytes) return;
  const message = `The file is larger than ${maxBytes / 2 ** 20} MiB, the most that this converter reads.`;
  throw new UserError({ message, at: { file } });
}

/** @param settledSize The bytes to read of a file that may have grown since. */
export function fileOnDisk(name: string, path: string, location: string, settledSize?: number): FileElement {
  const read = (maxBytes = maxFileBytes): Uint8Array => {
    const { descriptor, size } = openRegularFile(location);
    try {
      checkSize(path, size, maxBytes);
      return readFileSync(descriptor).subarray(0, settledSize);
    } finally {
      closeSync(descriptor);
    }
  };
  return { kind: "file", name, path, location, read };
}
