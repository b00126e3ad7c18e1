// The text of the marks file. All marks stand in one list, so that no part of the file that is cut short is valid.
import { stringify } from "smol-toml";
import { type Mistake, UserError } from "../util/errors.js";
import { didYouMean } from "../util/suggest.js";
import { Findings } from "./findings.js";
import { isTable, parseToml, type TomlDocument } from "./toml.js";
import { layoutOf, pathId, type Span } from "./toml-places.js";

/** What a person has said of one raw file. */
export interface Mark {
  /** From the steering file's folder, or absolute, or `volume:path`. */
  readonly file: string;
  readonly exclude: boolean;
  readonly note?: string | undefined;
  /** Of the file when it was marked. By this it is known under another name. */
  readonly checksum?: string | undefined;
}

/** New values for the marks at some places of the list, where undefined removes one, and marks for its end. */
export interface MarkEdits {
  readonly replaced?: ReadonlyMap<number, Mark | undefined>;
  readonly added?: readonly Mark[];
}

export const noMarks = `# Raw files that are excluded from the results, or have a note. \`mafw mark\` writes this file, and you may edit it:
#   { file = "raw/run_17.csv", exclude = true, note = "The cable was loose." },
marks = [
]
`;

const keyTypes = { file: "string", exclude: "boolean", note: "string", checksum: "string" } as const;
const keys = Object.keys(keyTypes) as (keyof Mark)[];
const example = '{ file = "raw/a.csv", exclude = true }';

/** Any mistake is a UserError with its line. */
export function parseMarks(text: string, file: string): Mark[] {
  const conflict = text.split(/\r\n?|\n/).findIndex((line) => line.startsWith("<<<<<<< "));
  if (conflict >= 0)
    throw new UserError({ message: "A merge has left a conflict here.", at: { file, line: conflict + 1 } });
  const document = parseToml(text, file);
  const { marks, ...others } = document.data;
  const findings = new Findings();
  for (const key of Object.keys(others))
    findings.mistakes.push({
      message: `"${key}" stands outside the list \`marks\`.`,
      at: document.placeOf([key]),
      hint: `Write marks = [${example}].`,
    });
  findings.throwIfAny();
  if (!Array.isArray(marks))
    throw new UserError({
      message: "The file has no list `marks`, so it may be only half saved.",
      at: document.placeOf(["marks"]),
      hint: "To have no marks, write marks = [].",
    });
  for (const [index, mark] of marks.entries()) findings.mistakes.push(...mistakesIn(mark, index, document));
  findings.throwIfAny();
  return (marks as Mark[]).map(({ file: path, exclude = false, note, checksum }) => ({
    file: path,
    exclude,
    note: note || undefined,
    checksum: checksum || undefined,
  }));
}

function mistakesIn(mark: unknown, index: number, { placeOf }: TomlDocument): Mistake[] {
  const mistake = (message: string, key?: string, hint?: string): Mistake => ({
    message,
    at: placeOf(["marks", index, ...(key === undefined ? [] : [key])]),
    hint,
  });
  if (!isTable(mark)) return [mistake(`A mark is written like ${example}.`)];
  const mistakes = Object.entries(mark).flatMap(([key, value]) => {
    if (!Object.hasOwn(keyTypes, key))
      return mistake(`A mark has no key "${key}".`, key, didYouMean(key, keys) ?? `It has ${keys.join(", ")}.`);
    const type = keyTypes[key as keyof Mark];
    if (typeof value === type) return [];
    return mistake(`\`${key}\` must be ${type === "string" ? "text in quotes" : "true or false"}.`, key);
  });
  if (mistakes.length > 0) return mistakes;
  if (!mark.file || (mark.file as string).includes("\0")) return [mistake("This mark names no `file`.")];
  if (mark.exclude === undefined && mark.note === undefined)
    return [mistake("This mark has neither `exclude` nor `note`.", undefined, "Add exclude = true.")];
  return [];
}

interface Splice extends Span {
  readonly text: string;
}

const pair = (key: keyof Mark, value: unknown): string => stringify({ [key]: value }).trimEnd();
const inline = (mark: Mark): string =>
  `{ ${keys.flatMap((key) => (mark[key] ? pair(key, mark[key]) : [])).join(", ")} }`;
const insertion = (at: number, text: string): Splice => ({ start: at, end: at, text });
const commaAhead = /(?:\s|#[^\n]*\n)*,/y;

/** Changes only the values that differ, so that comments, order and layout stay. `marks` are those of the text. */
export function editMarks(source: string, marks: readonly Mark[], edits: MarkEdits, file: string): string {
  const text = source.replace(/\r\n?/g, "\n");
  const { values } = layoutOf(text);
  const spanOf = (...path: (string | number)[]): Span | undefined => values.get(pathId(["marks", ...path]));
  const list = spanOf();
  if (!list)
    throw new UserError({
      message: "mafw cannot edit marks that are written as [[marks]].",
      at: { file },
      hint: `Write them as one list: marks = [${example}].`,
    });
  const commaAfter = ({ end }: Span): number | undefined => {
    commaAhead.lastIndex = end;
    return commaAhead.test(text) ? commaAhead.lastIndex - 1 : undefined;
  };

  const splices: Splice[] = [];
  for (const [index, mark] of edits.replaced ?? []) {
    const whole = spanOf(index) as Span;
    if (mark) splices.push(...changeValues(text, marks[index] as Mark, mark, (key) => spanOf(index, key)));
    else splices.push(...removal(text, whole, commaAfter(whole)));
  }
  if (edits.added?.length) {
    const last = spanOf(marks.length - 1);
    const isKept = !edits.replaced?.has(marks.length - 1) || edits.replaced.get(marks.length - 1);
    if (last && isKept && commaAfter(last) === undefined) splices.push(insertion(last.end, ","));
    const lines = edits.added.map((mark) => `  ${inline(mark)},\n`).join("");
    splices.push(insertion(list.end - 1, text[list.end - 2] === "\n" ? lines : `\n${lines}`));
  }

  let [edited, at] = ["", 0];
  for (const splice of splices.toSorted((a, b) => a.start - b.start)) {
    edited += text.slice(at, splice.start) + splice.text;
    at = splice.end;
  }
  edited += text.slice(at);
  return source.includes("\r\n") ? edited.replaceAll("\n", "\r\n") : edited;
}

/** A line that holds nothing else goes too. */
function removal(text: string, mark: Span, comma: number | undefined): Splice[] {
  const start = text.lastIndexOf("\n", mark.start) + 1;
  const end = text.indexOf("\n", mark.end) + 1;
  const isAlone = end > 0 && text.slice(start, mark.start).trim() === "" && /^\s*,\s*$/.test(text.slice(mark.end, end));
  if (isAlone) return [{ start, end, text: "" }];
  return [{ ...mark, text: "" }, ...(comma === undefined ? [] : [{ start: comma, end: comma + 1, text: "" }])];
}

function changeValues(text: string, old: Mark, mark: Mark, spanOf: (key: string) => Span | undefined): Splice[] {
  const ends = keys.flatMap((key) => spanOf(key)?.end ?? []);
  return keys
    .filter((key) => mark[key] !== old[key])
    .map((key): Splice => {
      const span = spanOf(key);
      const written = pair(key, mark[key] ?? "");
      if (!span) return insertion(Math.max(...ends), `, ${written}`);
      const start = Math.max(...ends.filter((end) => end < span.start));
      // A key that comes first, or after a comment, stays with an empty value.
      if (mark[key] === undefined && Number.isFinite(start) && !text.slice(start, span.start).includes("#"))
        return { start, end: span.end, text: "" };
      return { ...span, text: written.slice(`${key} = `.length) };
    });
}
