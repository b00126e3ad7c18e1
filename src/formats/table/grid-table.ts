import { UserError } from "../../util/errors.js";
import { didYouMean } from "../../util/suggest.js";
import type { ByteSource } from "../byte-source.js";
import { DelimitedRecords, spaces, wholeLine } from "../delimited.js";
import { CellRecords, type Records } from "../records.js";
import { Utf8Text } from "../utf8-text.js";
import type { Sheet } from "../workbook.js";
import { Rank } from "./blocks.js";
import type { GridTable, Tables } from "./format.js";
import { GridBody, layoutDigest } from "./grid-body.js";
import type { Layout } from "./layout.js";
import { layoutOf } from "./layout.js";
import type { ReadOptions } from "./options.js";
import { Sample } from "./sample.js";
import { type Survey, surveyTable } from "./survey.js";
import type { Facts, FoundTable } from "./table-body.js";

/** In order of preference: the rarer a character is inside cells, the surer it is a separator. */
const separators = ["\t", ";", "|", ",", spaces, wholeLine];

export function textTables(text: ByteSource, start: string, isWhole: boolean, options: ReadOptions): Tables {
  return { list: () => [{ name: "data", find: () => textTable(text, start, isWhole, options) }] };
}

/** The table of a delimited text that begins with `start`, which `isWhole` if the text is short. */
export function textTable(text: ByteSource, start: string, isWhole: boolean, options: ReadOptions): FoundTable {
  const declared = options.separator ?? /^"?sep=([\t -~])"?[\r\n]/.exec(start)?.[1];
  const occurs = (separator: string): boolean =>
    start.includes(separator) || (separator === spaces && start.includes("\t"));
  const candidates =
    declared === undefined ? separators.filter((separator) => !isWhole || occurs(separator)) : [declared];
  const samples = new Map<string, Sample>();
  for (const separator of candidates) {
    // With decimal commas, a comma parts cells only where the numbers are quoted.
    if (separator === "," && options.decimal === "," && declared === undefined && !start.includes('"')) continue;
    samples.set(separator, new Sample(new DelimitedRecords(text, separator), options, false));
  }
  const survey = surveyTable(samples, options, text.file) ?? refuseEmpty(text.file, options);
  const separator = survey.separator ?? wholeLine;
  const layout = layoutOf(survey, options, text.file);
  const facts = withLines({ format: "text", separator: survey.separator }, layout);
  const growing = text instanceof Utf8Text ? { text } : undefined;
  return {
    facts,
    open: () => new GridBody(() => new DelimitedRecords(text, separator), layout, options, text.file, growing),
    resume(from): GridBody | undefined {
      const added = from.layout === layoutDigest(layout) ? growing?.text.after(from.text) : undefined;
      if (!growing || !added) return undefined;
      const open = (): Records => new DelimitedRecords(added, separator, { firstLine: from.nextLine });
      return new GridBody(open, layout, options, text.file, { ...growing, from });
    },
  };
}

/** The tables on the sheets of a workbook in any `format`. */
export function workbookTables(sheets: readonly Sheet[], format: string, options: ReadOptions, file: string): Tables {
  const tableOn = (name: string, sheet: ReadOptions["sheet"]): GridTable => ({
    name,
    find: () => workbookTable(sheets, format, { ...options, sheet }, file),
  });
  return { list: () => sheets.map(({ name }) => tableOn(name, name)), main: () => tableOn("data", options.sheet) };
}

/** The table of the chosen sheet, or else of the first visible sheet that holds one. */
function workbookTable(sheets: readonly Sheet[], format: string, options: ReadOptions, file: string): FoundTable {
  const candidates =
    options.sheet === undefined ? sheets.filter(({ hidden }) => !hidden) : [chosenSheet(sheets, options.sheet, file)];
  let best: { sheet: Sheet; survey: Survey } | undefined;
  for (const sheet of candidates) {
    const survey = surveyCells(new CellRecords(sheet.rows()), options, file);
    if (survey && survey.best.rank > (best?.survey.best.rank ?? 0)) best = { sheet, survey };
    if (survey?.best.rank === Rank.Table) break;
  }
  const { sheet, survey } = best ?? refuseEmpty(file, options);
  const others = candidates.filter((other) => other !== sheet).map(({ name }) => `"${name}"`);
  const notes =
    others.length > 0 ? [`Sheet "${sheet.name}" is read, not ${others.join(", ")}; \`sheet\` chooses.`] : [];
  const open = (): Records => new CellRecords(sheet.rows());
  return { ...gridTable(open, survey, { format, sheet: sheet.name }, options, file), notes };
}

/** The table among rows of cells, which may have a header and a preamble like any text. */
export function cellsTable(open: () => Records, facts: Facts, options: ReadOptions, file: string): FoundTable {
  return gridTable(open, surveyCells(open(), options, file) ?? refuseEmpty(file, options), facts, options, file);
}

function surveyCells(records: Records, options: ReadOptions, file: string): Survey | undefined {
  return surveyTable(new Map([[undefined, new Sample(records, options, true)]]), options, file);
}

function gridTable(open: () => Records, survey: Survey, facts: Facts, options: ReadOptions, file: string): FoundTable {
  const layout = layoutOf(survey, options, file);
  return { facts: withLines(facts, layout), open: () => new GridBody(open, layout, options, file) };
}

function withLines(facts: Facts, { header, units, examples }: Layout): Facts {
  return { ...facts, headerLine: header?.line, unitsLine: units?.line, firstDataLine: examples[0]?.line };
}

function chosenSheet(sheets: readonly Sheet[], wanted: string | number, file: string): Sheet {
  const sheet =
    sheets.find(({ name }) => name === String(wanted)) ?? (typeof wanted === "number" ? sheets[wanted - 1] : undefined);
  if (sheet) return sheet;
  const names = sheets.map(({ name }) => name);
  throw new UserError({
    message: `The workbook has no sheet ${JSON.stringify(wanted)}.`,
    at: { file },
    hint: didYouMean(String(wanted), names) ?? `It has ${names.map((name) => `"${name}"`).join(", ")}.`,
  });
}

export function refuseEmpty(file: string, { skip_rows }: ReadOptions): never {
  const message = skip_rows
    ? `The file holds nothing below the ${skip_rows} lines of \`skip_rows\`.`
    : "The file is empty, or holds only comments.";
  throw new UserError({ message, at: { file } });
}
