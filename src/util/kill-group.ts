export { killGroup } from "./platform/processes.js";
