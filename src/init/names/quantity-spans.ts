import { groups, type Names, type Span } from "./names.js";
import { numberOf, unsigned, type WrittenNumber } from "./numbers.js";
import { literal } from "./regexps.js";
import { celsius, celsiusOrRate, type Quantity, type Unit, units } from "./units.js";
import { counters } from "./vocabulary.js";

/** A number with a unit, such as `T=-10 degC`. */
export interface QuantitySpan extends Span, WrittenNumber {
  /** Its symbol, which is part of the span; or empty. */
  readonly symbol: string;
  /** The word before it, which may be its symbol; or empty. */
  readonly word: string;
  /** What stands between that word and the sign. */
  readonly joint: string;
  /** The character before the sign; empty at the start. */
  readonly before: string;
  /** What stands between the number and the unit. */
  readonly gap: string;
  readonly spelling: string;
  readonly unit: Unit;
}

const spellings = [...units.keys()].sort((a, b) => b.length - a.length).map(literal);
/** A digit after a unit may be a decimal, as in `3V3`, unless it starts another quantity. */
export const afterUnit = "(?![A-Za-z]|\\d+(?![A-Za-z\\d]|[.,]\\d))";
const pattern = new RegExp(
  `(?<!\\d|\\d[.,])(${unsigned})(?:([ _]?)(${spellings.join("|")})|([A-Za-z]{1,8}))${afterUnit}`,
  "g",
);

/** The word that a text ends in, and the marks after that. The unit of an earlier number is no word. */
function lastWord(text: string, end: number): [word: string, joint: string] {
  const [, digit, word = "", joint = ""] =
    /(\d?)([A-Za-z]*)([-_= ]*\+?)$/.exec(text.slice(Math.max(0, end - 24), end)) ?? [];
  return [digit && units.has(word) ? "" : word, joint];
}

const minusWord = /^(?:m|n|neg|minus)$/i;

/** Every number with a unit. What ends in other letters is a quantity of its own if most names have it. */
export function quantitySpans(names: Names): QuantitySpan[] {
  const unknown = new Map<string, Unit>();
  const unitOf = (spelling: string): Unit => {
    const known = units.get(spelling) ?? unknown.get(spelling);
    if (known) return known;
    const unit = { quantity: { name: "", units: [[1, spelling]] } satisfies Quantity, size: 1, proper: spelling };
    unknown.set(spelling, unit);
    return unit;
  };
  const spans = names.find(pattern, (match, file): QuantitySpan | undefined => {
    const { 0: text, 1: digits = "", 2: gap = "", 3: known, 4: other = "", index, input } = match;
    const spelling = known ?? other;
    const [word, joint] = lastWord(input, index);
    // "sample 1 A", "cell12A" and "run_2_s" have no unit.
    if (
      spelling.length === 1 &&
      (gap === "_" ||
        (!/[KVT%°]/.test(spelling) && (gap ? spelling !== "C" : !joint && counters.has(word.toLowerCase()))))
    )
      return undefined;
    // Nor has `F0003TEK`.
    if (!known && /^0\d/.test(digits)) return undefined;
    // Nor has a formula, such as `H2O` or `Na2SO4`.
    if (!known && !joint && /[A-Z][a-z]?$/.test(word) && /^[A-Z]/.test(other)) return undefined;
    const unit = unitOf(spelling);
    return {
      file,
      start: index,
      end: index + text.length,
      sign: "",
      digits,
      symbol: "",
      word,
      joint,
      before: "",
      gap,
      spelling,
      unit,
    };
  });
  const joined = new Set(spans.filter(({ joint }) => joint === "" || joint === "+").map(({ word }) => word));
  const decimals = withUnderscoreDecimals(names, withoutLetters(names, spans));
  const signed = decimals.map((span) => withSignAndSymbol(names, span, joined));
  return withCelsius(withPlainDegrees(names, signed));
}

/** Beside `12B`, `12A` and `12C` are samples. */
function withoutLetters(names: Names, spans: QuantitySpan[]): QuantitySpan[] {
  const lettered = (letters: RegExp): Set<number> => new Set(names.find(letters, (_, file) => file));
  const [withA, withB] = [lettered(/\dA(?![A-Za-z\d])/g), lettered(/\dB(?![A-Za-z\d])/g)];
  if (withB.size === 0) return spans;
  const isUnit = spans.some(({ spelling, file }) => spelling === "C" && (withA.has(file) || withB.has(file)));
  return spans.filter(({ spelling }) => spelling !== "A" && (isUnit || spelling !== "C"));
}

/** `2_5mM` beside `5mM` is 2.5 mM. Where every name has such a number in front, it is a value of its own. */
function withUnderscoreDecimals(names: Names, spans: QuantitySpan[]): QuantitySpan[] {
  const wholePart = ({ file, start, joint, word, digits }: QuantitySpan): string | undefined => {
    if (word || joint !== "_" || !/^\d{1,3}$/.test(digits)) return undefined;
    const [, label = "", whole] =
      /(?:^|\/|([A-Za-z]*)[_ =])-?(0|[1-9]\d{0,2})_$/.exec((names.rest[file] as string).slice(0, start)) ?? [];
    return counters.has(label.toLowerCase()) ? undefined : whole;
  };
  const withDecimals = groups(spans, ({ spelling }) => spelling)
    .filter((alike) => alike.some(wholePart) && !alike.every(wholePart))
    .filter((alike) =>
      alike.every((span) => /^\d+$/.test(span.digits) && !(wholePart(span) && /.0$/.test(span.digits))),
    )
    .map((alike) => alike[0]?.spelling);
  if (withDecimals.length === 0) return spans;
  return spans.map((span) => {
    const whole = withDecimals.includes(span.spelling) ? wholePart(span) : undefined;
    if (whole === undefined) return span;
    const start = span.start - whole.length - 1;
    const [word, joint] = lastWord(names.rest[span.file] as string, start);
    return { ...span, start, digits: `${whole}_${span.digits}`, word, joint };
  });
}

/** `joined` are the words that stand directly before a number somewhere, so that a dash after them is a sign. */
function withSignAndSymbol(names: Names, span: QuantitySpan, joined: ReadonlySet<string>): QuantitySpan {
  const text = names.rest[span.file] as string;
  const { signed, symbol: symbols } = span.unit.quantity;
  let { word, joint, start } = span;
  let sign = "";
  if (joint.endsWith("+")) sign = "+";
  else if (signed && joint === "-") {
    const isSign = word ? joined.has(word) : start === 1 || /[/([]/.test(text[start - 2] as string);
    sign = isSign ? "-" : "";
  } else if (signed && joint.endsWith("-")) sign = "-";
  else if (signed && joint === "" && minusWord.test(word)) sign = word;
  else if (signed && joint === "" && word.endsWith("m") && word.length > 1 && joined.has(word.slice(0, -1))) sign = "m";
  start -= sign.length;
  if (sign) [word, joint] = lastWord(text, start);
  const symbol = word && (joint.includes("=") || (joint.length < 2 && symbols?.test(word))) ? word : "";
  const before = names.paths[span.file]?.[start - 1] ?? "";
  if (symbol) start -= joint.length + word.length;
  const { file, end, digits, gap, spelling, unit } = span;
  return { file, start, end, sign, digits, symbol, word, joint, before, gap, spelling, unit };
}

/** `35degrees` is a temperature where the names speak of one, or where other names have degrees Celsius instead. */
function withPlainDegrees({ paths, rest }: Names, spans: QuantitySpan[]): QuantitySpan[] {
  const isPlain = ({ spelling, symbol }: QuantitySpan): boolean => /^deg(?:rees?)?$/.test(spelling) && !symbol;
  const plain = new Set(spans.filter(isPlain).map(({ file }) => file));
  if (plain.size === 0 || paths.some((path) => /angle|theta|tilt|rotat|polari/i.test(path))) return spans;
  const others = spans.filter(({ unit }) => unit.quantity === celsius || unit.quantity === celsiusOrRate);
  const isTemperature =
    others.length > 0
      ? !others.some(({ file }) => plain.has(file))
      : rest.some((text) => /temp(?!l)|therm|heat|boil|incubat|anneal/i.test(text));
  return isTemperature
    ? spans.map((span) => (isPlain(span) ? { ...span, unit: units.get("°C") as Unit } : span))
    : spans;
}

/** Where some names write `25C` for what others call `25degC`, both are one value. */
function withCelsius(spans: QuantitySpan[]): QuantitySpan[] {
  const degrees = new Map(spans.filter(({ unit }) => unit.quantity === celsius).map((span) => [span.file, span]));
  const plain = spans.filter(({ unit }) => unit.quantity === celsiusOrRate);
  const differs = (span: QuantitySpan): boolean => numberOf(degrees.get(span.file) ?? span) !== numberOf(span);
  if (degrees.size === 0 || plain.some(differs)) return spans;
  return spans.map((span) =>
    span.unit.quantity === celsiusOrRate ? { ...span, unit: units.get("°C") as Unit } : span,
  );
}
