import type { ElementSettings } from "../../library/filename-parser.js";
import { column, type Found, firstThatReads, unreadable } from "./draft.js";
import { distinct, groups, type Names, type Span } from "./names.js";
import { areCounts, areYears, floatForm, isWhole, numberOf, unsigned, type WrittenNumber } from "./numbers.js";
import { anyOf, captured, notAfterLetter } from "./regexps.js";
import { counters, measures, nameAfter } from "./vocabulary.js";

/** A number after a word, such as `run-0012` or `pH7.4`. */
interface LabelSpan extends Span, WrittenNumber {
  readonly label: string;
  readonly joint: string;
}

const well = "[A-P](?:0?[1-9]|1\\d|2[0-4])";
const wholeWell = (inner: string): string => `(?<![A-Za-z\\d])${inner}(?![A-Za-z\\d]|[.,]\\d)`;

/** Finds the wells of a plate: `A01`, `H12`. */
export function findWells(names: Names): Found[] {
  const all = names.find(new RegExp(wholeWell(well), "g"), ({ index, 0: text }, file) => ({
    file,
    start: index,
    end: index + text.length,
    text,
  }));
  const spans = names.firstOfEach(all);
  const rows = distinct(spans, ({ text }) => text.charCodeAt(0) - 65).sort((a, b) => a - b);
  const areAdjacent = (rows.at(-1) ?? 0) - (rows[0] ?? 0) < 2 * rows.length;
  const areWells = rows.length > 1 && (areAdjacent || spans.every(({ text }) => text.length === 3));
  if (!areWells || spans.length < 0.8 * names.count) return [];
  const candidates = [`(?<![A-Za-z\\d])${captured("[A-P]\\d\\d?")}(?![A-Za-z\\d])`, wholeWell(captured(well))];
  const texts = new Map(spans.map(({ file, text }) => [file, text]));
  if (all.some(({ file, text }) => texts.get(file) !== text)) return [];
  const found = firstThatReads(
    names,
    candidates.map((regexp) => ({ regexp, type: "str" })),
    spans,
    ({ text }) => text,
  );
  if (found) names.mask(all);
  return found ? [{ ...found, name: "well", doubts: [] }] : [];
}

/** Letters after the number make it part of a word, unless they label the next one, as in `x1y2`, or it is padded. */
const afterNumber = "(?![A-Za-z]+(?![-A-Za-z\\d])|[A-Za-z]+-\\D|\\d|[.,]\\d)";
const pattern = new RegExp(
  `(?<![A-Za-z])([A-Za-z]+)( ?= ?|[_ ]?#|[-_ ]?)([-+]?)(${unsigned}${afterNumber}|0\\d{2,}(?!\\d))`,
  "g",
);

/** A word before a span of years, as in `temperature 2019-2020`, labels no number. */
const datedWord = /^[A-Za-z]+[-_ ]?(?:19|20)\d\d-(?:19|20)\d\d(?!\d)/;

/** Finds the numbers that a word labels. */
export function findLabelled(names: Names): Found[] {
  const all = names.find(
    pattern,
    ({ index, 0: text, 1: label = "", 2: joint = "", 3: sign = "", 4: digits = "" }, file): LabelSpan => {
      return { file, start: index, end: index + text.length, label, joint, sign, digits };
    },
  );
  // In `3V3`, the letter labels nothing.
  const follows = ({ file, start }: LabelSpan, at: number): boolean =>
    !/\d/.test(names.rest[file]?.[start - 1] ?? "") || (all[at - 1]?.file === file && all[at - 1]?.end === start);
  const isValue = (span: LabelSpan, at: number): boolean =>
    follows(span, at) && !startsCode(names, span) && !datedWord.test(names.rest[span.file]?.slice(span.start) ?? "");
  return groups(all.filter(isValue), ({ label }) => (label.length > 1 ? label.toLowerCase() : label)).flatMap(
    (alike) => {
      const key = (alike[0] as LabelSpan).label.toLowerCase();
      const isKnown = counters.has(key) || measures.has(key) || alike.every(({ joint }) => joint.includes("="));
      const isRepetition = /^rep/.test(key) && isKnown;
      if (alike.length < (isRepetition ? 0 : isKnown ? 0.1 : 0.8) * names.count) return [];
      // Any word may stand before a separator. Such a number is found by its position.
      if (!isKnown && key.length > 1 && alike.every(({ joint }) => /[-_ ]/.test(joint))) return [];
      const signed = counters.has(key) ? alike : withSigns(alike);
      const spans = names.firstOfEach(signed);
      if (!isKnown && spans.length < 0.8 * names.count) return [];
      const sizes = distinct(spans, numberOf);
      if (sizes.length === 1 && !isKnown) return [];
      names.mask(alike);
      const isOptional = isRepetition && spans.length < names.count;
      return sizes.length > 1 || isOptional || names.count === 1
        ? [draftOf(names, spans, key, isOptional && !sizes.some((size) => size < 2))]
        : [];
    },
  );
}

/** Where spaces or underscores part the fields, the 2 of `ID 2-203-5 dark` is only the start of a code. */
function startsCode({ rest }: Names, { file, end, label }: LabelSpan): boolean {
  const text = rest[file] as string;
  return /^-\d/.test(text.slice(end)) && /[_ ]/.test(text) && !measures.has(label.toLowerCase());
}

/** Beside `x5`, the dash of `x-5` is a sign. */
function withSigns(spans: LabelSpan[]): LabelSpan[] {
  if (!spans.some(({ joint }) => joint === "")) return spans;
  return spans.map((span) => (span.joint === "-" && !span.sign ? { ...span, joint: "", sign: "-" } : span));
}

function draftOf(names: Names, spans: readonly LabelSpan[], key: string, startsAtTwo: boolean): Found {
  const first = spans[0] as LabelSpan;
  const joints = distinct(spans, ({ joint }) => joint);
  const lead = anyOf(distinct(spans, ({ label }) => label)) + anyOf(joints);
  const isCounter = counters.has(key) && spans.every((span) => isWhole(span) && !span.sign);
  const isInt = isCounter || (!measures.has(key) && !/^[txyz]$/.test(key) && areCounts(spans));
  const isText = isInt && spans.some(({ digits }) => digits.length > 15);
  const { sign, digits, ...float } = floatForm(spans, { signed: key !== "ph" && !joints.includes("-") });
  const form: Omit<ElementSettings, "regexp"> = isInt ? { type: isText ? "str" : "int" } : float;
  const starts = key.length > 2 ? ["", notAfterLetter] : [notAfterLetter];
  // Without this end, a later `gain2.5` would be read as 2.
  const ends = [isInt && !isCounter ? "(?![.,p]?\\d)" : "", afterNumber];
  const candidates = ends.flatMap((end) =>
    starts.map((start) => ({ ...form, regexp: start + lead + captured(isInt ? "\\d+" : sign + digits) + end })),
  );
  const found = firstThatReads(names, candidates, spans, (span) => (isText ? span.digits : numberOf(span)));
  if (!found) return unreadable(names, first);

  const name =
    first.label === "T" && !isInt
      ? "temperature"
      : ((key.length === 1 && first.digits.length > 3 && isInt ? undefined : nameAfter(key)) ??
        (areYears(spans.map(({ digits }) => digits)) ? "year" : "number"));
  const negative = spans.find((span) => span.sign === "-" && span.joint === "");
  const doubts = negative ? [`The dash of ${names.shown(negative)} is read as a minus sign.`] : [];
  const dashed = !isInt && joints.length > 1 && spans.find(({ joint }) => joint === "-");
  if (dashed) doubts.push(`The dash of ${names.shown(dashed)} is not read as a minus sign.`);
  if (!isInt && name !== "ph") doubts.push(`The names give no unit for ${column}.`);
  if (!startsAtTwo || isText) return { ...found, name, doubts };
  return {
    ...found,
    settings: { ...found.settings, default: 1 },
    values: found.values.map((value) => value ?? 1),
    name,
    doubts,
  };
}
