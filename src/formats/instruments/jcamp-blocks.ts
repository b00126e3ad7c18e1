import { withoutComment } from "./jcamp-numbers.js";
import { addBounded, type Lines, type Span } from "./lines.js";

/** A record that holds data, such as `##XYDATA=(X++(Y..Y))`, with the lines below it. */
export interface DataRecord extends Span {
  readonly label: string;
  /** Its list of variables, without spaces. */
  readonly form: string;
  /** Its page of an NTUPLES, such as `T=272`. */
  readonly page: string | undefined;
  /** The records above it that say how to read it, by their labels. */
  readonly settings: ReadonlyMap<string, string>;
}

/** The records from `##TITLE` to `##END`. */
export interface Block {
  title: string;
  readonly preamble: { key: string; value: string | null }[];
  readonly settings: Map<string, string>;
  readonly data: DataRecord[];
  isClosed: boolean;
}

const dataLabels = /^(?:XYDATA|XYPOINTS|PEAKTABLE|PEAKASSIGNMENTS|DATATABLE)$/;
const settingLabels = /^(?:\w?(?:UNITS|FACTOR|LABEL)|(?:FIRST|LAST)\w?|NPOINTS|SYMBOL|VARNAME|VARDIM|PAGE)$/;
const maxValueLength = 10_000;

/** The blocks of a JCAMP-DX file in the order in which they start. One that links others holds them. */
export function blocksOf(lines: Lines): Block[] {
  const blocks: Block[] = [];
  const open: Block[] = [];
  let continued: ((text: string, line: number) => void) | undefined;
  for (const { line, text } of lines.all()) {
    const [, key, rest = ""] = /^\s*##([^=]*)=(.*)$/.exec(text) ?? [];
    if (key === undefined) {
      continued?.(text, line);
      continue;
    }
    // In a label, case, spaces, dashes, slashes and underscores mean nothing.
    const label = key.toUpperCase().replace(/[\s\-/_]/g, "");
    const value = withoutComment(rest).trim();
    continued = undefined;
    if (blocks.length === 0 || (label === "TITLE" && open.at(-1)?.title !== "")) {
      open.push(addBounded(blocks, { title: "", preamble: [], settings: new Map(), data: [], isClosed: false }, line));
    }
    const block = open.at(-1) ?? (blocks.at(-1) as Block);
    const { settings } = block;
    if (label === "TITLE") block.title = value || "untitled";
    if (label === "END") Object.assign(open.pop() ?? block, { isClosed: true });
    else if (dataLabels.test(label)) {
      const form = value.replace(/\s/g, "").toUpperCase();
      const record = {
        label,
        form,
        page: settings.get("PAGE"),
        settings: new Map(settings),
        first: line + 1,
        last: line,
      };
      addBounded(block.data, record, line);
      continued = (more, last) => {
        if (withoutComment(more).trim() !== "") record.last = last;
      };
    } else if (label !== "") {
      const entry = { key: key.trim(), value: value || null };
      if (!settings.has("PAGE") && label !== "PAGE") addBounded(block.preamble, entry, line);
      const keep = (): unknown => settingLabels.test(label) && settings.set(label, entry.value ?? "");
      keep();
      continued = (more) => {
        if ((entry.value?.length ?? 0) < maxValueLength)
          entry.value = `${entry.value ?? ""}\n${withoutComment(more)}`.trim() || null;
        keep();
      };
    }
  }
  return blocks;
}
