export const fits64Bits = (value: bigint): boolean => BigInt.asIntN(64, value) === value;

/** Whether a double holds the integer exactly. */
export const isExactDouble = (value: bigint): boolean =>
  Number.isFinite(Number(value)) && BigInt(Number(value)) === value;

/** Whether a double gives the integer's digits back. JavaScript, Go and jq print large doubles without an exponent. */
export function survivesAsDouble(value: bigint): boolean {
  const [mantissa = ""] = Number(value).toExponential().split("e");
  return isExactDouble(value) || mantissa.replace(".", "") === String(value).replace(/0+$/, "");
}
