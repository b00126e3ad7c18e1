import { z } from "zod";
import { param } from "../processor/parameters.js";

const column = z.string().min(1);

/** The `key` of the built-ins that write rows. */
export const keyParameter = param(
  z.union([column, z.array(column).min(1)]).optional(),
  "The column or columns that identify a row, so that notes stay with it when it changes.",
);

export const keyColumns = (key: string | readonly string[] | undefined): readonly string[] | undefined =>
  typeof key === "string" ? [key] : key;
