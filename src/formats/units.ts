import { memoize } from "../util/memoize.js";

const prefixes = new Map(
  Object.entries({ a: -18, f: -15, p: -12, n: -9, µ: -6, u: -6, m: -3, c: -2, d: -1, h: 2, k: 3, M: 6, G: 9, T: 12 }),
);
const prefixable = "mol|Ohm|ohm|bar|Torr|rad|Ah|Wh|VA|Hz|Pa|eV|Bq|Gy|Sv|Oe|Wb|lx|lm|cd|[smgAKVWJNCFSHTLlMΩ]";
const others =
  "°[CF]?|℃|deg ?[CF]?|%(?:RH)?|‰|ppm|ppb|rpm|min|h|hr|d|sec|seconds?|minutes?|hours?|dBm?|psi|atm|Å|px|cps|" +
  "counts?|cts|a\\.? ?u\\.?|arb\\.?(?: ?u(?:nits?)?\\.?)?|[Vv]olts?|[Aa]mps?|[Ww]atts?|[Kk]elvin|Celsius|mmHg";
const factor = `(?:[${[...prefixes.keys()].join("")}]?(?:${prefixable})|${others})(?:\\^?-?[1-4]|⁻?[¹²³])?`;
const knownUnit = new RegExp(`^(?:1|${factor})(?:[/*·. ]${factor})*$`);
const prefixedUnit = new RegExp(`^([${[...prefixes.keys()].join("")}]??)((?:${prefixable})(?:[/*·. ].*)?)$`);
const numerator =
  /^(?:cells?|copies|particles|events|beads|cfu|pfu|units|iu|rfu|rlu|od|s[mc]?l|scc|nm?l|rev|deg|[nµμu]g)$/i;
const usualRatio =
  /^(?:m\/s|g\/(?:[dm]?[Ll]|mol|cm|kg)|V\/(?:s|c?m)|K\/(?:s|min)|L\/(?:s|min|h)|[JW]\/k?g|[NAWS]\/c?m|U\/[mµ]?[Ll])/;
const bracketed = /^(?:\[(.*)\]|\((.*)\)|\{(.*)\})$/s;

/** A units row's cell without its brackets; undefined where it stands for no unit. */
export function unitIn(cell: string): string | undefined {
  const match = bracketed.exec(cell);
  const unit = (match ? (match[1] ?? match[2] ?? match[3] ?? "") : cell).trim();
  // Unicode has two of each: the micro sign and mu, the ohm sign and omega.
  return /^-*$/.test(unit) ? undefined : unit.replaceAll("\u03bc", "µ").replaceAll("\u2126", "Ω");
}

export function looksLikeUnit(cell: string): boolean {
  if (cell.length > 40) return false;
  const unit = unitIn(cell);
  return (
    unit === undefined || bracketed.test(cell) || knownUnit.test(unit) || /^[ymdhs]{2,4}[-:./][-:./ \w]+$/i.test(unit)
  );
}

/** A unit that is known, or a number of things for each of one: `cells/mL`. */
export const isUnit = (text: string): boolean => knownUnit.test(text) || isRatio(text);

function isRatio(text: string): boolean {
  const [, above = "", below = ""] = /^([^/\s]+) ?\/ ?(.+)$/.exec(text) ?? [];
  if (!knownUnit.test(below)) return false;
  // Copies in a volume, but a capacitance in `Cp/µF`.
  if (/^cp$/i.test(above)) return /l$/i.test(below);
  // One letter is sooner the symbol of a quantity, as in `Temperature T/K`.
  return above.length === 1 ? usualRatio.test(`${above}/${below}`) : numerator.test(above) || knownUnit.test(above);
}

/** Takes the unit off a header such as `Voltage (mV)`, `U [V]` or `time/s`. */
export const splitUnit = memoize(labelAndUnit);

function labelAndUnit(header: string): { readonly label: string; readonly unit: string | undefined } {
  if (header.length <= 200) {
    const [, label, brackets] = /^(.*\S)\s*(\[[^[\]]*\]|\([^()]*\))$/s.exec(header) ?? [];
    const unit = brackets === undefined ? undefined : unitIn(brackets);
    // Round brackets also hold remarks, as in `Signal (raw)`.
    if (label && unit && (brackets?.[0] === "[" || isUnit(unit))) return { label, unit };
    const [, before, ratio = ""] = /^(?:([^/]*[^\s/_])[\s_]+)?([^\s/_]+ ?\/.+)$/.exec(header) ?? [];
    // `dQ/dV` is no charge in decivolts, and `S/N` is not in newtons.
    if (/^S\/N$/i.test(ratio) || /^d\p{Lu}\w* ?\/ ?d\p{Lu}$/u.test(ratio)) return { label: header, unit: undefined };
    if (isRatio(ratio)) return { label: before ?? header, unit: unitIn(ratio.replace(/ ?\/ ?/, "/")) };
    const [, quantity, divisor = ""] = /^([^/]+?)\s*\/\s*(.+)$/.exec(header) ?? [];
    const after = unitIn(divisor);
    if (quantity && after && knownUnit.test(after) && !knownUnit.test(quantity))
      return { label: quantity, unit: after };
  }
  return { label: header, unit: undefined };
}

/** The power of ten that turns a value in one unit into the other, if they differ only by an SI prefix. */
export function prefixShift(from: string, to: string): number | undefined {
  if (from === to) return 0;
  const [, fromPrefix = "", fromBase] = prefixedUnit.exec(from) ?? [];
  const [, toPrefix = "", toBase] = prefixedUnit.exec(to) ?? [];
  if (fromBase === undefined || fromBase !== toBase) return undefined;
  return (prefixes.get(fromPrefix) ?? 0) - (prefixes.get(toPrefix) ?? 0);
}
