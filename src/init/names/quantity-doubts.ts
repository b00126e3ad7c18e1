import { commonest, type Names } from "./names.js";
import { numberOf } from "./numbers.js";
import type { QuantitySpan } from "./quantity-spans.js";

/** Where the sign, the decimal point or the start of a number could be read in another way. One example of each. */
export function spellingDoubts(names: Names, spans: readonly QuantitySpan[], signed: boolean): string[] {
  const doubts: string[] = [];
  const dashed = spans.find(({ before, sign }) => before === "-" && !sign);
  if (dashed && signed && spans.some(({ before }) => /[^-/]/.test(before)))
    doubts.push(`The dash before ${names.shown(dashed)} is not read as a minus sign.`);
  const negative = spans.find(({ sign, word, joint }) => sign === "-" && word && !joint);
  if (negative) doubts.push(`The dash of ${names.shown(negative)} is read as a minus sign.`);
  const underscored = spans.find(({ digits }) => digits.includes("_"));
  const afterDigit = spans.find(
    ({ file, start, before }) =>
      /[-_]/.test(before) && /(?:^|[-_/ ])0$/.test((names.rest[file] as string).slice(0, start - 1)),
  );
  if (underscored)
    doubts.push(`${names.shown(underscored)} is read as ${numberOf(underscored)}, with "_" as the decimal point.`);
  else if (afterDigit)
    doubts.push(
      `${names.shown(afterDigit)} is read as ${numberOf(afterDigit)}. The 0 before it is not taken as part of the number.`,
    );
  const afterP = spans.find(({ word, joint, symbol }) => word === "p" && !joint && !symbol);
  if (afterP)
    doubts.push(`${names.shown(afterP)} is read as ${numberOf(afterP)}. The "p" before it is not a decimal point.`);
  const usualDigits = commonest(spans, ({ digits }) => digits)[0]?.digits ?? "";
  const joined = spans.find(
    ({ before, digits }) => /[a-z]/i.test(before) && digits !== usualDigits && digits.endsWith(usualDigits),
  );
  if (joined && spans.some(({ before }) => !/[a-z]/i.test(before)))
    doubts.push(
      `${names.shown(joined)} is read as ${numberOf(joined)}, though its first digits may belong to the word before.`,
    );
  const grouped = spans.find(({ digits }) => /^[1-9]\d{0,2},\d{3}$/.test(digits));
  if (grouped) doubts.push(`${names.shown(grouped)} is read as ${numberOf(grouped)}, with a decimal comma.`);
  return doubts;
}
