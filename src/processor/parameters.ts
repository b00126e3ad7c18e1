import { z } from "zod";

/** A setting of a processor. Its type checks the value in the steering file and types `this.params`. */
export interface Parameter<T = unknown> {
  readonly schema: z.ZodType<T>;
  readonly help: string;
  /** A relative value starts at the steering file's folder, and the processor gets it absolute. */
  readonly isPath?: boolean;
  /** False for a setting that cannot change a result, such as a timeout: changing it reruns nothing. */
  readonly inRecipe?: boolean;
}

export type Parameters = Readonly<Record<string, Parameter>>;
export type ValuesOf<P> = { [K in keyof P]: P[K] extends Parameter<infer T> ? T : never };

interface ParameterOptions {
  readonly inRecipe?: boolean;
}

type Widened<T> = T extends number ? number : T extends string ? string : T extends boolean ? boolean : T;

/**
 * Declares a parameter, by its default value or by a zod schema.
 * @example { gain: param(1.5, "Volts per count."), unit: param(z.enum(["V", "mV"]).default("V"), "Output unit.") }
 */
export function param<T>(schema: z.ZodType<T>, help?: string, options?: ParameterOptions): Parameter<T>;
export function param<T>(byDefault: T, help?: string, options?: ParameterOptions): Parameter<Widened<T>>;
export function param(given: unknown, help = "", options: ParameterOptions = {}): Parameter {
  const schema = given instanceof z.ZodType ? given : schemaOf(given).default(given);
  return { schema, help, ...options };
}

/** Declares a file or folder parameter. Without a default it is required; a schema makes it optional or a list. */
export function pathParam(byDefault: string | undefined, help?: string, options?: ParameterOptions): Parameter<string>;
export function pathParam<T>(schema: z.ZodType<T>, help?: string, options?: ParameterOptions): Parameter<T>;
export function pathParam(given: unknown, help = "", options: ParameterOptions = {}): Parameter {
  return { ...param(given ?? z.string(), help, options), isPath: true };
}

function schemaOf(value: unknown): z.ZodType {
  if (typeof value === "number") return z.number();
  if (typeof value === "string") return z.string();
  if (typeof value === "boolean") return z.boolean();
  if (value instanceof Date) return z.date();
  if (Array.isArray(value)) return z.array(value.length > 0 ? schemaOf(value[0]) : z.unknown());
  return z.record(z.string(), z.unknown());
}
