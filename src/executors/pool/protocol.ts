import type { DatabaseSettings } from "../../db/database.js";
import type { PlanRequest } from "../../steering/plan.js";
import type { Logger } from "../../util/logger.js";
import type { FailureCause, FinishError, Job, TaskSpec } from "../job.js";

export interface PoolSetup {
  readonly request: PlanRequest;
  readonly database: DatabaseSettings;
  readonly stagingFolder: string;
}

export type ToRunner =
  | { readonly kind: "run"; readonly task: TaskSpec; readonly jobs: readonly Job[] }
  | { readonly kind: "abort" | "close" };

export interface Death {
  readonly kind: "died";
  readonly message: string;
  readonly cause: FailureCause | undefined;
  /** The index of the job that was running, where the transport can tell. */
  readonly culprit?: number;
}

export type FromRunner =
  | {
      readonly kind: "results";
      readonly packed: readonly unknown[][];
      readonly someTimedOut: boolean;
      readonly milliseconds: number;
    }
  | { readonly kind: "error"; readonly cause: "outage" | "disk-full" | "plan" | "bug"; readonly message: string }
  | { readonly kind: "log"; readonly level: keyof Logger; readonly message: string }
  | { readonly kind: "closed"; readonly errors: readonly FinishError[] }
  | Death;

/** The way to one `Runner`. */
export interface Transport {
  send(message: ToRunner): void;
  /** Ends the runner with all that it has started, without waiting. */
  kill(): void;
}

export type OpenTransport = (receive: (message: FromRunner) => void) => Transport;
