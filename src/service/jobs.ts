import { availableParallelism } from "node:os";
import { addressSpaceLimit, describeLimit, threadsWithin } from "../util/address-space.js";
import type { Logger } from "../util/logger.js";

const countIn = (text = ""): number | undefined => (/^[1-9]\d*$/.test(text) ? Number(text) : undefined);

/** The cores that Slurm has given this process. Not every cluster binds a job to them, so Node may see more. */
export function allocatedCores(env: NodeJS.ProcessEnv): number | undefined {
  // The tasks of one `srun` share the node's cores, and have one each unless they asked for more.
  const sharesNode = (countIn(env.SLURM_STEP_NUM_TASKS) ?? 1) > (countIn(env.SLURM_STEP_NUM_NODES) ?? 1);
  return countIn(env.SLURM_CPUS_PER_TASK) ?? (sharesNode ? 1 : countIn(env.SLURM_CPUS_ON_NODE));
}

let hasWarned = false;

/** How many items run at once: `--jobs`, or one per core, as far as the address space allows. */
export function jobCount(asked: number | undefined, log: Logger): number {
  const cores = availableParallelism();
  const wanted = asked ?? Math.min(cores, allocatedCores(process.env) ?? cores);
  if (addressSpaceLimit === undefined) return wanted;
  const fitting = Math.max(1, threadsWithin(addressSpaceLimit));
  if (fitting >= wanted) return wanted;
  if (!hasWarned)
    log.warn(
      `The address space is limited to ${describeLimit(addressSpaceLimit)}, so --jobs is ${fitting}, not ${wanted}.`,
    );
  hasWarned = true;
  return fitting;
}
