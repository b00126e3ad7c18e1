import { builtIns } from "../../library/index.js";
import { loadPlan } from "../../steering/load-plan.js";
import type { Plan, PlanRequest } from "../../steering/plan.js";

/** Loads a steering file with the built-in processors at hand. */
export const loadProjectPlan = (request: PlanRequest): Promise<Plan> => loadPlan(request, builtIns);
