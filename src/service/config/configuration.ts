import { type Stats, statSync } from "node:fs";
import { stat } from "node:fs/promises";
import { hostname } from "node:os";
import { join, resolve } from "node:path";
import { type Step, stepsOf } from "../../engine/model/step.js";
import { settingsOf } from "../../executors/errors.js";
import type { Plan, PlanRequest } from "../../steering/plan.js";
import { parseToml } from "../../steering/toml.js";
import { digest } from "../../util/checksum.js";
import { type ConfigSnapshot, recordSnapshot } from "../../util/config-snapshot.js";
import { realPath } from "../../util/paths.js";
import { loadProjectPlan } from "./plans.js";

/** What each file looked like just before it was read. */
export type FileSignatures = Map<string, string>;

const lookOf = (stats: Stats | undefined): string =>
  !stats ? "missing" : stats.isFile() ? `${stats.size} ${stats.mtimeMs} ${stats.ctimeMs} ${stats.ino}` : "not a file";

function lookNow(path: string): string {
  try {
    return lookOf(statSync(path, { throwIfNoEntry: false }));
  } catch {
    return lookOf(undefined);
  }
}

/** The files that are no longer as they were, with how they are now. It does not block, should a mount hang. */
export async function changedFiles(looks: FileSignatures): Promise<FileSignatures> {
  const changed: FileSignatures = new Map();
  for (const [path, before] of looks) {
    const now = lookOf(await stat(path).catch(() => undefined));
    if (now !== before) changed.set(path, now);
  }
  return changed;
}

/** A plan with all the files that it consists of, as they were at one moment. */
export class Configuration {
  readonly plan: Plan;
  readonly pins: ConfigSnapshot;
  readonly looks: FileSignatures;
  /** Not those of any engine: they serve for their declarations and recipes. */
  readonly steps: readonly Step[];

  /** `looks` is filled even if loading fails. */
  static async load(
    { file, filterFiles = [] }: PlanRequest,
    looks: FileSignatures = new Map(),
  ): Promise<Configuration> {
    const look = (path: string): void => void (looks.has(path) || looks.set(path, lookNow(path)));
    look(join(resolve(file), "../package.json"));
    const [{ plan, steps }, pins] = await recordSnapshot(async () => {
      const plan = await loadProjectPlan({ file, filterFiles });
      return { plan, steps: stepsOf(plan).steps };
    }, look);
    return new Configuration(plan, steps, pins, looks);
  }

  private constructor(plan: Plan, steps: readonly Step[], pins: ConfigSnapshot, looks: FileSignatures) {
    this.plan = plan;
    this.steps = steps;
    this.pins = pins;
    this.looks = looks;
  }

  /** Equal for two that do the same work. The steering file's comments and layout do not count. */
  get version(): string {
    const { request, steps } = this.plan;
    const text = request.text as string;
    return digest([
      parseToml(text, request.file).data,
      [...this.pins.values()].filter((value) => value !== text),
      steps.map((step) => [settingsOf(step), step.params]),
    ]);
  }

  /** Two commands with the same one can do each other's work. */
  get identity(): { readonly steering: string; readonly version: string } {
    return { steering: `${hostname()}:${realPath(this.plan.request.file)}`, version: this.version };
  }

  /** Whether a step names other files by now, as a command does whose script has appeared. */
  namesOtherFiles(among: (name: string) => boolean = () => true): boolean {
    return this.steps.some(({ name, planned, declaration, kind }) => {
      if (kind === "undeclared" || !among(name)) return false;
      try {
        const now = planned.create().declare();
        return digest(now?.dependsOn) !== digest(declaration.dependsOn);
      } catch {
        return true;
      }
    });
  }
}
