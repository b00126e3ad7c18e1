import type { Row } from "../../db/table.js";

/** A row as a trigger has logged it. Integers past 2^53 would not survive `JSON.parse`, so they become text, which keys are compared as anyway. */
export const parseLoggedRow = (json: string | null): Row | undefined =>
  json === null
    ? undefined
    : (JSON.parse(
        json.replace(
          /("(?:[^"\\]|\\.)*")|(?<![\d.])(-?\d{16,})(?![\d.eE])/g,
          (_, text, digits) => text ?? `"${digits}"`,
        ),
      ) as Row);

/** JSON for anything that holds cells. Large integers and bytes come back as they were. */
export const toCellJson = (value: unknown): string =>
  JSON.stringify(value, function (this: Record<string, unknown>, name, converted) {
    const cell = this[name];
    if (typeof cell === "bigint") return ["\0integer", String(cell)];
    return cell instanceof Uint8Array ? ["\0bytes", Buffer.from(cell).toString("base64")] : converted;
  });

export const fromCellJson = <T>(json: string): T =>
  JSON.parse(json, (_, value) => {
    if (!Array.isArray(value)) return value;
    return value[0] === "\0integer"
      ? BigInt(value[1])
      : value[0] === "\0bytes"
        ? Buffer.from(value[1], "base64")
        : value;
  });
