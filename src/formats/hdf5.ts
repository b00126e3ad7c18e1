import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, posix } from "node:path";
import type { Attribute, Dataset, File, Group } from "h5wasm/node";
import { messageOf, UserError } from "../util/errors.js";
import { loadH5wasm } from "./h5wasm.js";
import type { Scalar, Tree } from "./tree.js";

/** A group or a dataset of an open HDF5 file. */
export interface H5Node {
  readonly kind: "group" | "dataset";
  readonly name: string;
  readonly path: string;
  /** Without links that are broken or lead to another file. */
  members(): H5Node[];
  /** One item gives a scalar and one dimension a list. An array of more dimensions gives undefined. */
  attributes(): Map<string, Tree | undefined>;
  attributeNames(): string[];
  hasAttribute(name: string): boolean;
  /** Undefined also for a type that the library cannot read. */
  attribute(name: string): Tree | undefined;
  readonly dataset: Dataset | undefined;
}

export interface H5File {
  readonly root: H5Node;
  /** The root and all groups below it, once for each hard link, though links may lead in circles. */
  groups(): H5Node[];
  close(): void;
}

/** HDF5's own limit on a chain of links. */
const maxLinks = 16;
const [integerClass, floatClass, enumClass] = [0, 1, 8];

export async function openHdf5(source: string | Uint8Array, file: string): Promise<H5File> {
  const h5wasm = await loadH5wasm();
  // The library reads from files only.
  const scratch = typeof source === "string" ? undefined : mkdtempSync(join(tmpdir(), "mafw-"));
  let opened: File | undefined;
  const close = (): void => {
    opened?.close();
    if (scratch) rmSync(scratch, { recursive: true, force: true });
  };
  const guarded = <T>(read: () => T): T => {
    try {
      return read();
    } catch (cause) {
      const detail = messageOf(reasonOf(cause));
      throw new UserError({ message: `The file cannot be read as HDF5: ${detail}.`, at: { file } }, { cause });
    }
  };

  function nodeAt(root: File, path: string): H5Node[] {
    const target = withoutLinks(root, path);
    const entity = target === undefined ? null : root.get(target);
    if (!(entity instanceof h5wasm.Group || entity instanceof h5wasm.Dataset)) return [];
    const isGroup = entity instanceof h5wasm.Group;
    const names = (): string[] => (isGroup ? (entity as Group).keys() : []);
    let known: string[] | undefined;
    const attributeNames = (): string[] => {
      known ??= guarded(() => Object.keys(entity.attrs));
      return known;
    };
    return [
      {
        kind: isGroup ? "group" : "dataset",
        name: posix.basename(path),
        path,
        members: () => guarded(() => names().flatMap((name) => nodeAt(root, `${path.replace(/\/$/, "")}/${name}`))),
        attributes: () =>
          guarded(() => new Map(Object.entries(entity.attrs).map(([name, given]) => [name, contentOf(given)]))),
        attributeNames,
        hasAttribute: (name) => attributeNames().includes(name),
        attribute(name) {
          const given = attributeNames().includes(name) ? guarded(() => entity.attrs[name]) : undefined;
          const isReadable = given && (given.metadata.type !== floatClass || [4, 8].includes(given.metadata.size));
          return isReadable ? guarded(() => contentOf(given)) : undefined;
        },
        dataset: isGroup ? undefined : (entity as Dataset),
      },
    ];
  }

  try {
    const path = scratch ? join(scratch, "member.h5") : (source as string);
    if (scratch) writeFileSync(path, source);
    const root = guarded(() => {
      opened = new h5wasm.File(path, "r");
      return nodeAt(opened, "/")[0] as H5Node;
    });
    const below = (top: File): H5Node[] =>
      top.paths().flatMap((path) => (withoutLinks(top, path) === `/${path}` ? nodeAt(top, `/${path}`) : []));
    const groups = (): H5Node[] =>
      [root, ...guarded(() => below(opened as File))].filter(({ kind }) => kind === "group");
    return { root, groups, close };
  } catch (error) {
    close();
    throw error;
  }
}

/** The library's errors list its whole stack of calls, of which the last gives the cause. */
export function reasonOf(error: unknown): unknown {
  const reason = [...messageOf(error).matchAll(/\(\): (.*)/g)].at(-1)?.[1];
  return reason === undefined || error instanceof UserError ? error : new Error(reason, { cause: error });
}

/** Follows soft links step by step, since the library would open whatever file an external link names. */
function withoutLinks(root: File, path: string): string | undefined {
  let reached = "";
  const ahead = path.split("/");
  for (let links = 0; ahead.length > 0; ) {
    const name = ahead.shift() as string;
    if (name === "" || name === ".") continue;
    const next = `${reached}/${name}`;
    let target: string | null;
    try {
      if (root.get_external_link(next).filename) return undefined;
      target = root.get_link(next);
    } catch (error) {
      if (links > 0) return undefined;
      throw error;
    }
    if (target === null) reached = next;
    else if (++links > maxLinks) return undefined;
    else {
      if (target.startsWith("/")) reached = "";
      ahead.unshift(...target.split("/"));
    }
  }
  return reached || "/";
}

function contentOf({ value, shape, metadata }: Attribute): Tree | undefined {
  if (shape === null) return null;
  if (shape.length > 1 && metadata.total_size !== 1) return undefined;
  const members = Object.entries(metadata.enum_type?.members ?? {});
  const isBoolean = members.map(([name]) => name).join() === "FALSE,TRUE";
  const convert = (item: unknown): Tree => {
    if (Array.isArray(item) || ArrayBuffer.isView(item)) return Array.from(item as ArrayLike<unknown>, convert);
    if (isBoolean) return Boolean(item);
    if (typeof item === "number" && [integerClass, enumClass].includes(metadata.type)) return BigInt(item);
    if (typeof item === "number" && metadata.size === 4) return shortestFloat32(item);
    return typeof item === "object" ? null : (item as Scalar);
  };
  const content = convert(value);
  return shape.length > 0 && Array.isArray(content) && content.length === 1 ? content[0] : content;
}

/** 0.1 rather than 0.10000000149011612. */
function shortestFloat32(value: number): number {
  for (let digits = 1; digits < 9; digits++) {
    const short = Number(value.toPrecision(digits));
    if (Math.fround(short) === value) return short;
  }
  return value;
}
