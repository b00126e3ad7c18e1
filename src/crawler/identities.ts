import { digest } from "../util/checksum.js";
import { didYouMean } from "../util/suggest.js";
import type { DataModel } from "./data-model.js";
import { NameRef } from "./datatypes.js";
import { contentOf, type Draft } from "./drafts.js";
import type { Identifiable, Identifiables } from "./identifiables.js";
import { ensure, Multimap } from "./multimap.js";
import { mapReferences, RecordRef, referencesIn, textOf, type Value } from "./value.js";

/** Drafts with equal keys are one record. */
export type Identity =
  { readonly key: string; readonly fault?: undefined } | { readonly key?: undefined; readonly fault: string };

/** What a draft's key is made of. */
interface Formula {
  /** Holds references to the drafts whose keys go into it. */
  readonly values: Value[];
  readonly referrers?: readonly string[];
  readonly fault?: string;
}

interface Node {
  readonly draft: Draft;
  /** The drafts that it refers to. */
  readonly targets: ReadonlySet<string>;
  formula?: Formula;
  signature?: string;
  identity?: Identity | undefined;
}

const cycle: Identity = { fault: "The references that identify it form a cycle." };
const unknownOther: Identity = { fault: "A record that identifies it cannot be identified itself." };

const needsOf = (formula: Formula | undefined): string[] =>
  formula ? [...referencesIn(formula.values).map(({ id }) => id), ...(formula.referrers ?? [])] : [];

/** Keeps the identity of every draft, which may depend on those of the drafts that it refers to or that refer to it. */
export class Identities {
  readonly #nodes = new Map<string, Node>();
  readonly #referrers = new Multimap<string>();
  /** The drafts whose keys hold a draft's key. */
  readonly #dependants = new Multimap<string>();
  readonly #byParents = new Map<string, Identifiable[]>();

  constructor(
    private readonly identifiables: Identifiables | undefined,
    private readonly model: DataModel | undefined,
  ) {}

  draft(id: string): Draft | undefined {
    return this.#nodes.get(id)?.draft;
  }

  identity(id: string): Identity | undefined {
    return this.#nodes.get(id)?.identity;
  }

  referrers(id: string): ReadonlySet<string> {
    return this.#referrers.get(id);
  }

  /** Takes in changed drafts, and returns the ids of all whose identity is no longer the same. */
  update(drafts: ReadonlyMap<string, Draft | undefined>): string[] {
    const before = new Map<string, Identity | undefined>();
    const review = new Set<string>();
    for (const [id, draft] of drafts) {
      const old = this.#nodes.get(id);
      if (!old || !draft) before.set(id, old?.identity);
      this.#replace(id, old, draft, review);
    }
    for (const id of review) {
      const node = this.#nodes.get(id);
      if (node && this.#reformulate(node) && !before.has(id)) before.set(id, node.identity);
    }
    // A Map's iterator also visits what is added meanwhile.
    for (const id of before.keys()) {
      for (const other of this.#dependants.get(id)) if (!before.has(other)) before.set(other, this.identity(other));
      const node = this.#nodes.get(id);
      if (node) node.identity = undefined;
    }
    return [...before]
      .filter(([id, old]) => {
        const now = this.#evaluate(id);
        return now?.key !== old?.key || now?.fault !== old?.fault;
      })
      .map(([id]) => id);
  }

  #replace(id: string, old: Node | undefined, draft: Draft | undefined, review: Set<string>): void {
    const values = [...(draft?.properties.values() ?? [])].flatMap((property) => property.values);
    const targets = new Set(referencesIn(values).map((target) => target.id));
    const retyped = old?.draft.parents.join("\0") !== draft?.parents.join("\0");
    for (const target of [...(old?.targets ?? []), ...targets]) {
      if (!retyped && old?.targets.has(target) === targets.has(target)) continue;
      if (targets.has(target)) this.#referrers.add(target, id);
      else this.#referrers.delete(target, id);
      review.add(target);
    }
    review.add(id);
    if (draft) this.#nodes.set(id, { ...old, draft, targets });
    else {
      for (const needed of needsOf(old?.formula)) this.#dependants.delete(needed, id);
      this.#nodes.delete(id);
    }
  }

  /** Returns whether the formula changed. If it did not, neither does the key, nor any key built on it. */
  #reformulate(node: Node): boolean {
    const formula = this.#formulaOf(node.draft);
    const signature = JSON.stringify([spelt(formula.values, ({ id }) => id), formula.referrers, formula.fault]);
    if (signature === node.signature) return false;
    for (const needed of needsOf(node.formula)) this.#dependants.delete(needed, node.draft.id);
    for (const needed of needsOf(formula)) this.#dependants.add(needed, node.draft.id);
    Object.assign(node, { formula, signature });
    return true;
  }

  #formulaOf({ id, role, parents, properties }: Draft): Formula {
    const fault = (message: string): Formula => ({ values: [], fault: message });
    const get = (name: string): Value | undefined => {
      const property = properties.get(name.toLowerCase());
      return property && contentOf(property);
    };
    if (role === "Record" && parents.length === 0) return fault("It has no parents.");
    const [given, path, name] = [get("id"), get("path"), get("name")];
    const types = this.identifiables ? [] : parents.map((parent) => parent.toLowerCase()).sort();
    if (given !== undefined) return { values: ["id", types, given] };
    if (path !== undefined && role === "File") return { values: ["path", path] };
    if (!this.identifiables) return { values: name === undefined ? ["site", id] : ["name", types, name] };

    const known = this.identifiables;
    const [identifiable, second] = ensure(this.#byParents, parents.join("\0"), () => known.of(parents, this.model));
    if (!identifiable) {
      if (parents.length === 0) return fault("A File needs a path.");
      const hint = didYouMean(parents[0] as string, known.types()) ?? `Add a line such as \`${parents[0]}: [name]\`.`;
      return fault(`The identifiables do not say what identifies a ${parents.join(" or ")}. ${hint}`);
    }
    if (second) return fault(`It has two identifiables, those of ${identifiable.type} and ${second.type}.`);
    const values: Value[] = ["type", identifiable.type.toLowerCase()];
    for (const property of identifiable.properties) {
      const value = get(property);
      if (value === undefined) return fault(`It lacks "${property}", which identifies a ${identifiable.type}.`);
      values.push(mapReferences(value, (target) => (target instanceof NameRef ? target.id : target)));
    }
    if (identifiable.referrers.length === 0) return { values };
    const referrers = [...this.#referrers.get(id)].filter((other) => this.#isOneOf(other, identifiable.referrers));
    if (referrers.length > 0) return { values, referrers: referrers.sort() };
    return fault(
      `No ${identifiable.referrers.join(" or ").replace("*", "record")} refers to it, which its identity needs.`,
    );
  }

  #isOneOf(id: string, types: readonly string[]): boolean {
    const own = (this.draft(id)?.parents ?? []).flatMap((parent) => this.model?.lineage(parent).flat() ?? parent);
    return types.some((type) => type === "*" || own.some((name) => name.toLowerCase() === type.toLowerCase()));
  }

  #evaluate(id: string): Identity | undefined {
    const node = this.#nodes.get(id);
    if (!node?.formula || node.identity) return node?.identity;
    const { values, referrers = [], fault } = node.formula;
    // What is asked for again while it is being worked out lies on a cycle.
    node.identity = cycle;
    const needed = needsOf(node.formula).map((other) => this.#evaluate(other));
    if (fault !== undefined) node.identity = { fault };
    else if (needed.some((other) => other?.key === undefined))
      node.identity = needed.includes(cycle) ? cycle : unknownOther;
    else {
      const keyOf = (other: string): string => this.identity(other)?.key as string;
      const parts = [spelt(values, (target) => keyOf(target.id)), [...new Set(referrers.map(keyOf))].sort()];
      node.identity = { key: digest(JSON.stringify(parts)) };
    }
    return node.identity;
  }
}

/** Values count by their text, so `"1"` and `1` give the same key. */
function spelt(value: Value, reference: (target: RecordRef) => string): unknown {
  if (value instanceof RecordRef) return { ref: reference(value) };
  if (Array.isArray(value)) return value.map((item) => spelt(item, reference));
  return value === null ? null : textOf(value);
}
