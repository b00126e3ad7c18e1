import type { DateOrder } from "../dates.js";
import { Form } from "../numbers.js";
import type { GivenType, ReadOptions } from "./options.js";
import { asReport, Refusal, type Remedy } from "./refusal.js";
import { type Facts, quoted } from "./table-body.js";
import { dateForms, type Example, maxWords, numberForms, type Tally, valueForms } from "./tally.js";
import { readQuantity } from "./text-column.js";

export type ColumnType = "integer" | "real" | "text" | "boolean" | "datetime";

/** How the cells of a column become values. */
export interface Reading {
  /** Undefined while the column has shown no value. */
  readonly type: ColumnType | undefined;
  /** The doubtful form whose mark sets off thousands, if either does. */
  readonly grouping?: Form | undefined;
  readonly dateOrder?: DateOrder | undefined;
}

export interface TalliedColumn {
  readonly name: string;
  readonly given: GivenType | undefined;
  readonly tally: Tally;
}

export interface TalliedTable {
  readonly file: string;
  readonly options: ReadOptions;
  readonly facts: Facts;
  readonly columns: readonly TalliedColumn[];
}

export const formsOfType: Readonly<Record<ColumnType, readonly Form[]>> = {
  real: numberForms,
  integer: numberForms,
  datetime: dateForms,
  boolean: [Form.Boolean],
  text: [...valueForms, Form.MissingWord],
};

const plural = { real: "numbers", integer: "numbers", datetime: "dates", boolean: "true and false", text: "text" };

/** Settles how to read a column from all of its cells, so that their order does not matter. */
export function settleReading(column: TalliedColumn, table: TalliedTable): Reading {
  const type = typeOf(column);
  if (type === undefined || type === "text") return { type };
  const stray = column.given === "number" ? undefined : firstStray(column.tally, type);
  if (stray) throw strayError(stray, type, column, table);
  if (type === "datetime") return { type, dateOrder: settleDateOrder(column, table) };
  return type === "boolean" ? { type } : { type, grouping: settleGrouping(column, table) };
}

export const firstStray = (tally: Tally, type: ColumnType): Example | undefined =>
  tally.first(...valueForms.filter((form) => !formsOfType[type].includes(form)));

function typeOf({ given, tally }: TalliedColumn): ColumnType | undefined {
  if (given) return given === "number" ? "real" : given;
  const cells = tally.count(valueForms);
  if (cells === 0) return undefined;
  const numbers = tally.count(numberForms);
  const onlyDigits = numbers === tally.count([Form.Whole, Form.Identifier]);
  if (numbers * 2 >= cells) return onlyDigits && tally.first(Form.Identifier) ? "text" : "real";
  if (tally.count(dateForms) * 2 >= cells) return "datetime";
  return tally.count([Form.Boolean]) === cells ? "boolean" : "text";
}

function refusal(
  example: Example,
  message: string,
  remedies: readonly Remedy[],
  column: TalliedColumn,
  { file }: TalliedTable,
): Refusal {
  const at = { file, line: example.line, column: column.name };
  return new Refusal({ message: `${quoted(example.text)} ${message}`, at }, remedies);
}

const asText = ({ name }: TalliedColumn): Remedy => ({
  when: "the column is text",
  set: { types: { [name]: "text" } },
  isLastResort: true,
});

/** Its remedies cover all columns with such cells, so that one setting is enough. */
function strayError(stray: Example, type: ColumnType, column: TalliedColumn, table: TalliedTable): Refusal {
  const refuse = (remedies: readonly Remedy[]): Refusal =>
    refusal(stray, `stands in a column of ${plural[type]}.`, remedies, column, table);
  const { headerLine, unitsLine, firstDataLine, shape } = table.facts;
  const numeric = table.columns.filter((other) => typeOf(other) === "real" && other.given !== "number");
  const spoilt = numeric.filter(({ tally }) => firstStray(tally, "real"));
  const inLine = spoilt.flatMap(({ tally }) => {
    const { line, text } = firstStray(tally, "real") as Example;
    return line === stray.line ? [text] : [];
  });
  // Calling the words of a header missing would make it a row, and join the table below it to the one above.
  const isHead = inLine.length >= 2 && new Set(inLine).size > 1 && inLine.length * 2 > numeric.length;
  const remedies: Remedy[] = [];
  if (stray.line === firstDataLine && !shape) {
    if (!headerLine) {
      remedies.push({ when: "the line is the header", set: { skip_rows: stray.line - 1, header_rows: 1 } });
      remedies.push({ when: "the line is no part of the table", set: { skip_rows: stray.line } });
      if (column.tally.count([Form.Text]) === 1) return refuse(remedies);
    } else if (isHead) {
      const set = { skip_rows: headerLine - 1, header_rows: unitsLine ? 3 : 2 };
      remedies.push({ when: "the line belongs to the header", set });
    }
  }
  if (isHead) return refuse(remedies);
  // Values of several kinds beside labels are settings sooner than measurements.
  const [labels, ...others] = table.columns;
  const isMixed = column.tally.words.size > 1 || column.tally.first(...dateForms) !== undefined;
  if (!shape && others.length === 1 && others[0] === column && labels && typeOf(labels) === "text" && isMixed)
    remedies.push(asReport);

  const unit = readQuantity(stray.text)?.unit;
  const words = new Set([column, ...spoilt].flatMap(({ tally }) => [...tally.words]));
  if (unit) remedies.push({ when: `the column is in ${unit}`, set: { types: { [column.name]: { unit } } } });
  else if (words.size <= maxWords && words.has(stray.text.trim())) {
    const when =
      words.size === 1 ? `${quoted([...words].join())} stands for no value` : "such words stand for no value";
    remedies.push({ when, set: { missing: [...words] } });
  } else if (spoilt.includes(column)) {
    const types = Object.fromEntries(spoilt.map(({ name }) => [name, "number"] as const));
    remedies.push({ when: "all that is no number stands for no value", set: { types }, isLastResort: true });
  }
  return refuse([...remedies, asText(column)]);
}

/** Whether another column of numbers or dates shows a form. */
function elsewhere(form: Form, column: TalliedColumn, { columns }: TalliedTable): boolean {
  return columns.some((other) => other !== column && other.tally.first(form) && typeOf(other) !== "text");
}

function settleGrouping(column: TalliedColumn, table: TalliedTable): Form | undefined {
  const { tally } = column;
  const { decimal } = table.options;
  const [point, comma] = [tally.first(Form.Point), tally.first(Form.Comma)];
  const refuse = (example: Example, message: string, remedies = [asText(column)]): never => {
    throw refusal(example, message, remedies, column, table);
  };

  const contrary = decimal === "." ? comma : decimal === "," ? point : undefined;
  if (contrary) refuse(contrary, `is not a number with \`decimal = "${decimal}"\`.`);
  if (point && comma) {
    const [earlier, later] = point.line < comma.line ? [point, comma] : [comma, point];
    refuse(later, `has another decimal mark than ${quoted(earlier.text)} on line ${earlier.line}.`);
  }
  if (comma && table.facts.separator === "," && elsewhere(Form.Point, column, table) && !decimal) {
    refuse(comma, "may be a list or a number, since other columns have decimal points.");
  }
  const mark = decimal ?? (point ? "." : comma ? "," : undefined);
  if (mark) return mark === "." ? Form.CommaOrGroup : Form.PointOrGroup;

  const [maybePoint, maybeComma] = [tally.first(Form.PointOrGroup), tally.first(Form.CommaOrGroup)];
  const doubtful = maybeComma ?? maybePoint;
  if (!doubtful) return undefined;
  const [points, commas] = [elsewhere(Form.Point, column, table), elsewhere(Form.Comma, column, table)];
  if (!maybeComma && (points || !commas)) return undefined;
  if (!maybePoint && points !== commas) return points ? Form.CommaOrGroup : undefined;
  const readings = `${doubtful.text.replace(",", ".")} or ${doubtful.text.replace(/[.,]/, "")}`;
  return refuse(doubtful, `may be ${readings}, and no other value tells which.`, [
    { when: "commas are the decimal marks", set: { decimal: "," } },
    { when: "points are the decimal marks", set: { decimal: "." } },
  ]);
}

function settleDateOrder(column: TalliedColumn, table: TalliedTable): DateOrder | undefined {
  const { tally } = column;
  const given = table.options.date_order;
  const [dayFirst, monthFirst] = [tally.first(Form.DayFirst), tally.first(Form.MonthFirst)];
  const contrary = given === "dmy" ? monthFirst : given === "mdy" ? dayFirst : undefined;
  if (contrary)
    throw refusal(contrary, `is not a date with \`date_order = "${given}"\`.`, [asText(column)], column, table);
  if (dayFirst && monthFirst) {
    const message = `has the month first, but ${quoted(dayFirst.text)} on line ${dayFirst.line} has the day first.`;
    throw refusal(monthFirst, message, [asText(column)], column, table);
  }
  const doubtful = tally.first(Form.EitherFirst);
  if (!doubtful || given === "dmy" || given === "mdy") return given;
  if (dayFirst || monthFirst) return monthFirst ? "mdy" : given;
  const [days, months] = [elsewhere(Form.DayFirst, column, table), elsewhere(Form.MonthFirst, column, table)];
  if (days !== months) return months ? "mdy" : given;
  const remedies: Remedy[] = [
    { when: "the day comes first", set: { date_order: "dmy" } },
    { when: "the month comes first", set: { date_order: "mdy" } },
  ];
  throw refusal(
    doubtful,
    "may have the day or the month first, and no other date tells which.",
    remedies,
    column,
    table,
  );
}
