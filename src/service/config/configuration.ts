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
import { stampOf } from "../../util/stamp.js";
import { loadProjectPlan } from "./plans.js";

/** Size, times and inode of each file, just before it was read. */
export type FileSignatures = Map<string, string>;

const signatureOf = (stats: Stats | undefined): string =>
  !stats ? "missing" : stats.isFile() ? stampOf(stats) : "not a file";

function signatureNow(path: string): string {
  try {
    return signatureOf(statSync(path, { throwIfNoEntry: false }));
  } catch {
    return signatureOf(undefined);
  }
}

/** The files that are no longer as they were, with how they are now. It does not block, should a mount hang. */
export async function changedFiles(signatures: FileSignatures): Promise<FileSignatures> {
  const changed: FileSignatures = new Map();
  for (const [path, before] of signatures) {
    const now = signatureOf(await stat(path).catch(() => undefined));
    if (now !== before) changed.set(path, now);
  }
  return changed;
}

/** A plan with all the files that it consists of, as they were at one moment. */
export class Configuration {
  readonly plan: Plan;
  readonly snapshot: ConfigSnapshot;
  readonly signatures: FileSignatures;
  /** Not those of any engine: they serve for their declarations and recipes. */
  readonly steps: readonly Step[];

  /** `signatures` is filled even if loading fails. */
  static async load(
    { file, filterFiles = [] }: PlanRequest,
    signatures: FileSignatures = new Map(),
  ): Promise<Configuration> {
    const note = (path: string): void => void (signatures.has(path) || signatures.set(path, signatureNow(path)));
    note(join(resolve(file), "../package.json"));
    const [{ plan, steps }, snapshot] = await recordSnapshot(async () => {
      const plan = await loadProjectPlan({ file, filterFiles });
      return { plan, steps: stepsOf(plan).steps };
    }, note);
    return new Configuration(plan, steps, snapshot, signatures);
  }

  private constructor(plan: Plan, steps: readonly Step[], snapshot: ConfigSnapshot, signatures: FileSignatures) {
    this.plan = plan;
    this.steps = steps;
    this.snapshot = snapshot;
    this.signatures = signatures;
  }

  /** Equal for two that do the same work. The steering file's comments and layout do not count. */
  get version(): string {
    const { request, steps } = this.plan;
    const text = request.text as string;
    return digest([
      parseToml(text, request.file).data,
      [...this.snapshot.values()].filter((value) => value !== text),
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
