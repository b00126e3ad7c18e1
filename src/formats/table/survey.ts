import { spaces, wholeLine } from "../delimited.js";
import { readNumber } from "../numbers.js";
import { type Block, blocksOf, compareBlocks, likeliestBlock, Rank } from "./blocks.js";
import type { ReadOptions } from "./options.js";
import { Refusal } from "./refusal.js";
import type { Sample, SampleRow } from "./sample.js";
import { quoted } from "./table-body.js";

/** One way to split a file, and the block that is then most likely its table. */
export interface Survey {
  /** Undefined where the format has cells of its own. */
  readonly separator: string | undefined;
  readonly rows: readonly SampleRow[];
  readonly blocks: readonly Block[];
  readonly best: Block;
}

/** The last is the longest preamble that is found without `skip_rows`, comment lines aside. */
const sampleSizes = [64, 512, 4096, 100_000];

/** Reads on under each separator until one shows a table. The earlier of equally good ones wins. */
export function surveyTable(
  samples: ReadonlyMap<string | undefined, Sample>,
  options: ReadOptions,
  file: string,
): Survey | undefined {
  let surveys: Survey[] = [];
  let chosen: Survey | undefined;
  for (const size of sampleSizes) {
    surveys = [];
    for (const [separator, sample] of samples) {
      sample.growTo(size);
      const blocks = blocksOf(sample.rows, separator !== spaces);
      const best = likeliestBlock(blocks);
      if (best) surveys.push({ separator, rows: sample.rows, blocks, best });
    }
    // A separator that splits nothing says no more than having none.
    const useful = surveys.filter(({ separator, best }) => best.count >= 2 || separator === wholeLine);
    const clean = useful.filter((survey) => !leavesDebris(survey));
    const candidates = clean.some(({ best }) => best.dataRows > 0) ? clean : useful.length > 0 ? useful : surveys;
    chosen = undefined;
    for (const survey of candidates) if (!chosen || isBetter(survey, chosen)) chosen = survey;
    if (!chosen || chosen.best.isConvincing || samples.get(chosen.separator)?.complete) break;
  }
  return chosen && settleLoneComma(chosen, surveys, options, file);
}

/** The wrong separator leaves the right one, or the quotes around cells, inside many rows. */
function leavesDebris({ best, separator }: Survey): boolean {
  const debris = separator === spaces ? /^"|[",;]$/ : /^"|"$|\t|\d {2,}[-\d]/;
  const spoilt = best.rows.filter((row) => row.cells.some((cell) => debris.test(cell)));
  const header = best.rows[best.headRows - 1];
  return spoilt.length * 2 >= best.rows.length || (separator === wholeLine && spoilt.some((row) => row === header));
}

/** Whether `later`, which comes later in the order of preference, is the better reading all the same. */
function isBetter(later: Survey, earlier: Survey): boolean {
  const [a, b] = [later.best, earlier.best];
  const overlap = Math.min(a.last.line, b.last.line) >= Math.max(a.first.line, b.first.line);
  // Any prose splits at its spaces, and any text is a single column, so these two must earn their place.
  const isFallback = later.separator === spaces || later.separator === wholeLine;
  const isProse = isFallback && (a.dataRows === 0 || (a.headRows === 0 && a.rank < Rank.Table));
  if (!overlap)
    return isProse && b.rank >= Rank.Plausible && earlier.separator !== spaces ? false : compareBlocks(a, b) > 0;
  if (a.dataRows === 0) {
    if (b.dataRows > 0) return !isFallback && b.headRows === 0 && b.valueShare < 0.5 && a.rows.length > b.rows.length;
    if (isFallback && earlier.separator !== spaces) return b.rank < Rank.Plausible && !mostlyCovers(b, a);
    return a.rows.length > b.rows.length;
  }
  if (later.separator === wholeLine) return lineWeight(a) * (a.headRows > 0 && b.headRows === 0 ? 2 : 1) > b.weight;
  const [aHeaded, bHeaded] = [isHeaded(later), isHeaded(earlier)];
  if (isFallback && mostlyCovers(b, a) && (bHeaded || !aHeaded) && a.valueShare <= 0.5) {
    if (b.dataRows > 0 ? a.valueShare <= b.valueShare : b.rows.length > a.rows.length) return false;
  }
  const [headed, other] = aHeaded ? [a, b] : [b, a];
  if (aHeaded !== bHeaded && mostlyCovers(headed, other)) {
    if (headed.dataRows > 0 || headed.rows.length > other.rows.length) return headed === a;
  }
  return a.weight > b.weight;
}

/** Words with a blank line below them are a title sooner than a header that spaces part. */
const isHeaded = ({ best, separator }: Survey): boolean =>
  best.headRows > 0 && !(separator === spaces && best.rows[best.headRows]?.afterGap);

const mostlyCovers = (block: Block, other: Block): boolean => block.rows.length * 2 > other.rows.length;

/** Whole lines such as `1,234.5` and `100 200` are more often two cells than one number. */
function lineWeight(block: Block): number {
  const splittable = block.rows.every((row) => row.values === 0 || readNumber(row.cells[0] ?? "")?.grouped);
  return block.weight * (splittable ? 0.4 : 1);
}

/** Lines such as `3,14` are one number with a decimal comma, or two whole numbers. */
function settleLoneComma(chosen: Survey, surveys: readonly Survey[], options: ReadOptions, file: string): Survey {
  const split = surveys.find(({ separator }) => separator === ",");
  const whole = surveys.find(({ separator }) => separator === wholeLine);
  if (!split || !whole || (chosen !== split && chosen !== whole) || split.best.headRows > 0) return chosen;
  const lines = whole.best.rows.slice(whole.best.headRows).map((row) => row.cells[0] ?? "");
  const pairs = lines.map((line) => /^([-+]?\d+),(\d+)(e[-+]?\d+)?$/i.exec(line)).filter((pair) => pair !== null);
  if (pairs.length === 0 || pairs.length < lines.length || pairs.length < split.best.rows.length) return chosen;
  if (options.columns) return options.columns.length === 1 ? whole : split;
  if (options.decimal === ".") return split;
  if (pairs.some(([, , after = "", exponent]) => exponent || /^0\d/.test(after))) return whole;
  // Decimals are written either to a fixed length or without zeros at the end.
  const lengths = new Set(pairs.map((pair) => pair[2]?.length));
  if (lengths.size > 1 && pairs.some((pair) => pair[2]?.endsWith("0"))) return split;
  const counts =
    pairs.length >= 3 && pairs.every((pair, at) => at === 0 || Number(pair[1]) > Number(pairs[at - 1]?.[1]));
  if (counts !== whole.best.headRows > 0) return counts ? split : whole;
  const message = `${quoted(lines[0] ?? "")} may be two numbers, or one with a decimal comma.`;
  throw new Refusal({ message, at: { file, line: whole.best.rows[whole.best.headRows]?.line } }, [
    { when: "they are two", set: { separator: "," } },
    { when: "it is one", set: { decimal: "," } },
  ]);
}
