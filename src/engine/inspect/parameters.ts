import type { Plan } from "../../steering/plan.js";
import { secretsOf } from "../../steering/secrets.js";
import type { Step } from "../model/step.js";

/** The parameters that shape a step's results, without secrets. */
export const shownParameters = (plan: Plan, { planned }: Step): Record<string, unknown> =>
  secretsOf(plan).hideIn(planned.recipeParams) as Record<string, unknown>;
