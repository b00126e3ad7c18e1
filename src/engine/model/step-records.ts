import { existsSync } from "node:fs";
import { basename, dirname, isAbsolute, resolve } from "node:path";
import type { Database } from "../../db/database.js";
import type { Plan } from "../../steering/plan.js";
import { baseOf } from "../../steering/run-list.js";
import { canonical, digest } from "../../util/checksum.js";
import { projectPath } from "../../util/paths.js";
import { storedPath } from "../../util/volumes.js";
import type { Step } from "./step.js";

/** What the database remembers of a step, so that other steering files can respect it and changes can be explained. */
export interface StepFacts {
  /** The steering files that have run it. */
  readonly steering: readonly string[];
  readonly itemTable: string | null;
  readonly writes: readonly string[];
  /** A source's folder, as a project path and as it was last resolved. */
  readonly source: { readonly folder: string; readonly absolute: string } | null;
  /** The one of those that has a row for each file that it makes. */
  readonly outputTable?: string | undefined;
  /** Set for a step that combines. */
  readonly combines?: { readonly fileTables: readonly string[] } | undefined;
  readonly recipe: string;
  readonly code: string;
  readonly params: Readonly<Record<string, string>>;
  readonly files: Readonly<Record<string, string>>;
  readonly watches: readonly string[];
  /** The signature of its dependencies, which changes when its items or their inputs are to be found differently. */
  readonly wiring: string;
  /** Records of format 1 lack it. */
  readonly awaits?: readonly string[] | undefined;
  /** Changes with settings outside the recipe too, such as a timeout, which may mend a failure. */
  readonly circumstances: string;
}

export interface StepRecord extends StepFacts {
  readonly id: number;
  readonly name: string;
}

/** The tables whose rows each name a file of a step's source. */
export const fileTablesOf = ({ source, writes, combines }: StepFacts): readonly string[] =>
  combines?.fileTables ?? (source ? writes.slice(0, 1) : []);

/** The tables whose rows each name a file that a step has made, be it a step of this plan or of another. */
export const outputTablesOf = ({
  steps,
  absent,
}: {
  steps: readonly Step[];
  absent: readonly StepRecord[];
}): string[] =>
  [...steps.map(({ declaration }) => declaration), ...absent].flatMap(({ outputTable }) => outputTable ?? []);

/** Whether a step's items, their inputs or what blocks them are to be found differently than when it last ran. */
export const isRewired = ({ wiring, awaits }: StepFacts, step: Step): boolean =>
  wiring !== (step.dependencies?.signature ?? "") || (awaits !== undefined && awaits.join() !== step.awaits.join());

export async function readRecords(db: Database): Promise<StepRecord[]> {
  const rows = await db.values<[number, string, string]>("select id, name, about from mafw_step order by id");
  return rows.map(([id, name, about]) => ({ ...(JSON.parse(about) as StepFacts), id, name }));
}

export async function writeRecord(db: Database, { id, name, ...facts }: StepRecord): Promise<number> {
  const row = [name, JSON.stringify(facts)];
  if (id === 0) return (await db.insert("mafw_step", ["name", "about"], [row], { returning: "id" }))[0] as number;
  await db.update("mafw_step", ["name", "about"], ["id"], [[...row, id]]);
  return id;
}

/** Names a steering file in its database: by a relative path if the two move together, else by an absolute one. */
export class SteeringIdentity {
  readonly name: string;
  /** The database lies in the project's folder. */
  readonly isLocal: boolean;
  readonly #base: string;
  readonly #folder: string;
  readonly #switchedOff: readonly string[];

  constructor({ database, folder, request, switchedOff }: Plan) {
    this.#switchedOff = switchedOff;
    const inside = database.engine === "sqlite" && !isAbsolute(projectPath(folder, database.path));
    this.isLocal = inside;
    this.#base = inside ? dirname(database.path) : folder;
    this.#folder = folder;
    this.name = inside
      ? `${"../".repeat(projectPath(folder, database.path).split("/").length - 1)}${basename(request.file)}`
      : request.file;
  }

  /** Whether a record is this file's alone, or that of files which have since been moved or renamed. */
  ownsAlone(record: StepRecord): boolean {
    return record.steering.every((name) => name === this.name || !this.exists(name));
  }

  exists(name: string): boolean {
    return existsSync(resolve(this.#base, name));
  }

  factsOf(step: Step, record?: StepRecord): StepFacts {
    const folder = step.declaration.source?.folder;
    return {
      steering: [
        ...(record?.steering.filter((name) => name !== this.name && this.exists(name)) ?? []),
        this.name,
      ].sort(),
      itemTable: step.itemTable ?? null,
      writes: step.writes,
      outputTable: step.declaration.outputTable,
      source: folder === undefined ? null : { folder: storedPath(this.#folder, folder), absolute: folder },
      combines: step.declaration.combines && { fileTables: step.declaration.combines.fileTables },
      recipe: step.recipe,
      code: step.planned.code,
      params: Object.fromEntries(
        Object.entries(step.planned.recipeParams).map(([name, value]) => [name, canonical(value)]),
      ),
      files: step.recipeFiles,
      watches: [...new Set(step.dependencies?.watches.map(({ table }) => table))],
      wiring: step.dependencies?.signature ?? "",
      awaits: step.awaits,
      circumstances: digest([step.planned.params, step.planned.timeout]),
    };
  }

  /** The record that each step continues. A step keeps its results when it, its steering file or its project is renamed. */
  match(steps: readonly Step[], records: readonly StepRecord[]): Map<Step, StepRecord> {
    const mine = (record: StepRecord): boolean => record.steering.includes(this.name);
    const abandoned = (record: StepRecord): boolean => !record.steering.some((name) => this.exists(name));
    const sameTarget = (step: Step, record: StepRecord): boolean => {
      const facts = this.factsOf(step);
      const sameSource =
        facts.source?.absolute === record.source?.absolute ||
        (abandoned(record) && facts.source?.folder === record.source?.folder);
      const sameOutputs =
        step.writes.length > 0 ? canonical(facts.writes) === canonical(record.writes) : facts.recipe === record.recipe;
      return sameSource && sameOutputs && facts.itemTable === record.itemTable;
    };
    // A step whose table still stands in the steering file was switched off, not renamed.
    const mayBeRenamed = (step: Step, record: StepRecord): boolean =>
      mine(record) && this.ownsAlone(record) && step.kind !== "undeclared" && !this.#switchedOff.includes(record.name);
    const sameProcessor = (step: Step, record: StepRecord): boolean => baseOf(step.name) === baseOf(record.name);
    const rules: ((step: Step, record: StepRecord) => boolean)[] = [
      (step, record) =>
        step.name === record.name && mine(record) && (this.ownsAlone(record) || sameTarget(step, record)),
      (step, record) =>
        step.name === record.name &&
        abandoned(record) &&
        record.steering.some((name) => basename(name) === basename(this.name)),
      (step, record) => step.name === record.name && sameTarget(step, record),
      (step, record) =>
        this.ownsAlone(record) &&
        step.kind !== "undeclared" &&
        step.recipe === record.recipe &&
        sameTarget(step, record),
      // Renamed and edited at once.
      (step, record) => mayBeRenamed(step, record) && step.writes.length > 0 && sameTarget(step, record),
      (step, record) =>
        mayBeRenamed(step, record) &&
        sameProcessor(step, record) &&
        (step.writes.some((table) => record.writes.includes(table)) ||
          (step.writes.length + record.writes.length === 0 &&
            record.params.output !== undefined &&
            record.params.output === canonical(step.planned.recipeParams.output))),
    ];
    const matched = new Map<Step, StepRecord>();
    const taken = new Set<StepRecord>();
    for (const rule of rules) {
      const pairs = steps
        .filter((step) => !matched.has(step))
        .flatMap((step) =>
          records.filter((one) => !taken.has(one) && rule(step, one)).map((one) => [step, one] as const),
        );
      for (const [step, record] of pairs.sort((a, b) => likeness(...b) - likeness(...a))) {
        if (matched.has(step) || taken.has(record)) continue;
        matched.set(step, record);
        taken.add(record);
      }
    }
    return matched;
  }
}

/** How many parameters a step shares with a record. */
const likeness = ({ planned }: Step, { params }: StepRecord): number =>
  Object.entries(planned.recipeParams).filter(([name, value]) => params[name] === canonical(value)).length;

/** What is different in a recipe, in words. */
export function describeRecipeChange(before: StepFacts, now: StepFacts): string {
  const differing = (a: Readonly<Record<string, string>>, b: Readonly<Record<string, string>>): string[] =>
    [...new Set([...Object.keys(a), ...Object.keys(b)])].filter((name) => a[name] !== b[name]);
  const short = (value = "unset"): string => (value.length > 60 ? `${value.slice(0, 57)}...` : value);
  return [
    ...differing(before.params, now.params).map(
      (name) => `${name} changed from ${short(before.params[name])} to ${short(now.params[name])}`,
    ),
    ...differing(before.files, now.files).map((name) => `${name} changed`),
    ...(before.code === now.code ? [] : ["its code changed"]),
  ].join("; ");
}
