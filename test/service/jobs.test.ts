import { expect, test } from "vitest";
import { allocatedCores } from "../../src/service/jobs.js";

test.each([
  [undefined, {}],
  [8, { SLURM_CPUS_PER_TASK: "8", SLURM_CPUS_ON_NODE: "32" }],
  [32, { SLURM_CPUS_ON_NODE: "32" }],
  [32, { SLURM_CPUS_ON_NODE: "32", SLURM_STEP_NUM_TASKS: "3", SLURM_STEP_NUM_NODES: "3" }],
  [1, { SLURM_CPUS_ON_NODE: "32", SLURM_STEP_NUM_TASKS: "32", SLURM_STEP_NUM_NODES: "1" }],
  [undefined, { SLURM_CPUS_PER_TASK: "0", SLURM_CPUS_ON_NODE: "many" }],
])("Slurm has allocated %s cores with %o", (cores, env) => {
  expect(allocatedCores(env)).toBe(cores);
});
