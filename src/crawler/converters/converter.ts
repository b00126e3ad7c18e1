import type { Definition } from "../definition.js";
import type { Element } from "../elements.js";
import type { RecordRule } from "../record-rules.js";
import type { Scope } from "../scope.js";
import type { Value } from "../value.js";

export type Variables = Record<string, Value>;

/**
 * A type of rule: which elements it matches, and what lies below them. One instance serves every element, so it keeps
 * nothing of one element past `cleanup`. It reads no file but its element, for only that one's changes make it run again.
 */
export abstract class Converter<Accepted extends Element = Element> {
  /** @param name The rule's key in the CFood. */
  constructor(
    readonly definition: Definition,
    readonly name: string,
  ) {}

  /** Called once for each instance, before it sees any element. Every thread that scans has instances of its own. */
  setup(): void {}

  /**
   * Called after each match, once the rules below it are done, also after an error. The files of a directory on disk are
   * scanned apart from it, so they come later.
   */
  cleanup(): void {}

  /** Whether the element is of a kind that this converter handles. */
  abstract accepts(element: Element): boolean;

  /** The variables that a match sets, or undefined if the element does not match. */
  abstract match(element: Accepted): Variables | undefined;

  /** Makes records beyond those of the rule's `records` block, which is applied afterwards. */
  createRecords(_scope: Scope, _element: Accepted): void {}

  /** The elements that the rule's `subtree` sees. */
  children(_scope: Scope, _element: Accepted): Iterable<Element> | Promise<Iterable<Element>> {
    return [];
  }

  /** @internal What `createRecords` is known to make, so that those tables exist from the start. */
  plannedRecords(): RecordRule[] {
    return [];
  }

  /** Files that shape the results beside the CFood, such as a schema. */
  files(): string[] {
    return [];
  }
}

export type ConverterClass = new (definition: Definition, name: string) => Converter;
