import type { DatabaseSettings } from "../../db/database.js";
import type { PlanRequest } from "../../steering/plan.js";
import type { Logger } from "../../util/logger.js";
import type { TaskSpec } from "../job.js";
import type { PackedJobs } from "./wire.js";

export interface ThreadSetup {
  readonly request: PlanRequest;
  readonly database: DatabaseSettings;
  readonly stagingFolder: string;
  /** The index of the job at hand, or -1. It is shared memory, so it can be read when the thread is stuck or dead. */
  readonly position: Int32Array;
}

export type ToThread =
  | { readonly kind: "run"; readonly task: TaskSpec; readonly jobs: PackedJobs }
  | { readonly kind: "abort" }
  | { readonly kind: "close" };

/** Outcomes are packed, as `wire.ts` does it. */
export type FromThread =
  | { readonly kind: "outcomes"; readonly outcomes: readonly unknown[] }
  | { readonly kind: "trouble"; readonly cause: "database" | "plan" | "bug"; readonly message: string }
  | { readonly kind: "child"; readonly pid: number; readonly running: boolean }
  | { readonly kind: "log"; readonly level: keyof Logger; readonly message: string }
  | { readonly kind: "closed"; readonly errors: readonly { readonly step: string; readonly message: string }[] };
