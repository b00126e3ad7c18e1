import type { DateOrder } from "../dates.js";

/** `number` is `real` with whatever is no number read as missing; the others refuse what does not fit. */
export const givenTypes = ["text", "real", "integer", "number", "boolean", "datetime"] as const;
export type GivenType = (typeof givenTypes)[number];

/** Rows under a header, a grid of wells, or `key, value` lines. */
export const shapes = ["table", "plate", "report"] as const;
export type Shape = (typeof shapes)[number];

export interface ColumnSetting {
  readonly type?: GivenType | undefined;
  /** The unit to convert to; "" to take the values as they are, with no unit. */
  readonly unit?: string | undefined;
  /** What plots call the column, in place of its header. */
  readonly label?: string | undefined;
}

/** Overrides for what is detected, named as in a steering file. docs/reading.md explains each. */
export interface ReadOptions {
  readonly columns?: readonly string[] | undefined;
  readonly skip_rows?: number | undefined;
  readonly header_rows?: number | undefined;
  readonly footer_rows?: number | undefined;
  readonly separator?: string | undefined;
  readonly decimal?: "." | "," | undefined;
  readonly date_order?: DateOrder | undefined;
  readonly timestamp?: readonly string[] | undefined;
  readonly encoding?: string | undefined;
  readonly sheet?: string | number | undefined;
  readonly section?: string | readonly string[] | undefined;
  readonly shape?: Shape | undefined;
  readonly types?: Readonly<Record<string, GivenType | ColumnSetting>> | undefined;
  readonly missing?: readonly (string | number)[] | undefined;
  readonly comments?: readonly string[] | undefined;
  readonly short_rows?: boolean | undefined;
  readonly whole_lines?: boolean | undefined;
}
