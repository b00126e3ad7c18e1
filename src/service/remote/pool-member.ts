import { hostname } from "node:os";
import { stagingFolder } from "../../engine/engine.js";
import { type Step, stepsOf } from "../../engine/model/step.js";
import { Coordinator } from "../../executors/remote/coordinator.js";
import { type Member, type Offer, protocol } from "../../executors/remote/protocol.js";
import type { Plan } from "../../steering/plan.js";
import { digest } from "../../util/checksum.js";
import type { Logger } from "../../util/logger.js";

const offerOf = ({ name, recipe, recipeFiles, planned }: Step): Offer => ({
  step: name,
  recipe,
  code: planned.code,
  params: Object.fromEntries(Object.entries(planned.recipeParams).map(([key, value]) => [key, digest(value)])),
  files: recipeFiles,
});

/** This process as the pool knows it. */
export const memberWith = (steps: readonly Step[], slots: number): Member => ({
  name: `${hostname()}:${process.pid}`,
  protocol,
  offers: steps.map(offerOf),
  slots,
});

export function coordinatorFor(plan: Plan, log: Logger, wake: () => void): Coordinator {
  const remote = stepsOf(plan).steps.filter(({ planned }) => planned.remote);
  return new Coordinator({ plan, self: memberWith(remote, 0), stagingFolder: stagingFolder(plan), log, wake });
}
