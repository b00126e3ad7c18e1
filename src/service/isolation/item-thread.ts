import { serveThread } from "../../executors/pool/serve-thread.js";
import { loadProjectPlan } from "../config/plans.js";

serveThread(loadProjectPlan);
