import { columnNames, plainName } from "../column-names.js";
import { Form, NumberScanner } from "../numbers.js";
import { splitUnit } from "../units.js";
import type { TableColumn } from "./column.js";
import type { ReadOptions } from "./options.js";

/** Longer files hold more than a number. */
export const maxLoneNumberBytes = 64;

/** A shortcut for files that hold just one number, which come by the hundred thousand: it skips all detection. */
export class LoneNumberReader {
  readonly #scanner = new NumberScanner();

  private constructor(readonly column: TableColumn) {}

  /** Undefined where the options could change how such a file is read. */
  static for(options: ReadOptions, taken: readonly string[]): LoneNumberReader | undefined {
    const { columns: [header = "", ...more] = [], types = {}, ...others } = options;
    const [name = ""] = columnNames([header], taken);
    const type = Object.entries(types).find(([key]) => plainName(key) === name)?.[1] ?? "real";
    const isPlain = Object.values(others).every((value) => value === undefined);
    if (!isPlain || more.length > 0 || (type !== "real" && type !== "integer")) return undefined;
    const { label, unit } = splitUnit(header);
    return new LoneNumberReader({ name, type, label: label || undefined, unit, line: 1 });
  }

  /** Undefined unless the bytes are one plain number and perhaps a line end. */
  read(bytes: Buffer): number | undefined {
    let end = bytes.length;
    while (bytes[end - 1] === 0x0a || bytes[end - 1] === 0x0d) end--;
    const value = this.#scanner.scan(bytes, 0, end);
    const { form } = this.#scanner;
    const fits =
      this.column.type === "integer" ? form === Form.Whole : form !== Form.Comma && form !== Form.CommaOrGroup;
    return fits && !Number.isNaN(value) ? value : undefined;
  }
}
