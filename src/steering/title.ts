import { basename } from "node:path";
import type { Plan } from "./plan.js";

/** What a page calls the analysis. The default name would not tell one from another. */
export const titleOf = ({ name, folder, request }: Plan): string =>
  name === "mafw analysis" ? `${basename(folder)}/${basename(request.file)}` : name;
