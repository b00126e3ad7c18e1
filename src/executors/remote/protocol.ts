import { serialize } from "node:v8";
import { digest } from "../../util/checksum.js";
import type { Job, JobResult, TaskSpec } from "../job.js";

/** Raise the number when jobs, results or spill files change. The byte after it is the version of V8's format. */
export const protocol = `2.${serialize(null)[1]}`;

/** Workers renew their leases, and the coordinator looks at them, this often. */
export const beatMs = 1000;

/** A step as one machine has it. All but `recipe` only serves to say what differs. */
export interface Offer {
  readonly step: string;
  readonly recipe: string;
  readonly code: string;
  /** Digests, since a parameter may hold a secret. */
  readonly params: Readonly<Record<string, string>>;
  readonly files: Readonly<Record<string, string>>;
}

/** What a coordinator or a worker tells the others of itself. */
export interface Member {
  /** Its host and process id. */
  readonly name: string;
  readonly protocol: string;
  /** The steps that a coordinator wants run, or those that a worker has. */
  readonly offers: readonly Offer[];
  readonly slots: number;
  /** Why a worker takes no work at all. */
  readonly fault?: string | undefined;
}

/** A batch on its way to a worker. Its paths are as they are stored. */
export interface RemoteBatch {
  readonly task: TaskSpec;
  readonly jobs: readonly Job[];
  /** It may have killed a worker, and is to run in a process of its own. */
  readonly apart: boolean;
}

/** Without results, the worker hands the batch back: for its `error`, or because it stops. */
export interface Answer {
  readonly worker: string;
  readonly results?: readonly JobResult[];
  readonly error?: string | undefined;
}

/** Each version of a step has its own queue, so that a worker never even takes work that it must refuse. */
export const queueOf = ({ step, recipe }: Pick<Offer, "step" | "recipe">): string =>
  `step_${digest([protocol, step, recipe]).replace(/\W/g, "_")}`;

/** Why a worker will not run a step of a coordinator's. Both sides ask, so both tell the same. */
export function whyRefused(worker: Member, coordinator: Member, wanted: Offer): string | undefined {
  if (worker.protocol !== coordinator.protocol) return "Its version of mafw or Node does not fit the coordinator's.";
  if (worker.fault) return worker.fault;
  const own = worker.offers.find(({ step }) => step === wanted.step);
  if (!own) return "Its steering file does not run that processor.";
  if (own.recipe === wanted.recipe) return undefined;
  const differing = (part: "params" | "files"): string[] =>
    Object.keys({ ...own[part], ...wanted[part] }).filter((name) => own[part][name] !== wanted[part][name]);
  const parts = [
    ...(own.code === wanted.code ? [] : ["its code"]),
    ...differing("params").map((name) => `the parameter "${name}"`),
    ...differing("files").map((name) => `the file "${name}"`),
  ];
  return `It differs from the coordinator in ${parts.join(", ") || "the files of its recipe"}.`;
}
