import { digest } from "../util/checksum.js";
import type { Contribution, Role } from "./contribution.js";
import type { DataModel } from "./data-model.js";
import { converted, NameRef, nameKey } from "./datatypes.js";
import {
  comparable,
  contentOf,
  type Draft,
  Drafts,
  describeOrigin,
  distinct,
  inScanOrder,
  type Origin,
  type Property,
} from "./drafts.js";
import type { Identifiables } from "./identifiables.js";
import { Identities } from "./identities.js";
import { ensure, Multimap } from "./multimap.js";
import { misfitOf } from "./validation.js";
import { mapReferences, pack, RecordRef, referencesIn, shown, sortedBy, textOf } from "./value.js";

export interface MergerOptions {
  /** Without them, records of one type and name are one, and a record without a name stands alone. */
  readonly identifiables?: Identifiables | undefined;
  readonly model?: DataModel | undefined;
  /** Fail the records that do not fit the model strictly. */
  readonly validate?: boolean | undefined;
  /** Fail the records that share a name. */
  readonly uniqueNames?: boolean | undefined;
}

export type MergedProperty = Omit<Property, "origin">;

/** The drafts of one identity as one. A reference's `id` is the key of its target. */
export interface MergedRecord {
  readonly key: string;
  readonly role: Role;
  readonly parents: readonly string[];
  readonly properties: ReadonlyMap<string, MergedProperty>;
}

export interface Problem {
  readonly entry: string;
  readonly message: string;
}

/** What some drafts of one identity all say. A thousand that agree are merged as one. */
interface Claim extends Omit<MergedRecord, "key"> {
  readonly drafts: Set<string>;
}

export function describeRecord({ parents, role, properties }: Omit<MergedRecord, "key">): string {
  const title = properties.get("name") ?? properties.get("path");
  return `${parents.join("/") || role}${title ? ` "${textOf(contentOf(title))}"` : ""}`;
}

/**
 * From the contributions of entries to merged records. The result depends only on which contributions it holds, never
 * on their order or on earlier ones, and the work follows what a change touches.
 */
export class Merger {
  readonly drafts = new Drafts();
  readonly #identities: Identities;
  /** By key, then by a digest of the claim. */
  readonly #claims = new Map<string, Map<string, Claim>>();
  readonly #claimOf = new Map<string, { readonly key: string; readonly content: string }>();
  /** The records whose claims agree, with references by name not yet looked up. */
  readonly #united = new Map<string, MergedRecord>();
  readonly #byName = new Multimap<string>();
  /** The records that depend on whether a key has a record, or on which records have a name. */
  readonly #watchers = new Multimap<string>();
  readonly #sound = new Set<string>();
  /** By draft or by key. */
  readonly #problems = new Map<string, readonly Problem[]>();

  constructor(private readonly options: MergerOptions = {}) {
    this.#identities = new Identities(options.identifiables, options.model);
  }

  /** Replaces an entry's contribution, or removes it. */
  set(entry: string, contribution: Contribution | undefined): void {
    this.drafts.set(entry, contribution);
  }

  /** Everything that stands failed, by entry. */
  problems(): Problem[] {
    const failedScans = Array.from(this.drafts.errors, ([entry, message]) => ({ entry, message }));
    const all = [...failedScans, ...[...this.#problems.values()].flat()];
    return sortedBy(
      new Map(all.map((problem) => [`${problem.entry}\0${problem.message}`, problem])),
      ([text]) => text,
    ).map(([, problem]) => problem);
  }

  /** The key of the record that a draft went into. */
  keyOf(draft: string): string | undefined {
    return this.#claimOf.get(draft)?.key;
  }

  /** The entry that made one of a record's drafts. */
  sourceOf(key: string): string | undefined {
    const [claim] = this.#claims.get(key)?.values() ?? [];
    const [id] = claim?.drafts ?? [];
    return id === undefined ? undefined : this.#identities.draft(id)?.origin.entry;
  }

  /** The records that may have changed since the last call, by key; undefined for one that is gone or has failed. */
  settle(scanned = this.drafts.settle()): Map<string, MergedRecord | undefined> {
    const drafts = new Map(Array.from(scanned, ([id, draft]) => [id, draft && this.#checked(draft)]));
    const stale = new Set(drafts.keys());
    for (const id of this.#identities.update(drafts)) {
      stale.add(id);
      for (const referrer of this.#identities.referrers(id)) stale.add(referrer);
    }
    const keys = new Set<string>();
    for (const id of stale) this.#claim(id, keys);

    const affected = new Set(keys);
    const wake = (watched: Iterable<string>): void => {
      for (const subject of watched) for (const key of this.#watchers.get(subject)) affected.add(key);
    };
    wake(new Set([...keys].flatMap((key) => this.#unite(key))));
    wake([...affected].filter((key) => this.#judge(key)));
    return new Map(Array.from(affected, (key) => [key, this.#resolved(key)]));
  }

  #checked(draft: Draft): Draft {
    const { model, validate } = this.options;
    if (!model) return draft;
    const message = validate && !draft.fault ? misfitOf(draft, model) : undefined;
    return message ? { ...draft, fault: { message, origin: draft.origin } } : converted(draft, model);
  }

  /** Files a draft under its key, and notes the keys that must be merged again. */
  #claim(id: string, keys: Set<string>): void {
    const draft = this.#identities.draft(id);
    const { key, fault } = this.#identities.identity(id) ?? {};
    const failure =
      draft && (draft.fault ?? (fault === undefined ? undefined : { message: fault, origin: draft.origin }));
    if (failure) this.#problems.set(id, [problemAt(failure.origin, draft, failure.message)]);
    else this.#problems.delete(id);

    const old = this.#claimOf.get(id);
    const claim = draft && !failure ? this.#claimFrom(draft) : undefined;
    const content = claim && digestOf(claim);
    // A problem names its sources, and this draft may be one.
    for (const named of [old?.key, key]) if (named && this.#problems.has(`key ${named}`)) keys.add(named);
    if (old && old.key === key && old.content === content) return;
    if (old) {
      const claims = this.#claims.get(old.key) as Map<string, Claim>;
      const { drafts } = claims.get(old.content) as Claim;
      if (drafts.delete(id) && drafts.size === 0 && claims.delete(old.content)) keys.add(old.key);
      if (claims.size === 0) this.#claims.delete(old.key);
      this.#claimOf.delete(id);
    }
    if (!claim || content === undefined || key === undefined) return;
    const claims = ensure(this.#claims, key, () => new Map<string, Claim>());
    if (!claims.has(content)) keys.add(key);
    ensure(claims, content, () => claim).drafts.add(id);
    this.#claimOf.set(id, { key, content });
  }

  #claimFrom({ role, parents, properties }: Draft): Claim {
    const byKey = (target: RecordRef): RecordRef | undefined => {
      if (target instanceof NameRef) return target;
      const key = this.#identities.identity(target.id)?.key;
      return key === undefined ? undefined : new RecordRef(key, target.label);
    };
    const claimed = Array.from(properties, ([key, { name, values, multi, unit }]): [string, MergedProperty] => {
      const resolved = values.map((value) => mapReferences(value, byKey));
      return [key, { name, values: resolved.length > 1 ? distinct(resolved) : resolved, multi, unit }];
    });
    return { role, parents, properties: new Map(claimed), drafts: new Set() };
  }

  /** Merges a key's claims. Returns the names that it gained or lost. */
  #unite(key: string): string[] {
    const old = this.#united.get(key);
    const claims = sortedBy(this.#claims.get(key) ?? [], ([content]) => content).map(([, claim]) => claim);
    const result = claims.length > 0 ? unite(key, claims) : undefined;
    const record = result && "key" in result ? result : undefined;
    if (result && "sides" in result) this.#problems.set(`key ${key}`, this.#describeConflict(result));
    else this.#problems.delete(`key ${key}`);

    const [oldNames, names] = [this.#namesOf(old), this.#namesOf(record)];
    for (const name of oldNames) this.#byName.delete(name, key);
    for (const name of names) this.#byName.add(name, key);
    for (const subject of this.#watched(old)) this.#watchers.delete(subject, key);
    for (const subject of this.#watched(record)) this.#watchers.add(subject, key);
    if (record) this.#united.set(key, record);
    else this.#united.delete(key);
    return [...oldNames, ...names].filter((name) => oldNames.includes(name) !== names.includes(name));
  }

  #describeConflict({ property, sides }: Conflict): Problem[] {
    const told = sides.map((claim) => {
      const [draft] = this.#draftsOf(claim) as [Draft];
      const { origin, unit, ...own } = draft.properties.get(property) as Property;
      return {
        draft,
        origin,
        name: own.name,
        text: `${shown(contentOf(own))}${unit ? ` ${unit}` : ""} from ${describeOrigin(origin)}`,
      };
    });
    const [first, second] = sortedBy(told, ({ draft }) => draft.order) as [(typeof told)[0], (typeof told)[0]];
    const hint = this.options.identifiables
      ? ""
      : " If they are two records, say what tells them apart in an identifiables file.";
    const message = `${describeRecord(first.draft)} has two values of "${first.name}": ${first.text} and ${second.text}.${hint}`;
    return told.map(({ origin }) => ({ entry: origin.entry, message }));
  }

  #draftsOf(...claims: readonly Claim[]): Draft[] {
    return inScanOrder(claims.flatMap(({ drafts }) => Array.from(drafts, (id) => this.#identities.draft(id) as Draft)));
  }

  /** The entries of `#byName` under which a record is found. */
  #namesOf(record: MergedRecord | undefined): string[] {
    const { model, uniqueNames } = this.options;
    const name = record?.properties.get("name");
    if (!record || !name) return [];
    const types = model ? record.parents.flatMap((parent) => model.lineage(parent).flat()) : [];
    return [...types, ...(uniqueNames ? [""] : [])].map((type) => nameKey(type, textOf(contentOf(name))));
  }

  #watched(record: MergedRecord | undefined): string[] {
    const own = this.options.uniqueNames ? this.#namesOf(record).slice(-1) : [];
    return [...referencesOf(record).map(({ id }) => id), ...own];
  }

  /** Checks a record against the names of the others. Returns whether it thereby came or went. */
  #judge(key: string): boolean {
    const record = this.#united.get(key);
    const message = record && this.#nameFault(record);
    if (record && message) {
      const [draft] = this.#draftsOf(...(this.#claims.get(key)?.values() ?? [])) as [Draft];
      this.#problems.set(`key ${key}`, [problemAt(draft.origin, draft, message)]);
    } else if (record) this.#problems.delete(`key ${key}`);
    const wasSound = this.#sound.delete(key);
    if (record && !message) this.#sound.add(key);
    return wasSound !== this.#sound.has(key);
  }

  #nameFault(record: MergedRecord): string | undefined {
    const [own] = this.options.uniqueNames ? this.#namesOf(record).slice(-1) : [];
    if (own !== undefined && this.#byName.get(own).size > 1) return "Another record has the same name.";
    for (const target of referencesOf(record)) {
      const { size } = this.#byName.get(target.id);
      if (target instanceof NameRef && size !== 1) {
        return `It refers to the ${target.type} named "${target.targetName}", but there ${size ? "are several" : "is none"}.`;
      }
    }
    return undefined;
  }

  /** A reference to a record that failed is left out, so that one bad file does not take its neighbours with it. */
  #resolved(key: string): MergedRecord | undefined {
    const record = this.#sound.has(key) ? this.#united.get(key) : undefined;
    if (!record) return undefined;
    const resolve = (target: RecordRef): RecordRef | undefined => {
      const [found] = target instanceof NameRef ? this.#byName.get(target.id) : [target.id];
      return found !== undefined && this.#sound.has(found) ? new RecordRef(found, target.label) : undefined;
    };
    const properties = Array.from(record.properties, ([name, property]): [string, MergedProperty] => {
      return [name, { ...property, values: property.values.map((value) => mapReferences(value, resolve)) }];
    });
    return { ...record, properties: new Map(properties) };
  }
}

const referencesOf = (record: MergedRecord | undefined): RecordRef[] =>
  referencesIn([...(record?.properties.values() ?? [])].flatMap(({ values }) => values));

export const problemAt = ({ entry, rule, inside = "" }: Origin, draft: Draft, message: string): Problem => ({
  entry,
  message: `${describeRecord(draft)}${inside && ` at ${inside.slice(1)}`} (rule ${rule}): ${message}`,
});

function digestOf({ role, parents, properties }: Claim): string {
  const fields = Array.from(properties.values(), ({ name, values, multi, unit }) => [
    name,
    pack([...values]),
    multi,
    unit,
  ]);
  return digest(JSON.stringify([role, parents, fields]));
}

interface Conflict {
  readonly property: string;
  readonly sides: readonly [Claim, Claim];
}

function unite(key: string, claims: readonly Claim[]): MergedRecord | Conflict {
  const [only] = claims as [Claim];
  if (claims.length === 1) return { key, role: only.role, parents: only.parents, properties: only.properties };
  const properties = new Map<string, MergedProperty>();
  for (const name of new Set(claims.flatMap((claim) => [...claim.properties.keys()]))) {
    const holders = claims.filter((claim) => claim.properties.has(name));
    const of = (claim: Claim): MergedProperty => claim.properties.get(name) as MergedProperty;
    const spelling = (claim: Claim): string => comparable([...of(claim).values]);
    const withUnit = holders.filter((claim) => of(claim).unit !== undefined);
    const multi = holders.every((claim) => of(claim).multi);
    const pairs = [differing(withUnit, (claim) => of(claim).unit), multi ? undefined : differing(holders, spelling)];
    const sides = pairs.find((pair) => pair !== undefined);
    if (sides) return { property: name, sides };
    const first = of(withUnit[0] ?? (holders[0] as Claim));
    const values = multi ? distinct(sortedBy(holders, spelling).flatMap((claim) => of(claim).values)) : first.values;
    properties.set(name, { ...first, values, multi });
  }
  const parents = new Map(claims.flatMap((claim) => claim.parents).map((parent) => [parent.toLowerCase(), parent]));
  const role = claims.some((claim) => claim.role === "File") ? "File" : "Record";
  return { key, role, parents: [...parents.values()].sort(), properties };
}

function differing([first, ...others]: readonly Claim[], view: (claim: Claim) => unknown): [Claim, Claim] | undefined {
  const expected = first && view(first);
  const other = others.find((claim) => view(claim) !== expected);
  return first && other && [first, other];
}
