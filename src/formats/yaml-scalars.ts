import { isRealDate, type Scalar, Timestamp } from "./tree.js";

const integer = /^[-+]?(?:0b[01_]+|0x[\da-fA-F_]+|0[0-7_]*|[1-9][\d_]*(?::[0-5]?\d)*)$/;
const float = /^(?:[-+]?\d[\d_]*(?:\.[\d_]*(?:[eE][-+]\d+)?|(?::[0-5]?\d)+\.[\d_]*)|\.\d[\d_]*(?:[eE][-+]\d+)?)$/;
const date = /^(\d{4})-(\d\d)-(\d\d)$/;
const dateAndTime =
  /^(\d{4})-(\d\d?)-(\d\d?)(?:[Tt]|[ \t]+)(\d\d?):(\d\d):(\d\d)(?:\.(\d*))?(?:[ \t]*(Z|([-+])(\d\d?)(?::(\d\d))?))?$/;

/** The value of an unquoted scalar in YAML 1.1 as PyYAML reads it, which differs from the standard in many details. */
export function plainScalar(text: string): Scalar {
  if (/^(?:~|null|Null|NULL|)$/.test(text)) return null;
  if (/^(?:yes|Yes|YES|true|True|TRUE|on|On|ON)$/.test(text)) return true;
  if (/^(?:no|No|NO|false|False|FALSE|off|Off|OFF)$/.test(text)) return false;
  if (!/^[-+.\d]/.test(text)) return text;
  const negative = text.startsWith("-");
  const digits = text.replace(/^[-+]|_/g, "");
  if (integer.test(text) && !/^0[bx]$/.test(digits)) {
    const parts = digits.replace(/^0(?=\d)/, "0o").split(":");
    return parts.reduce((sum, part) => sum * 60n + BigInt(part), 0n) * (negative ? -1n : 1n);
  }
  if (float.test(text))
    return digits.split(":").reduce((sum, part) => sum * 60 + Number(part), 0) * (negative ? -1 : 1);
  if (/^[-+]?\.(?:inf|Inf|INF)$/.test(text)) return negative ? Number.NEGATIVE_INFINITY : Number.POSITIVE_INFINITY;
  if (/^\.(?:nan|NaN|NAN)$/.test(text)) return Number.NaN;
  return timestamp(text) ?? text;
}

function timestamp(text: string): Timestamp | undefined {
  const found = date.exec(text) ?? dateAndTime.exec(text);
  if (!found) return undefined;
  const [, year, month, day, hour, minute, second, fraction = "", zone, sign = "+", zoneHour, zoneMinute] = found;
  if (!isRealDate(Number(year), Number(month), Number(day))) return undefined;
  if (hour === undefined) return new Timestamp(text);
  const two = (part = ""): string => part.padStart(2, "0");
  const micro = fraction.slice(0, 6).padEnd(6, "0");
  const time = `${two(hour)}:${minute}:${second}${Number(micro) ? `.${micro}` : ""}`;
  const offset = zone ? `${sign}${two(zoneHour)}:${two(zoneMinute)}` : "";
  return new Timestamp(`${year}-${two(month)}-${two(day)} ${time}${offset}`);
}
