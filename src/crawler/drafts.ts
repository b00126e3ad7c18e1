import {
  attributeNames,
  type Contest,
  type Contribution,
  type Edit,
  type Field,
  namesOf,
  type Role,
  type Visit,
} from "./contribution.js";
import { beats } from "./converters/files.js";
import { ensure, Multimap } from "./multimap.js";
import { codePointOrder, isScalar, pack, sortedBy, unpack, type Value } from "./value.js";

/** The rule and element that did something. */
export interface Origin {
  readonly entry: string;
  readonly rule: string;
  readonly inside?: string | undefined;
}

export interface Property {
  /** As first spelt. */
  readonly name: string;
  /** More than one for a multi-property. */
  readonly values: readonly Value[];
  readonly multi: boolean;
  readonly unit?: string | undefined;
  /** What set it last. */
  readonly origin: Origin;
}

/** A scanned record, before merging: all the edits to it, applied in the order of a depth-first scan. */
export interface Draft {
  readonly id: string;
  readonly label: string;
  readonly role: Role;
  readonly parents: readonly string[];
  /** Attributes too. By name in lower case; a property that is named like an attribute has a space after that. */
  readonly properties: ReadonlyMap<string, Property>;
  readonly origin: Origin;
  /** Sorts drafts as a depth-first scan emits them. */
  readonly order: string;
  readonly fault?: { readonly message: string; readonly origin: Origin } | undefined;
}

/** What one visit does to one record. */
interface Share {
  readonly entry: string;
  readonly edits: readonly Edit[];
}

/** The children of one directory that compete under one rule's filter. */
interface Competition {
  readonly keep: Contest["keep"];
  readonly scores: Map<string, { readonly score: string; readonly entries: Set<string> }>;
  winner?: string | undefined;
}

export const describeOrigin = ({ entry, rule, inside = "" }: Origin): string => `${entry}${inside} (rule ${rule})`;

/**
 * Turns the contributions of entries into drafts. The order of arrival does not count, and only the drafts whose edits
 * changed are built again.
 */
export class Drafts {
  readonly #contributions = new Map<string, Contribution>();
  readonly #competitions = new Map<string, Competition>();
  /** By record, then by the visit's place in the scan. */
  readonly #shares = new Map<string, Map<string, Share>>();
  readonly #sharesOf = new Multimap<readonly [record: string, place: string]>();
  readonly #staleEntries = new Set<string>();
  readonly #staleCompetitions = new Set<string>();
  /** The entries whose scan failed. They contribute nothing. */
  readonly errors = new Map<string, string>();

  /** Replaces an entry's contribution, or removes it. */
  set(entry: string, contribution: Contribution | undefined): void {
    for (const { id, child } of contestsOf(entry, this.#contributions.get(entry)?.visits)) {
      const scores = this.#competitions.get(id)?.scores;
      const entries = scores?.get(child)?.entries;
      if (entries?.delete(entry) && entries.size === 0) scores?.delete(child);
      this.#staleCompetitions.add(id);
    }
    for (const { id, child, keep, score } of contestsOf(entry, contribution?.visits)) {
      const { scores } = ensure(this.#competitions, id, () => ({ keep, scores: new Map() }));
      ensure(scores, child, () => ({ score, entries: new Set<string>() })).entries.add(entry);
      this.#staleCompetitions.add(id);
    }
    if (contribution) this.#contributions.set(entry, contribution);
    else this.#contributions.delete(entry);
    this.#staleEntries.add(entry);
  }

  /** Whether filters drop every visit of an entry. True to the last call of `settle`. */
  isDropped(entry: string): boolean {
    const visits = this.#contributions.get(entry)?.visits ?? [];
    return visits.length > 0 && !visits.some((visit) => this.#counts(entry, visit));
  }

  /** The drafts that changed since the last call; undefined for one that is gone. */
  settle(): Map<string, Draft | undefined> {
    for (const id of this.#staleCompetitions) this.#decide(id);
    const touched = new Set<string>();
    for (const entry of this.#staleEntries) this.#share(entry, touched);
    this.#staleCompetitions.clear();
    this.#staleEntries.clear();
    return new Map(Array.from(touched, (id) => [id, fold(id, this.#shares.get(id))]));
  }

  #decide(id: string): void {
    const competition = this.#competitions.get(id);
    if (!competition) return;
    let best: { child: string; score: string } | undefined;
    for (const [child, { score }] of competition.scores) {
      const tied = score === best?.score && codePointOrder(child) < codePointOrder(best.child);
      if (!best || tied || beats(competition.keep, score, best.score)) best = { child, score };
    }
    if (!best) this.#competitions.delete(id);
    if (best?.child === competition.winner) return;
    for (const child of [competition.winner, best?.child]) {
      for (const entry of competition.scores.get(child ?? "")?.entries ?? []) this.#staleEntries.add(entry);
    }
    competition.winner = best?.child;
  }

  #counts(entry: string, visit: Visit): boolean {
    return contestsOf(entry, [visit]).every(({ id, child }) => this.#competitions.get(id)?.winner === child);
  }

  #share(entry: string, touched: Set<string>): void {
    const visits = this.#contributions.get(entry)?.visits.filter((visit) => this.#counts(entry, visit)) ?? [];
    const error = visits.find((visit) => visit.error !== undefined)?.error;
    if (error === undefined) this.errors.delete(entry);
    else this.errors.set(entry, error);

    const wanted = new Map<string, Map<string, Edit[]>>();
    for (const visit of error === undefined ? visits : []) {
      const place = placeOf(entry, visit);
      for (const edit of visit.edits)
        ensure(
          ensure(wanted, edit.record, () => new Map()),
          place,
          () => [],
        ).push(edit);
    }
    for (const held of [...this.#sharesOf.get(entry)]) {
      const [record, place] = held;
      const shares = this.#shares.get(record) as Map<string, Share>;
      // An unchanged share must not touch its record, which may be a list of every entry in the tree.
      if (JSON.stringify(shares.get(place)?.edits) === JSON.stringify(wanted.get(record)?.get(place))) {
        wanted.get(record)?.delete(place);
        continue;
      }
      if (shares.delete(place) && shares.size === 0) this.#shares.delete(record);
      this.#sharesOf.delete(entry, held);
      touched.add(record);
    }
    for (const [record, places] of wanted) {
      for (const [place, edits] of places) {
        ensure(this.#shares, record, () => new Map()).set(place, { entry, edits });
        this.#sharesOf.add(entry, [record, place]);
        touched.add(record);
      }
    }
  }
}

function contestsOf(entry: string, visits: readonly Visit[] = []): (Contest & { id: string; child: string })[] {
  return visits.flatMap(({ route, contests = [] }) =>
    contests.map((contest) => {
      const names = namesOf(entry);
      const id = `${route.slice(0, contest.level).join()}/${names.slice(0, contest.level - 1).join("/")}`;
      return { ...contest, id, child: names[contest.level - 1] as string };
    }),
  );
}

/** Sorts visits as a depth-first scan makes them: by name, a filter's choice first, then by rule. */
function placeOf(entry: string, { route, contests }: Visit): string {
  const names = ["", ...namesOf(entry)];
  const steps = route.map((rule, level) => {
    const rank = contests?.some((contest) => contest.level === level) ? 0 : 1;
    return `${rank}${codePointOrder(names[level] as string)}\0${String(rule).padStart(5, "0")}`;
  });
  return steps.join("");
}

function fold(id: string, shares: ReadonlyMap<string, Share> | undefined): Draft | undefined {
  let start: Pick<Draft, "label" | "role" | "origin" | "order"> | undefined;
  let parents: readonly string[] = [];
  let fault: Draft["fault"];
  const properties = new Map<string, Property>();
  for (const [place, { entry, edits }] of sortedBy(shares ?? [], ([key]) => key)) {
    for (const edit of edits) {
      const origin = { entry, rule: edit.rule, inside: edit.inside };
      // The 2 puts a directory's records after those of its children, whose places go on with 0 or 1.
      const order = `${place}2${String(edit.emitted).padStart(9, "0")}`;
      if (edit.role) start = { label: edit.label, role: edit.role, origin, order };
      parents = edit.parents ?? parents;
      for (const field of edit.fields) {
        const message = applyField(properties, field, origin);
        if (message) fault ??= { message, origin };
      }
    }
  }
  // Edits may arrive before the directory that creates their record, or outlast it.
  return start && { id, ...start, parents, properties, fault };
}

/** Returns what is wrong, if the field cannot be applied. */
function applyField(
  properties: Map<string, Property>,
  [given, mode, packed, newUnit]: Field,
  origin: Origin,
): string | undefined {
  const value = unpack(packed);
  // A list or reference under an attribute's name is a property, which a record may have beside that attribute.
  const key = given.toLowerCase() + (attributeNames.has(given.toLowerCase()) && !isScalar(value) ? " " : "");
  const old = properties.get(key);
  if (attributeNames.has(key) && value === null) {
    properties.delete(key);
    return undefined;
  }
  const [first, ...others] = old?.values ?? [];
  let values: readonly Value[] = [value, ...others];
  if (old && mode !== "single" && newUnit !== undefined && (old.unit ?? newUnit) !== newUnit) {
    return `"${given}" is in ${old.unit} from ${describeOrigin(old.origin)}, so a value in ${newUnit} cannot be added.`;
  }
  if (mode === "multiproperty" && old) {
    (old.values as Value[]).push(value);
    values = old.values;
  } else if (mode === "list" && !old) values = [[value]];
  else if (mode === "list" && old) {
    if (!Array.isArray(first))
      return `"${given}" has a single value from ${describeOrigin(old.origin)}, so + cannot add to it.`;
    first.push(value);
    values = old.values;
  }
  const multi = mode === "multiproperty" || (old?.multi ?? false);
  properties.set(key, { name: old?.name ?? given, values, multi, unit: newUnit ?? old?.unit, origin });
  return undefined;
}

/** A property's value; that of a multi-property with several is their list. */
export const contentOf = ({ values }: Pick<Property, "values">): Value =>
  values.length === 1 ? (values[0] as Value) : [...values];

/** The values that differ from each other, in their order. */
export const distinct = (values: readonly Value[]): Value[] => [
  ...new Map(values.map((value) => [comparable(value), value])).values(),
];

/** A text that is equal for equal values. As in Python, 1 equals 1.0. */
export const comparable = (value: Value): string =>
  JSON.stringify(pack(value), (key, item) => {
    if (key === "label") return undefined;
    return item?.int !== undefined && Number.isSafeInteger(Number(item.int)) ? Number(item.int) : item;
  });

export const inScanOrder = (drafts: Iterable<Draft>): Draft[] => sortedBy(drafts, ({ order }) => order);
