import { serveThread } from "../executors/serve-thread.js";
import { loadProjectPlan } from "./plans.js";

serveThread(loadProjectPlan);
