import type { ElementSettings } from "../../library/filename-parser.js";
import { column, type Found, firstThatReads, unreadable } from "./draft.js";
import { commonest, distinct, groups, type Names } from "./names.js";
import { floatForm, numberOf } from "./numbers.js";
import { spellingDoubts } from "./quantity-doubts.js";
import { afterUnit, type QuantitySpan, quantitySpans } from "./quantity-spans.js";
import { anyOf, captured, classOf, inFolderOnly, inNameOnly, literal, notAfterLetter } from "./regexps.js";
import { celsius, celsiusOrRate, neighboursOf, type Quantity, type Unit, units } from "./units.js";
import { measures, nameAfter } from "./vocabulary.js";

/** The spans of one value, and what tells them from others of the same quantity. */
interface Series {
  readonly spans: readonly QuantitySpan[];
  readonly apart?: "word" | "unit" | "place" | undefined;
  /** By place: how many of that quantity come before it. */
  readonly ordinal?: number;
}

/** Finds the numbers that have a unit. */
export function findQuantities(names: Names): Found[] {
  const byQuantity = new Map<Quantity, QuantitySpan[]>();
  for (const span of quantitySpans(names))
    if (!byQuantity.get(span.unit.quantity)?.push(span)) byQuantity.set(span.unit.quantity, [span]);
  const hasDegrees = byQuantity.has(celsius);
  return [...byQuantity].flatMap(([quantity, all]) => {
    if (all.length < (quantity.name ? 0.2 : 0.8) * names.count) return [];
    return seriesOf(names, all).flatMap((series) => {
      if (series.spans.length < 0.2 * names.count) return [];
      names.mask(series.spans);
      return draftOf(names, series, hasDegrees);
    });
  });
}

const sizeOf = (span: QuantitySpan, size: number): number =>
  span.unit.size === size ? numberOf(span) : Number((numberOf(span) * factorOf(span.unit, size)).toPrecision(15));
const factorOf = (unit: Unit, size: number): number => Number((unit.size / size).toPrecision(15));
/** Minutes in hours would need a factor with endless decimals. */
const isExactIn = (unit: Unit, target: Unit): boolean =>
  unit.size >= target.size || Number.isInteger(Math.log10(factorOf(target, unit.size)));

/** The spans that differ from the one that counts for their file. */
function conflicts(names: Names, spans: readonly QuantitySpan[]): QuantitySpan[] {
  const first = names.firstOfEach(spans);
  if (first.length === spans.length) return [];
  let at = 0;
  return spans.filter((span) => {
    if (first[at]?.file !== span.file) at++;
    return sizeOf(span, 1) !== sizeOf(first[at] as QuantitySpan, 1);
  });
}

/** A name may hold a quantity twice: `ex488nm_em520nm`, `100ms_2h`, `0.5C_25C`. */
function seriesOf(names: Names, spans: readonly QuantitySpan[]): Series[] {
  const agree = (alike: readonly QuantitySpan[]): boolean =>
    conflicts(names, alike).length <= 0.2 * names.firstOfEach(alike).length;
  const bySymbol = groups(spans, ({ symbol }) => symbol.toLowerCase());
  const haveSymbols = bySymbol.length > 1 && spans.every(({ symbol }) => symbol);
  if (!haveSymbols && agree(spans)) return [{ spans }];
  const byWord = groups(spans, ({ word, symbol }) => (bySymbol.length > 1 ? symbol : word).toLowerCase());
  const areLabelled = spans.every(({ word, symbol }) => (bySymbol.length > 1 ? symbol : word));
  if (areLabelled && byWord.length <= 4 && byWord.every(agree))
    return byWord.map((alike) => ({ spans: alike, apart: "word" }));
  const byUnit = groups(spans, ({ unit }) => unit.proper);
  if (byUnit.length <= 2 && byUnit.every(agree)) return byUnit.map((alike) => ({ spans: alike, apart: "unit" }));
  const ordinals = new Map<QuantitySpan, number>();
  spans.forEach((span, at) => {
    const last = spans[at - 1];
    const follows = last?.file === span.file && names.inFolder(last) === names.inFolder(span);
    ordinals.set(span, follows ? (ordinals.get(last) as number) + 1 : 0);
  });
  return groups(spans, (span) => `${names.inFolder(span)} ${ordinals.get(span)}`).map((alike) => ({
    spans: alike,
    apart: "place",
    ordinal: ordinals.get(alike[0] as QuantitySpan) as number,
  }));
}

function draftOf(names: Names, series: Series, hasDegrees: boolean): Found[] {
  const spans = names.firstOfEach(series.spans);
  const usual = commonest(spans, ({ unit }) => unit.proper)[0] as QuantitySpan;
  const example = spans.reduce((best, span) => (isExactIn(span.unit, best.unit) ? best : span), usual);
  const { size } = example.unit;
  const varies = spans.some((span) => sizeOf(span, size) !== sizeOf(example, size));
  if (!varies && (names.count > 1 || !example.unit.quantity.name)) return [];
  const { name, unit, doubt } = meaningOf(spans, example, series.apart === "word", hasDegrees);
  const found = firstThatReads(names, candidates(names, { ...series, spans }, example.unit, unit), spans, (span) =>
    sizeOf(span, size),
  );
  if (!found) return [unreadable(names, example)];

  const doubts = doubt ? [`${names.shown(example)} ${doubt}`] : [];
  const [conflict] = conflicts(names, series.spans);
  if (conflict)
    doubts.push(
      `${names.quoted(conflict.file)} has two values for ${column}. "${names.textOf(conflict)}" is left out.`,
    );
  doubts.push(...spellingDoubts(names, spans, unit !== "C" && example.unit.quantity.signed === true));
  return [{ ...found, name, doubts }];
}

const shortNames: Readonly<Record<string, string>> = {
  ex: "excitation",
  exc: "excitation",
  em: "emission",
  exp: "exposure",
};

function meaningOf(
  spans: readonly QuantitySpan[],
  { unit: { quantity, proper }, symbol, word, spelling }: QuantitySpan,
  byWord: boolean,
  hasDegrees: boolean,
): { name: string; unit: string; doubt?: string | undefined } {
  const said = (byWord ? word : symbol || (measures.has(word.toLowerCase()) ? word : "")).toLowerCase();
  const isShared = spans.every((span) => span.word.toLowerCase() === said);
  const isOwnName = isShared && !/^(?:wl|lambda)$/.test(said) && (said.length > 1 || /[xyz]/.test(said));
  const own = isOwnName ? (Object.hasOwn(shortNames, said) ? shortNames[said] : nameAfter(said)) : undefined;
  if (quantity === celsiusOrRate) {
    const asRate = { name: "rate", unit: "C" };
    const asCelsius = { name: "temperature", unit: "°C" };
    if (/^t(?:emp\w*)?$/.test(said) && isShared) return asCelsius;
    if (hasDegrees || said === "rate") return asRate;
    const sizes = distinct(spans, numberOf);
    return sizes.every((size) => size > 0 && size <= 20) && sizes.some((size) => size <= 2)
      ? { ...asRate, doubt: `is read as a C-rate. If it is in degrees Celsius, rename ${column} and change its unit.` }
      : { ...asCelsius, doubt: `is read as degrees Celsius. If it is a C-rate, rename ${column} and change its unit.` };
  }
  const isThin = proper === "nm" && spans.every((span) => numberOf(span) < 150);
  const general = (isThin ? "length" : quantity.name) || `value_${proper.toLowerCase()}`;
  // The words of `pump_532nm_probe_800nm` say which wavelength, not what.
  const name = own && !symbol && !measures.has(said) ? `${own}_${general}` : (own ?? general);
  if (!quantity.name)
    return { name, unit: proper, doubt: `is read as a number with the unit "${proper}", and called ${column}.` };
  if (!own && /^deg/.test(spelling) && quantity !== celsius && proper === "°")
    return {
      name,
      unit: proper,
      doubt: `is read as an angle. If it is a temperature, rename ${column} and change its unit.`,
    };
  if (quantity === celsius && spans.some((span) => /^deg(?:rees?)?$/.test(span.spelling)))
    return {
      name,
      unit: proper,
      doubt: `is read as degrees Celsius. If the names give angles, rename ${column} and change its unit.`,
    };
  const isLetter =
    /^[AMWdgxX]$/.test(spelling) &&
    !said &&
    spans.every((span) => span.spelling === spelling && /^\d+$/.test(span.digits));
  return {
    name,
    unit: proper,
    doubt: isLetter ? `is read as ${column} in ${proper}, though the letter may be no unit.` : undefined,
  };
}

/** From the one that is easiest to read and allows most in later names, to the strictest. */
function* candidates(
  names: Names,
  { spans, apart, ordinal = 0 }: Series,
  target: Unit,
  unit: string,
): Iterable<ElementSettings> {
  const first = spans[0] as QuantitySpan;
  const seen = distinct(spans, ({ spelling }) => spelling);
  const unitOf = (spelling: string): Unit => (spelling === "C" ? target : (units.get(spelling) ?? target));
  const neighbours =
    apart === "unit" || apart === "place"
      ? []
      : seen.flatMap((spelling) => neighboursOf(unitOf(spelling))).filter((one) => isExactIn(unitOf(one), target));
  const gap = anyOf(distinct(spans, (span) => span.gap));
  const signed = unit !== "C" && target.quantity.signed === true;
  const befores = distinct(spans, ({ before }) => before);
  const leads = distinct(spans, ({ word, joint }) => word + joint);
  const hasLead =
    apart === "word" || (leads.length <= 2 && spans.every(({ symbol, word, joint }) => symbol || (word && !joint)));
  const isSeparated = befores.every((before) => !/[\p{L}\d]/u.test(before));
  const { sign, digits, ...form } = floatForm(spans, {
    signed,
    exponent: target.quantity.exponent === true,
    minus: hasLead || isSeparated ? "m" : "",
  });
  const starts: [start: string, sign: string][] = [];
  if (hasLead)
    starts.push([
      notAfterLetter + anyOf(leads),
      leads.some((lead) => lead.endsWith("-")) && !spans.some((span) => span.sign) ? "" : sign,
    ]);
  if (isSeparated) starts.push([`(?:^|[${classOf([...befores.filter(Boolean), "_", "/"])}])`, sign]);
  starts.push(["(?<![\\d.,])", sign], ["(?<![\\d.,])", sign && `(?:(?<![A-Za-z\\d])${sign.slice(0, -1)})?`]);
  const earlier = `\\d${gap}${anyOf(target.quantity.units.flatMap(([, ...all]) => all).filter((one) => seen.includes(one)))}[^/]*?`;
  const skipped = earlier.repeat(ordinal);
  const places = apart === "place" ? [names.inFolder(first) ? inFolderOnly : inNameOnly] : [""];

  for (const spellings of neighbours.length > 0 ? [[...new Set([...seen, ...neighbours])], seen] : [seen]) {
    const sorted = spellings.toSorted((a, b) => unitOf(a).size - unitOf(b).size);
    const isMixed = sorted.some((spelling) => unitOf(spelling).size !== target.size);
    const factors = isMixed
      ? Object.fromEntries(sorted.map((one) => [one, factorOf(unitOf(one), target.size)]))
      : undefined;
    const tail = gap + anyOf(sorted);
    const ends = [
      ...(sorted.every(({ length }) => length > 3) ? [""] : []),
      "(?![A-Za-z\\d])",
      afterUnit,
      `${afterUnit}(?!${literal("_s")}|-s)`,
    ];
    for (const [start, minus] of starts)
      for (const end of ends)
        for (const place of places) {
          const value = isMixed ? captured(minus + digits + tail) : captured(minus + digits) + tail;
          yield { ...form, regexp: skipped + start + value + end + place, factors, unit };
        }
  }
}
