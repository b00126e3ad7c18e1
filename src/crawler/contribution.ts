import { rootFolder } from "../sources/folders.js";
import type { PackedValue } from "./value.js";

/**
 * What the rules make of one file or directory, as plain JSON. It follows from the entry's name and content alone, so
 * an entry is scanned again only when it changes. What involves other entries is left to `Drafts` and `Merger`.
 */
export interface Contribution {
  readonly visits: readonly Visit[];
}

/** An entry, as one chain of rules reaches it. Every rule that matches applies, so there may be several. */
export interface Visit {
  /** The position of each rule of the chain among its siblings, from the root down. */
  readonly route: readonly number[];
  /** The visit counts only while the directory's child at each of these levels is the one that its `filter` keeps. */
  readonly contests?: readonly Contest[];
  readonly edits: readonly Edit[];
  /** Why the visit failed. It is kept as data, because it does not count if a filter drops the entry. */
  readonly error?: string;
}

export interface Contest {
  /** Of the child, with the root at 0. */
  readonly level: number;
  readonly keep: "only_max" | "only_min";
  readonly score: string;
}

/** What one rule does to one record. */
export interface Edit {
  readonly record: string;
  /** The record's name in the CFood. */
  readonly label: string;
  /** The names of the rules from the root down, joined by `/`. */
  readonly rule: string;
  /** The element inside the file, as a path that starts with `/`. */
  readonly inside?: string;
  /** Set by the edit that creates the record. */
  role?: Role;
  /** With `role`: its place among the records that the visit emits, deeper ones first. */
  emitted?: number;
  parents?: readonly string[];
  readonly fields: Field[];
}

export type Role = "Record" | "File";
export type Mode = "single" | "list" | "multiproperty";
export type Field = readonly [name: string, mode: Mode, value: PackedValue, unit?: string];

/** Keys of a record's body that are not properties. */
export const attributeNames: ReadonlySet<string> = new Set("name description id path file checksum size".split(" "));

/** The names below the root. An entry's path is relative to it, with `/`; that of a directory ends in one. */
export const namesOf = (entry: string): string[] => (entry === rootFolder ? [] : entry.replace(/\/$/, "").split("/"));
