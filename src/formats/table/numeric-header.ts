import { readNumber } from "../numbers.js";
import { isWordy, type SampleRow, valuedColumns } from "./sample.js";
import { isMarked } from "./titles.js";
import { isUnitsRow } from "./units-row.js";

/** What stands in the corner of a table whose other headers are wavelengths, times or the like. */
const cornerWord =
  /^(?:sample|name|id|label|well|time|date|wave|lambda|freq|cycle|index|depth|temp|position|x|t)(?:s|length|number|uency|erature|-axis)?(?:[ _](?:name|id))?(?: ?[[(/].*)?$/i;

const numberIn = (cell: string | undefined): number => readNumber(cell ?? "")?.value ?? Number.NaN;
const stepsOf = (values: readonly number[]): number[] => values.slice(1).map((value, at) => value - (values[at] ?? 0));

function isMonotonic(values: readonly number[]): boolean {
  const steps = stepsOf(values);
  return steps.every((step) => step > 0) || steps.every((step) => step < 0);
}

function isEvenlySpaced(values: readonly number[]): boolean {
  const [first = 0, ...steps] = stepsOf(values);
  return first !== 0 && steps.every((step) => Math.abs(step - first) <= Math.abs(first) / 20);
}

/** Whether a number lies far outside the values of its column. */
function standsApart(value: number, column: readonly number[]): boolean {
  const [least, most] = [Math.min(...column), Math.max(...column)];
  const reach = Math.max(5 * (most - least), column.length < 3 ? Math.abs(most) : 0);
  return column.length > 0 && (value > most + reach || value < least - reach);
}

/**
 * Whether a row that holds numbers names the columns of the rows below it. It takes two signs: its other cells are
 * unlike those below them, and its numbers are an axis or are unlike those below them too.
 */
export function isNumericHeader(row: SampleRow, following: readonly SampleRow[]): boolean {
  const [next] = following;
  if (!next || row.values === 0 || row.leading === "missing" || row.kinds[0] === "value") return false;
  if (isMarked(row) || row.cells.length < next.cells.length - 1) return false;
  if (isWordy(next) && isUnitsRow(next)) {
    const fits = next.cells.length === row.cells.length && !next.afterGap;
    return fits && next.texts >= 2 && (following[1]?.values ?? 0) >= next.texts - 1;
  }

  if (next.afterGap && following.length < 2) return false;
  const below = following.slice(0, 64);
  const valued = valuedColumns(below);
  const columnAt = (at: number): number[] =>
    below.map(({ cells }) => numberIn(cells[at])).filter((value) => !Number.isNaN(value));
  const places = row.kinds.flatMap((kind, at) => (kind === "value" ? [at] : []));
  const numbers = places.map((at) => numberIn(row.cells[at]));
  if (numbers.some(Number.isNaN) || !places.some((at) => valued[at])) return false;

  const words = row.cells.filter((_, at) => row.kinds[at] === "text" && valued[at]);
  const isOrdered = isMonotonic(numbers);
  if (words.length >= 2) return new Set(words).size === words.length && (isOrdered || words.length > numbers.length);
  if (!isOrdered) return false;

  const counts = numbers.length >= 2 && numbers.every((value, at) => value === at + (numbers[0] === 0 ? 0 : 1));
  const isAxis =
    (counts || (numbers.length >= 3 && isEvenlySpaced(numbers))) &&
    !isEvenlySpaced(places.map((at) => numberIn(next.cells[at])));
  const isApart = places.filter((at) => standsApart(numberIn(row.cells[at]), columnAt(at))).length * 2 > places.length;
  const corner = row.cells[0] ?? "";
  if (corner === "") {
    if (below.some(({ kinds }) => kinds[0] === "empty")) return false;
    if (!valued[0]) return isAxis || isApart;
    return (
      below.length >= 2 &&
      isMonotonic(columnAt(0)) &&
      (isAxis ? numbers.length >= 3 || isApart : isApart && below.length >= 3)
    );
  }
  if (cornerWord.test(corner) && numbers.length >= 2) return words.length > 0 || isAxis || isApart;
  if (words.length > 0) return numbers.length >= 3 && (isAxis || isApart);
  return numbers.length >= 4 && isAxis && (isApart || counts);
}
