import type { ColumnKind, SqlValue } from "../db/table.js";
import { splitTime } from "./times.js";

/** `mixed` is numbers beside text, which SQLite allows. A `time` has no zone. */
export type ExportType = "boolean" | "integer" | "real" | "date" | "time" | "utc" | "text" | "blob" | "mixed";

/** What a column's values are like. A file's types are fixed before its first row, and must hold every row exactly. */
export class ColumnProfile {
  /** The range of the whole numbers. */
  least: number | bigint = 0;
  greatest: number | bigint = 0;
  /** The range of the times, in seconds since 1970. */
  earliest = Number.POSITIVE_INFINITY;
  latest = Number.NEGATIVE_INFINITY;
  /** The decimals of a second that the times need. */
  decimals: 0 | 3 | 6 | 9 = 0;
  longestText = 0;
  readonly #declared: ColumnKind | undefined;
  readonly #seen = {
    ...{ integer: false, bigint: false, real: false, text: false, blob: false },
    ...{ date: false, time: false, utc: false },
  };

  /** Without a `declared` kind, the values alone decide. */
  constructor(declared: ColumnKind | undefined) {
    this.#declared = declared;
  }

  add(value: SqlValue): void {
    if (value === null) return;
    if (typeof value === "string") this.#addText(value);
    else if (typeof value === "object") {
      this.#seen.blob = true;
      this.longestText = Math.max(this.longestText, 2 + 2 * value.length);
    } else if (typeof value === "bigint" || Number.isSafeInteger(value)) {
      this.#seen[typeof value === "bigint" ? "bigint" : "integer"] = true;
      if (value < this.least) this.least = value;
      if (value > this.greatest) this.greatest = value;
    } else this.#seen.real = true;
  }

  get type(): ExportType {
    const { integer, bigint, real, text, blob, date, time, utc } = this.#seen;
    const [hasNumbers, hasTimes] = [integer || bigint || real, date || time || utc];
    if (blob) return hasNumbers || hasTimes || text ? "mixed" : "blob";
    if (hasNumbers) return hasTimes || text ? "mixed" : this.#numberType();
    if (text || (utc && (date || time))) return "text";
    if (hasTimes) return utc ? "utc" : time ? "time" : "date";
    return this.#declared === "datetime" ? "time" : (this.#declared ?? "text");
  }

  /** Why a column of times is to be text. */
  get timeObstacle(): string | undefined {
    if (!this.#isDeclaredTime || this.type !== "text") return undefined;
    return this.#seen.text ? "not all of its values are times" : "only some of its times have a zone";
  }

  get #isDeclaredTime(): boolean {
    return this.#declared === "date" || this.#declared === "datetime";
  }

  #numberType(): ExportType {
    const { bigint, real } = this.#seen;
    if (bigint) return real || this.least < -(2n ** 63n) || this.greatest >= 2n ** 63n ? "mixed" : "integer";
    if (real || this.#declared === "real") return "real";
    return this.#declared === "boolean" && this.least >= 0 && this.greatest <= 1 ? "boolean" : "integer";
  }

  #addText(text: string): void {
    if (text.length > this.longestText) this.longestText = text.length;
    const mayBeTime = !this.#seen.text && (this.#isDeclaredTime || this.#declared === undefined);
    const time = mayBeTime ? splitTime(text) : undefined;
    this.#seen[!time ? "text" : time.hasZone ? "utc" : time.hasClock ? "time" : "date"] = true;
    if (!time) return;
    const { seconds, nanoseconds } = time;
    this.earliest = Math.min(this.earliest, seconds);
    this.latest = Math.max(this.latest, seconds);
    const decimals = nanoseconds % 1e3 ? 9 : nanoseconds % 1e6 ? 6 : nanoseconds ? 3 : 0;
    if (decimals > this.decimals) this.decimals = decimals;
  }
}
