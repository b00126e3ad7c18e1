import { UserError } from "../../util/errors.js";
import type { DateOrder } from "../dates.js";
import { Form } from "../numbers.js";
import type { GivenType, ReadOptions } from "./options.js";
import { quoted } from "./table-body.js";
import { dateForms, type Example, numberForms, type Tally, valueForms } from "./tally.js";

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
  readonly separator: string | undefined;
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
  hint: string,
  column: TalliedColumn,
  { file }: TalliedTable,
): UserError {
  const at = { file, line: example.line, column: column.name };
  return new UserError({ message: `${quoted(example.text)} ${message}`, at, hint });
}

/** The `types` setting for a column, as it is written in TOML. */
export function typesSetting(name: string, value: string): string {
  return `\`types = { ${/^[\w-]+$/.test(name) ? name : JSON.stringify(name)} = ${value} }\``;
}

function strayError(stray: Example, type: ColumnType, column: TalliedColumn, table: TalliedTable): UserError {
  const hints = [`If it stands for no value, set \`missing = [${quoted(stray.text)}]\`.`];
  hints.push(`${typesSetting(column.name, '"text"')} keeps the column as text`);
  hints.push(
    type === "real" || type === "integer" ? 'and "number" reads all that is no number as missing.' : "instead.",
  );
  const isFirst = column.tally.first(...valueForms) === stray;
  if (isFirst) hints.push("If the line is a header or holds units, set `header_rows` to 1 or 2.");
  return refusal(stray, `stands in a column of ${plural[type]}.`, hints.join(" "), column, table);
}

/** Whether another column of numbers or dates shows a form. */
function elsewhere(form: Form, column: TalliedColumn, { columns }: TalliedTable): boolean {
  return columns.some((other) => other !== column && other.tally.first(form) && typeOf(other) !== "text");
}

function settleGrouping(column: TalliedColumn, table: TalliedTable): Form | undefined {
  const { tally } = column;
  const { decimal } = table.options;
  const [point, comma] = [tally.first(Form.Point), tally.first(Form.Comma)];
  const asText = `${typesSetting(column.name, '"text"')} keeps the column as text.`;
  const refuse = (example: Example, message: string, hint: string): never => {
    throw refusal(example, message, hint, column, table);
  };

  const contrary = decimal === "." ? comma : decimal === "," ? point : undefined;
  if (contrary) refuse(contrary, `is not a number with \`decimal = "${decimal}"\`.`, asText);
  if (point && comma) {
    const [earlier, later] = point.line < comma.line ? [point, comma] : [comma, point];
    refuse(
      later,
      `has another decimal mark than ${quoted(earlier.text)} on line ${earlier.line}.`,
      `Mend the file; ${asText}`,
    );
  }
  if (comma && table.separator === "," && elsewhere(Form.Point, column, table) && !decimal) {
    refuse(comma, "may be a list or a number, since other columns have decimal points.", asText);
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
  return refuse(doubtful, `may be ${readings}, and no other value tells which.`, 'Set `decimal` to "," or ".".');
}

function settleDateOrder(column: TalliedColumn, table: TalliedTable): DateOrder | undefined {
  const { tally } = column;
  const given = table.options.date_order;
  const [dayFirst, monthFirst] = [tally.first(Form.DayFirst), tally.first(Form.MonthFirst)];
  const asText = `${typesSetting(column.name, '"text"')} keeps the column as text.`;
  const contrary = given === "dmy" ? monthFirst : given === "mdy" ? dayFirst : undefined;
  if (contrary) throw refusal(contrary, `is not a date with \`date_order = "${given}"\`.`, asText, column, table);
  if (dayFirst && monthFirst) {
    const message = `has the month first, but ${quoted(dayFirst.text)} on line ${dayFirst.line} has the day first.`;
    throw refusal(monthFirst, message, `Mend the file; ${asText}`, column, table);
  }
  const doubtful = tally.first(Form.EitherFirst);
  if (!doubtful || given === "dmy" || given === "mdy") return given;
  if (dayFirst || monthFirst) return monthFirst ? "mdy" : given;
  const [days, months] = [elsewhere(Form.DayFirst, column, table), elsewhere(Form.MonthFirst, column, table)];
  if (days !== months) return months ? "mdy" : given;
  const hint = 'Set `date_order` to "dmy" or "mdy".';
  throw refusal(doubtful, "may have the day or the month first, and no other date tells which.", hint, column, table);
}
