import { UserError } from "../../util/errors.js";
import { readDate } from "../dates.js";
import { Form, readNumber, shifted } from "../numbers.js";
import type { Records } from "../records.js";
import { prefixShift, splitUnit, unitIn } from "../units.js";
import type { ColumnSetting, GivenType, ReadOptions } from "./options.js";
import { type ColumnType, firstStray, formsOfType, type Reading, type TalliedColumn } from "./reading.js";
import { Refusal } from "./refusal.js";
import { type Heading, quoted } from "./table-body.js";
import type { SavedTally } from "./tally.js";
import { Tally, valueForms } from "./tally.js";
import { readDuration, readQuantity, type SavedPatterns, TextPatterns } from "./text-column.js";
import { isMissingWord, readBoolean } from "./words.js";

export type TableValue = string | number | bigint | null;

export interface TableColumn {
  readonly name: string;
  /** Undefined if it holds no value. */
  readonly type: ColumnType | undefined;
  readonly label: string | undefined;
  readonly unit: string | undefined;
  /** The line that shows its type. */
  readonly line: number | undefined;
}

/** A column at the end of the first pass, and the reading that it then settled on. */
export interface SavedColumn {
  readonly tally: SavedTally;
  readonly guess: Reading;
  readonly misread: boolean;
  readonly reading: Reading;
  readonly words?: readonly string[];
  readonly patterns?: SavedPatterns | undefined;
}

/**
 * Turns the cells of a column into values. The first pass over a file reads them as the first cell suggests and
 * tallies their forms; only where the tally then says otherwise does a second pass follow.
 */
export class Column implements TalliedColumn {
  readonly given: GivenType | undefined;
  tally = new Tally();
  /** Values were given out that the rest of the column proved wrong. */
  misread = false;

  readonly #label: string | undefined;
  #unit: string | undefined;
  /** Its cells may hold a unit behind the number. */
  #holdsUnits: boolean;
  #patterns: TextPatterns | undefined;
  /** The tally of the cells as they were written, once `tally` is that of the numbers before their units. */
  #written: Tally | undefined;
  /** The power of ten that converts to that unit. */
  readonly #shift: number = 0;
  #reading: Reading;
  #settled = false;
  #saved: SavedColumn | undefined;
  /** A bit for each form of number that is given out just as it was scanned. */
  #plainForms = 0;
  /** The first few texts of a column of text. Such a column mostly repeats them, as channels or states. */
  #categories: Set<string> | undefined;
  /** The last cell that was not a plain number: text often repeats from row to row. */
  #last: { text: string; form: Form; value: TableValue } = { text: "", form: Form.Text, value: null };

  constructor(
    readonly name: string,
    /** Its position in the records. */
    readonly index: number,
    private readonly heading: Heading,
    private readonly setting: ColumnSetting,
    private readonly options: ReadOptions,
    private readonly file: string,
  ) {
    const { label, unit } = heading.unit ? { label: heading.header, unit: heading.unit } : splitUnit(heading.header);
    this.#label = setting.label || (heading.label ?? (label || undefined));
    this.#unit = setting.unit === undefined ? unit : unitIn(setting.unit);
    this.given = setting.type ?? (setting.unit ? "real" : heading.isText ? "text" : undefined);
    this.#holdsUnits = Boolean(setting.unit) && this.given !== "text";
    if (unit && this.#unit) this.#shift = prefixShift(unit, this.#unit) ?? this.#refuseUnit(unit);
    const grouping = options.decimal && (options.decimal === "." ? Form.CommaOrGroup : Form.PointOrGroup);
    this.#reading = { type: this.given === "number" ? "real" : this.given, grouping, dateOrder: options.date_order };
  }

  read(records: Records): TableValue {
    if (this.#plainForms !== 0) {
      const value = records.number(this.index);
      if (!Number.isNaN(value) && (this.#plainForms & (1 << records.form)) !== 0) {
        (this.tally.counts[records.form] as number)++;
        return value;
      }
    }
    const text = records.text(this.index);
    if (text === "") return null;
    if (this.#categories?.has(text)) {
      (this.tally.counts[Form.Text] as number)++;
      return text;
    }
    const last = this.#last;
    // A number must be looked at again: in a workbook, 1.234 and "1.234" have the same text but not the same form.
    if (text !== last.text || last.form <= Form.Identifier) this.#interpret(text, records);
    if (last.text === "") return null;
    this.tally.add(last.form, records.line, text);
    return last.value;
  }

  /** After the first pass: a column whose every cell is a measurement in one unit becomes numbers in that unit. */
  takeUnitFromCells(): void {
    const isAllText = !this.given && this.tally.count(valueForms) === this.tally.count([Form.Text]);
    const found = isAllText ? this.#patterns?.measurements(this.heading.isSetting ?? false) : undefined;
    if (!found || (this.#unit ?? found.unit) !== found.unit) return;
    [this.#written, this.tally] = [this.tally, new Tally(found.numbers.save())];
    [this.#unit, this.#holdsUnits] = [found.unit, true];
  }

  /** Takes on the reading that the whole column calls for. `misread` then says whether that changes any value. */
  settle(reading: Reading): void {
    const { tally, misread } = this;
    const written = this.#written ?? tally;
    const [words, patterns] = [[...written.words], this.#patterns?.save()];
    this.#saved = { tally: written.save(), guess: this.#reading, misread, reading, words, patterns };
    this.misread ||= readsDifferently(this.#reading, reading, tally);
    this.#reading = reading;
    this.#settled = true;
    this.#plainForms = 0;
    this.#last.text = "";
    this.#categories = undefined;
  }

  save(): SavedColumn {
    return this.#saved ?? { tally: [], guess: this.#reading, misread: false, reading: this.#reading };
  }

  /** Goes on with the first pass where an earlier one ended. */
  restore({ tally, guess, misread, words, patterns }: SavedColumn): void {
    this.tally = new Tally(tally, words);
    this.#patterns = patterns && new TextPatterns(patterns);
    this.#reading = guess;
    this.misread = misread;
  }

  /** Once settled: whether the values that an earlier read gave are still right. */
  agreesWith({ tally, reading, patterns }: SavedColumn): boolean {
    return !readsDifferently(reading, this.#reading, new Tally(this.#written ? patterns?.numbers : tally));
  }

  describe(): TableColumn {
    const { type } = this.#reading;
    const telling = type === "text" ? this.tally.first(Form.Text, Form.Identifier) : undefined;
    const line = (telling ?? this.tally.first(...formsOfType[type ?? "text"]))?.line;
    return {
      name: this.name,
      type,
      label: this.#label,
      unit: this.setting.unit === "" ? undefined : this.#unit,
      line: type && line,
    };
  }

  /** Why it stays text, or what `types` had it drop. */
  note(): string | undefined {
    if (!this.given && this.#reading.type === "text")
      return this.heading.isSetting
        ? undefined
        : (this.#patterns ?? new TextPatterns()).note(this.name, this.tally, this.options);
    const stray = this.given === "number" && firstStray(this.tally, "real");
    if (!stray) return undefined;
    const count = this.tally.count(valueForms) - this.tally.count(formsOfType.real);
    return `Column "${this.name}": ${count} read as missing, the first ${quoted(stray.text)} on line ${stray.line}.`;
  }

  /** Fills `#last` with a cell's form and value, or with no text if the user calls it missing. */
  #interpret(written: string, records: Records): void {
    const last = this.#last;
    const text = written.trim();
    const scanned = records.number(this.index);
    let number = Number.isNaN(scanned) ? readNumber(text) : { form: records.form, value: scanned };
    let shift = this.#shift;
    const quantity = !number && this.#holdsUnits ? (readQuantity(text) ?? readDuration(text)) : undefined;
    const cellShift = quantity && prefixShift(quantity.unit, this.#unit ?? "");
    if (cellShift !== undefined) [number, shift] = [quantity, cellShift];
    const { missing } = this.options;
    last.text = text === "" || missing?.some((word) => word === text || word === number?.value) ? "" : written;
    if (last.text === "") return;
    if (!number && text.includes("\0")) this.#refuse(records, "The text holds a NUL character.");

    const date = number ? undefined : readDate(text, this.#reading.dateOrder);
    const truth = this.given === "boolean" ? givenBooleans.get(text.toLowerCase()) : readBoolean(text);
    if (truth !== undefined) last.form = Form.Boolean;
    else last.form = (number ?? date)?.form ?? (isMissingWord(text) ? Form.MissingWord : Form.Text);
    if (last.form === Form.Text && !this.#settled) {
      this.#patterns ??= new TextPatterns();
      this.#patterns.add(text, records.line);
    }

    const type = this.#reading.type ?? this.#guessType(last.form);
    if (type === "text" && last.form === Form.Text) this.#noteCategory(written);
    if (type === "text") last.value = written;
    else if (type === undefined || !formsOfType[type].includes(last.form)) {
      last.value = null;
      if (last.form !== Form.MissingWord && this.given !== "number") this.misread = true;
    } else if (number && truth === undefined)
      last.value = this.#numberFrom(number.value, number.form, shift, text, records);
    else last.value = date?.iso ?? truth ?? null;
  }

  #noteCategory(text: string): void {
    this.#categories ??= new Set();
    if (this.#categories.size < mostCategories) this.#categories.add(text);
  }

  #guessType(form: Form): ColumnType | undefined {
    if (form === Form.MissingWord || this.#settled) return undefined;
    const guess = form === Form.Identifier ? undefined : guessable.find((type) => formsOfType[type].includes(form));
    this.#reading = { ...this.#reading, type: guess ?? "text" };
    // Among text, the words that were taken for missing values are text too.
    if (!guess && this.tally.first(Form.MissingWord)) this.misread = true;
    return this.#reading.type;
  }

  #numberFrom(scanned: number, form: Form, shift: number, text: string, records: Records): TableValue {
    const { type, grouping } = this.#reading;
    const places = shift + (form === grouping ? 3 : 0);
    const isPlain =
      places === 0 && this.#shift === 0 && !this.options.missing?.some((word) => readNumber(String(word)));
    if (isPlain && (type === "real" || form === Form.Whole)) this.#plainForms |= 1 << form;
    const value = shifted(scanned, places);
    if (type === "real" || Number.isSafeInteger(value)) return value;
    if (/^[-+]?\d+$/.test(text) && places === 0 && BigInt.asIntN(64, BigInt(text)) === BigInt(text))
      return BigInt(text);
    if (!this.#settled && (form === Form.PointOrGroup || form === Form.CommaOrGroup)) {
      this.misread = true;
      return null;
    }
    return this.#refuse(records, `${quoted(text)} is not a whole number of 64 bits, as \`types\` says it should be.`);
  }

  #refuse({ line }: Records, message: string): never {
    throw new UserError({ message, at: { file: this.file, line, column: this.name } });
  }

  #refuseUnit(unit: string): never {
    const message = `The column is in ${unit}, which differs from ${this.#unit} by more than an SI prefix.`;
    throw new Refusal({ message, at: { file: this.file, column: this.name } }, [
      { when: "the values are right as they are", set: { types: { [this.name]: { unit: "" } } } },
    ]);
  }
}

/** Whether two readings give another value for any of the tallied cells. */
function readsDifferently(a: Reading, b: Reading, tally: Tally): boolean {
  if (a.type !== b.type) return true;
  if (a.type === "datetime")
    return (a.dateOrder === "mdy") !== (b.dateOrder === "mdy") && !!tally.first(Form.EitherFirst);
  const groups = ({ grouping }: Reading): boolean => grouping !== undefined && tally.first(grouping) !== undefined;
  return a.type !== "text" && a.grouping !== b.grouping && (groups(a) || groups(b));
}

const mostCategories = 64;
const guessable: readonly ColumnType[] = ["real", "datetime", "boolean"];

/** The spellings that count once `types` says that a column is boolean. */
const givenBooleans = new Map<string, 0 | 1>([
  ...["true", "yes", "on", "t", "y", "1"].map((word) => [word, 1] as const),
  ...["false", "no", "off", "f", "n", "0"].map((word) => [word, 0] as const),
]);
