import { UserError } from "../../util/errors.js";
import { didYouMean } from "../../util/suggest.js";
import type { ByteSource } from "../byte-source.js";
import { DelimitedRecords, spaces, wholeLine } from "../delimited.js";
import { CellRecords, type Records } from "../records.js";
import { Utf8Text } from "../utf8-text.js";
import type { Sheet } from "../workbook.js";
import { Rank } from "./blocks.js";
import type { GridTable, Tables } from "./format.js";
import { Grid } from "./grid.js";
import { GridBody, layoutDigest } from "./grid-body.js";
import { allSheets, isLike, joinedSheets } from "./joined-sheets.js";
import type { ReadOptions } from "./options.js";
import { hasQuotedLines, unquotedLines } from "./quoted-lines.js";
import { Sample } from "./sample.js";
import { GridTables } from "./sections/grid-tables.js";
import { type Survey, surveyTable } from "./survey.js";
import type { Facts, FoundTable } from "./table-body.js";

/** In order of preference: the rarer a character is inside cells, the surer it is a separator. */
const separators = ["\t", ";", "|", ",", spaces, wholeLine];

/** The tables of a delimited text that begins with `start`, which `isWhole` if the text is short. */
export function textTables(text: ByteSource, start: string, isWhole: boolean, options: ReadOptions): Tables {
  const tables = tablesInText(text, start, isWhole, options);
  return { list: () => tables.list(), main: () => ({ name: "Table", find: () => tables.main() }) };
}

/** Its main table. */
export function textTable(text: ByteSource, start: string, isWhole: boolean, options: ReadOptions): FoundTable {
  return tablesInText(text, start, isWhole, options).main();
}

function tablesInText(written: ByteSource, start: string, isWhole: boolean, options: ReadOptions): GridTables {
  let text = written;
  let survey = surveyText(text, start, isWhole, options);
  if (options.separator !== wholeLine && hasQuotedLines(survey)) {
    text = unquotedLines(written);
    survey = surveyText(text, start, isWhole, options);
  }
  const { separator = wholeLine } = survey;
  const gridOf = (lines: ByteSource, by = separator, firstLine = 1): Grid => {
    const open = (): Records => new DelimitedRecords(lines, by, { firstLine, flagsNul: true });
    return new Grid(open, { format: "text", separator: by }, options, lines.file);
  };
  const grid = gridOf(text);
  const growing = text instanceof Utf8Text ? { text } : undefined;
  return new GridTables(grid, survey, {
    passesOver: (layout) => ({
      open: () => new GridBody(grid, layout, undefined, growing),
      resume(from): GridBody | undefined {
        const added = from.layout === layoutDigest(layout) ? growing?.text.after(from.text) : undefined;
        if (!growing || !added) return undefined;
        return new GridBody(gridOf(added, separator, from.nextLine), layout, undefined, { ...growing, from });
      },
    }),
    // Spaces part what tabs do, and may win by one regular block. Other blocks need their empty cells.
    searched(): Grid {
      const tabbed = separator === spaces && options.separator === undefined ? gridOf(text, "\t") : undefined;
      return tabbed && numbersAtTop(tabbed) >= 0.8 * numbersAtTop(grid) && start.includes("\t") ? tabbed : grid;
    },
  });
}

function numbersAtTop(grid: Grid): number {
  const records = grid.open();
  let numbers = 0;
  while (records.next() && records.line <= 200) {
    for (let at = 0; at < records.count; at++) if (!Number.isNaN(records.number(at))) numbers++;
  }
  return numbers;
}

function surveyText(text: ByteSource, start: string, isWhole: boolean, options: ReadOptions): Survey {
  const declared = options.separator ?? /^"?sep=([\t -~])"?[\r\n]/.exec(start)?.[1];
  const occurs = (separator: string): boolean =>
    start.includes(separator) || (separator === spaces && start.includes("\t"));
  const candidates =
    declared === undefined ? separators.filter((separator) => !isWhole || occurs(separator)) : [declared];
  const samples = new Map<string, Sample>();
  for (const separator of candidates) {
    // With decimal commas, a comma parts cells only where the numbers are quoted.
    if (separator === "," && options.decimal === "," && declared === undefined && !start.includes('"')) continue;
    samples.set(separator, new Sample(new DelimitedRecords(text, separator, { flagsNul: true }), options, false));
  }
  return surveyTable(samples, options, text.file) ?? refuseEmpty(text.file, options);
}

/** The tables on the sheets of a workbook in any `format`. */
export function workbookTables(sheets: readonly Sheet[], format: string, options: ReadOptions, file: string): Tables {
  const wanted = options.sheet === allSheets ? undefined : options.sheet;
  const chosen = wanted === undefined ? sheets : [chosenSheet(sheets, wanted, file)];
  const tablesOn = (sheet: Sheet): GridTables | undefined =>
    tablesInCells(new Grid(() => new CellRecords(sheet.rows()), { format, sheet: sheet.name }, options, file));
  const candidates = chosen.filter(({ hidden }) => !hidden || wanted !== undefined);

  /** The main table of the first sheet that holds one. */
  function find(): FoundTable {
    let best: { sheet: Sheet; tables: GridTables } | undefined;
    for (const sheet of candidates) {
      const tables = tablesOn(sheet);
      if (tables && tables.rank > (best?.tables.rank ?? 0)) best = { sheet, tables };
      if (tables?.rank === Rank.Table) break;
    }
    const { sheet, tables } = best ?? refuseEmpty(file, options);
    const others = candidates.filter((other) => other !== sheet);
    if (options.sheet !== allSheets)
      return tables.main(leftOut(`Sheet "${sheet.name}" is read`, others), (own) => onSheet(sheet, own));
    const main = tables.first();
    const alike = others.flatMap((other) => {
      const table = likeTable(main, other);
      return table ? { name: other.name, table } : [];
    });
    const unlike = others.filter((other) => !alike.some(({ name }) => name === other.name));
    return joinedSheets(
      [{ name: sheet.name, table: main }, ...alike],
      leftOut(`Sheets like "${sheet.name}" are read`, unlike),
    );
  }

  function likeTable(main: FoundTable, sheet: Sheet): FoundTable | undefined {
    try {
      const table = tablesOn(sheet)?.first();
      return table && isLike(main, table) ? table : undefined;
    } catch (error) {
      // A sheet of remarks need not be a table. The note names it.
      if (error instanceof UserError) return undefined;
      throw error;
    }
  }

  const list = (): GridTable[] => chosen.flatMap((sheet) => onSheet(sheet, tablesOn(sheet)?.list() ?? []));
  return { list, main: () => ({ name: "Table", find }) };
}

const leftOut = (finding: string, sheets: readonly Sheet[]): string[] =>
  sheets.length > 0 ? [`${finding}, not ${sheets.map(({ name }) => `"${name}"`).join(", ")}; \`sheet\` chooses.`] : [];

/** A sheet's only table has its name, and the others are `sheet/title`. */
function onSheet({ name: sheet, hidden }: Sheet, tables: readonly GridTable[]): GridTable[] {
  const major = tables.length === 1 ? tables : tables.filter(({ minor }) => !minor);
  return tables.map((table) => {
    const isMajor = major.includes(table);
    const name = isMajor && major.length === 1 ? sheet : `${sheet}/${table.name}`;
    const otherNames = [`${sheet}/${table.name}`, table.name, ...(table.otherNames ?? []), ...(isMajor ? [sheet] : [])];
    return { ...table, name, otherNames, minor: table.minor || hidden };
  });
}

/** The table among rows of cells, which may have a header and a preamble like any text. */
export function cellsTable(open: () => Records, facts: Facts, options: ReadOptions, file: string): FoundTable {
  return (tablesInCells(new Grid(open, facts, options, file)) ?? refuseEmpty(file, options)).first();
}

function tablesInCells(grid: Grid): GridTables | undefined {
  const survey = grid.survey();
  return survey && new GridTables(grid, survey);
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
